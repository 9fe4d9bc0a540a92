"""The loop over working sets: solve on a few groups, check all of X, and bring in the violators.

A group's pull is its dual norm of ``X'z``. At the solution it is 1 for active groups, or more
under a ridge, and at most 1 for the rest. The loop runs with BFGS where the loss is nearly smooth,
and with the general methods from wherever that leaves off.
"""

from dataclasses import replace

import numpy as np

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import spread
from .._support.blas import dot, threads_for
from .._support.types import Floats, Indices
from . import costs
from .bfgs import Bfgs, is_smooth
from .certificate import Bound, best_shrinkage, relative_gap
from .columns import UncopiedSet
from .journal import Journal
from .options import Options
from .outliers import Responses
from .restricted import RestrictedSolver
from .schedule import Schedule
from .sieve import Sieve
from .simplex import suits
from .subproblem import Iterate, PrimalPoint, Subproblem
from .workspace import Forecast, Vertex, Workspace

# The factor by which a round shrinks the gap: while many groups are missing, and once few are.
_ROUGH, _FINE = 0.1, 1e-3
# A round is not worth a pass over X until it has cost this share of one.
_PASS_SHARE = 0.4
# Within this factor of tol, a round goes on to the end and saves a pass.
_CLOSE = 100
# A tableau takes in this many spare groups for each active one.
_SPARE = 0.2


class WholeProblem:
    """The best primal and dual points of the whole problem, and the search for better ones."""

    def __init__(
        self,
        problem: Problem,
        responses: Responses,
        penalty: Penalty,
        options: Options,
        journal: Journal,
        workspace: Workspace,
    ) -> None:
        self._problem, self._penalty = problem, penalty.in_units(responses.unit)
        self._norm = norm = penalty.norm
        self._y = y = responses.y
        self._options, self._journal = options, journal
        self._workspace, self.sorter = workspace, workspace.sorter
        self._unit, self._at_zero = responses.unit, responses.at_zero
        zeros = np.zeros(problem.free.rank + len(norm.weights))
        self.best = PrimalPoint(zeros, -y, self._at_zero, 0.0)
        self.z, self.dual, self.conjugate = np.zeros_like(y), 0.0, 0.0
        self.pulls = np.zeros(len(norm.sizes))  # of that z
        self._sieve = Sieve(norm.sizes, len(y), options.working_sets)
        self._smooth = options.automatic
        self.uncopied = False  # whether the best point's residuals came from X itself

    @property
    def gap(self) -> float:
        """The proven relative gap."""
        return relative_gap(self.best, self.dual, self._at_zero)

    def offer(self, b: Floats) -> None:
        """Start from these coefficients, if they beat the best so far."""
        point = self._point(b, self._problem.X.fitted(self._problem.to_user(b)) - self._y)
        if point.objective < self.best.objective:
            self.best = point

    def minimize(self, tol: float, start: Forecast | Vertex | None = None) -> None:
        """Iterate until the gap is within ``tol``, the iterations run out, or progress stalls."""
        if self._smooth and not isinstance(start, Vertex) and self._suits_bfgs(tol, start):
            self._by_bfgs(tol, start)
            if self.gap <= tol or self._journal.exhausted:
                return
            start, self._smooth = None if self.dual else start, False  # a bound beats a forecast
            self._evaluate_precisely()
        self._in_general(tol, start)
        # A dual point from another alpha can lead to a stall, so try once more without it.
        if start is not None and self.gap > tol and not self._journal.exhausted:
            self._in_general(tol, None)

    def _in_general(self, tol: float, start: Forecast | Vertex | None) -> None:
        """Rounds of ADMM and a finish."""
        solver: RestrictedSolver | None = None
        if start is None:
            loss, b, s = self._problem.loss, self.best.b, self.best.residuals
            z, pulls = self._pulls_at_best()
            point = Iterate(s, b, z, len(s) * max(spread(s, loss.rows), 0.1 * self.best.objective))
            groups = np.empty(0, dtype=np.intp)
        else:
            solver = self._resume(start)
            point, groups = solver.point, solver.sub.groups
            b, pulls = self._round(solver, tol, _FINE)
        while self.gap > tol and not self._journal.exhausted:
            missing = _missing(pulls, groups)
            active = self._active(b)
            nearly_there = solver is not None and _goes_on(solver, missing, len(active))
            if solver is None or missing:
                spare = int(_SPARE * len(active)) if solver and solver.schedule.pivoting else 0
                groups = self._sieve.next_groups(
                    groups, active, pulls, missing + spare, nearly_there
                )
                schedule = solver.schedule if solver and nearly_there else Schedule(self._options)
                schedule.new_columns()
                solver = None  # it holds the old columns
                solver = self._restrict(groups, b, point, schedule)
            elif solver.stalled or solver.gap <= tol:
                break
            reduction = _ROUGH if not nearly_there else _FINE if missing else 0
            b, pulls = self._round(solver, tol, reduction)

    def _suits_bfgs(self, tol: float, start: Forecast | None) -> bool:
        problem = self._problem
        used = np.count_nonzero(start.coef if start else self.best.b)
        width = max(int(used), problem.free.rank, 1)
        return len(self.best.b) <= problem.rows.n and is_smooth(problem.loss, width, tol)

    def _by_bfgs(self, tol: float, start: Forecast | None) -> None:
        """Rounds of BFGS, for as long as the loss proves smooth enough."""
        problem, groups = self._problem, np.arange(len(self.pulls))
        b = problem.from_user(start.coef) / self._unit if start else self.best.b
        whole = problem.X.moments(0) and costs.model_is_cheap(problem.design.entries, len(b))
        if len(groups) and not whole:
            groups = start.groups if start else self._first_groups()
        while self.gap > tol and not self._journal.exhausted:
            if not is_smooth(problem.loss, problem.free.rank + self._norm.sizes[groups].sum(), tol):
                return
            uncopied = UncopiedSet.of(problem, groups)
            sub = self._subproblem(groups, uncopied)
            if not sub.columns.scales.any():
                return
            with threads_for(sub.n * sub.width):
                solver = Bfgs(sub, sub.restrict(b), self._journal, self._at_zero)
                solver.minimize(tol)
            b, bound = sub.extend(solver.best.b), solver.bound
            if solver.best.objective < self.best.objective:
                self.best, self.uncopied = solver.best._replace(b=b), uncopied is not None
            if bound is None:
                return
            pulls = self._check(bound.z, bound.excess, (groups, bound))
            if solver.stalled or not (missing := _missing(pulls, groups)):
                return
            groups = self._sieve.next_groups(groups, self._active(b), pulls, missing, True)

    def _evaluate_precisely(self) -> None:
        """Take the best point's residuals anew from centred copies, as the general methods will."""
        problem, b = self._problem, self.best.b
        if self.uncopied:
            coef, self.uncopied = problem.to_user(b), False
            residuals = problem.X.fitted_by_copies(coef, np.flatnonzero(coef)) - self._y
            self.best = self._point(b, residuals)._replace(terms=self.best.terms)

    def _point(self, b: Floats, residuals: Floats) -> PrimalPoint:
        penalty = self._penalty.value(b[self._problem.free.rank :])
        return PrimalPoint(
            b, residuals, self._problem.loss.value(residuals, self.sorter) + penalty, 0
        )

    def _first_groups(self) -> Indices:
        """A working set for the best point so far."""
        groups, pulls = np.empty(0, dtype=np.intp), self._pulls_at_best()[1]
        active, missing = self._active(self.best.b), _missing(pulls, groups)
        return self._sieve.next_groups(groups, active, pulls, missing, False)

    def _pulls_at_best(self) -> tuple[Floats, Floats]:
        """The scores of the best point's residuals, and every pull under them."""
        loss = self._problem.loss
        z = self._problem.free.remove(loss.subgradient(self.best.residuals, self.sorter))
        return z, self._check(z, max(1.0, loss.dual_norm(z)))

    def _active(self, b: Floats) -> Indices:
        return np.flatnonzero(self._norm.lengths(b[self._problem.free.rank :]))

    def _resume(self, start: Forecast | Vertex) -> RestrictedSolver:
        sub, simplex = self._subproblem(start.groups), self._workspace.simplex
        if isinstance(start, Vertex):
            point = replace(start.point, b=sub.restrict(start.point.b))
            schedule = Schedule(self._options, at_vertex=True)
        else:
            guess = sub.restrict(self._problem.from_user(start.coef) / self._unit)
            b, s, objective, _ = sub.evaluate(guess)
            step = max(sub.natural_step(s, b, start.z), 1e-5 * sub.n * objective)
            point = Iterate(s, b, start.z, step)
            schedule = Schedule(self._options, start.admm_steps)
        simplex = simplex if simplex and simplex.serves(sub) else None
        return RestrictedSolver(sub, point, schedule, self._journal, self._at_zero, simplex)

    def _subproblem(self, groups: Indices, uncopied: UncopiedSet | None = None) -> Subproblem:
        columns = uncopied or self._workspace.columns_of(groups)
        return Subproblem(self._problem, self._y, self._penalty, columns, self.sorter)

    def _round(
        self, solver: RestrictedSolver, tol: float, reduction: float
    ) -> tuple[Floats, Floats]:
        """Work on the set, then look at all of X. Returns the latest b, and every pull."""
        self._workspace.simplex = None
        self._advance(solver, tol, reduction)
        sub, bound = solver.sub, solver.bound
        if solver.best.objective < (1 - 1e-15) * self.best.objective:
            self.best = solver.best._replace(b=sub.extend(solver.best.b))
        pulls = self._check(bound.z, bound.excess, (sub.groups, bound))
        b, space = sub.extend(solver.point.b), self._workspace
        space.simplex = solver.simplex
        space.vertex = Vertex(sub.groups, replace(solver.point, b=b)) if suits(sub) else None
        return b, pulls

    def _check(
        self, z: Floats, excess: float, known: tuple[Indices, Bound] | None = None
    ) -> Floats:
        """Extend to all of X a bound that may be ``known`` on some groups. Returns every pull."""
        complete = known and len(known[0]) == len(self.pulls)
        pulls = known[1].pulls if known and complete else self._problem.pulls(z, self._norm)
        self._journal.passes += 1
        stiffness, gain = self._penalty.stiffness(None, pulls), -dot(self._y, z)
        if known:
            groups, bound = known
            pulls[groups] = bound.pulls
            if stiffness is not None:
                stiffness[groups] = bound.stiffness
        excess, conjugate = best_shrinkage(gain, excess, pulls, stiffness)
        if (dual := gain / excess - conjugate) > self.dual:
            self.z, self.pulls = z / excess, pulls / excess
            self.dual, self.conjugate = dual, conjugate
        return pulls

    def _restrict(
        self, groups: Indices, b: Floats, point: Iterate, schedule: Schedule
    ) -> RestrictedSolver:
        sub = self._subproblem(groups)
        point.b = sub.restrict(b)
        return RestrictedSolver(sub, point, schedule, self._journal, self._at_zero)

    def _advance(self, solver: RestrictedSolver, tol: float, reduction: float) -> None:
        """Iterate until the gap is within ``tol``, or until another look at X is worth its cost."""
        complete = len(solver.sub.groups) == len(self._norm.sizes)
        rough = max(tol, reduction * min(self.gap, solver.gap))
        budget = np.inf if complete else _PASS_SHARE * self._problem.design.entries

        def target() -> float:
            return tol if budget > 0 or solver.simplex or solver.gap <= _CLOSE * tol else rough

        with threads_for(solver.sub.X.size):
            while not (solver.stalled or self._journal.exhausted):
                cost = solver.iterate(target())
                budget -= cost
                self._workspace.cost += cost
                if solver.gap <= target():
                    break
                if solver.schedule.pivoting and not (solver.simplex or complete):
                    break  # a tableau is dear, so first see which columns it will need


def _missing(pulls: Floats, groups: Indices) -> int:
    """How many violators lie outside these groups."""
    return int(np.count_nonzero(pulls > 1) - np.count_nonzero(pulls[groups] > 1))


def _goes_on(solver: RestrictedSolver, missing: int, active: int) -> bool:
    """Whether so few groups are missing that the method at work should take them in."""
    if not solver.schedule.pivoting:
        return missing <= 0.1 * active + 1
    cheap = active * costs.pivot(solver.sub.n, solver.sub.width) < 20 * costs.LOOK
    return (cheap and solver.simplex is not None) or missing <= 0.5 * active
