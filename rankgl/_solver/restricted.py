"""Solving on a working set: ADMM while it pays, then a finish, with a gap after every iteration."""

from itertools import cycle

import numpy as np
from scipy.linalg import LinAlgError

from .._support.types import Floats
from . import costs
from .admm import Admm
from .certificate import ANY_ROWS, Bound, bound, relative_gap, repaired_bound
from .journal import Journal
from .schedule import Schedule
from .simplex import Simplex
from .subproblem import Iterate, PrimalPoint, Subproblem

# Iterations of PALM without a tenth off the gap, after which the solve has stalled. Close
# to the rounding error, little is to be gained by waiting.
_PATIENCE, _PATIENCE_NEAR_ROUNDING = 60, 10
# Repairing bounds may add this share to the cost of the iterations.
_REPAIR_SHARE = 0.5
# A repair can close a gap of up to this many times the target.
_REPAIRABLE = 1e3


class RestrictedSolver:
    """Iterates on one subproblem, and keeps its best primal and dual points."""

    def __init__(
        self,
        sub: Subproblem,
        point: Iterate,
        schedule: Schedule,
        journal: Journal,
        at_zero: float,
        simplex: Simplex | None = None,
    ) -> None:
        self.sub, self.point, self.schedule, self.simplex = sub, point, schedule, simplex
        self._journal, self._at_zero = journal, at_zero
        self._admm: Admm | None = None
        self.best = self._latest = self.sub.evaluate(point.b)
        self._fall = 1e-300  # the relative change of the objective in the last iteration
        self.bound = self._plain = bound(sub, point.z)  # the best, and the latest unrepaired
        self._credit = 0.0  # what may be spent on repairing bounds
        self._repair_gain = 0.01  # by how much a repair is expected to shrink the gap
        # Repairs through tied rows are best once the ties are right, so the two kinds take turns.
        # A lasso has no more ties than constraints, which leaves them no room.
        self._leeways = cycle([ANY_ROWS] if sub.penalty.is_lasso else [schedule.tol / 10, ANY_ROWS])
        self._idle, self._gap_to_beat = 0, np.inf
        schedule.review(sub, point)

    @property
    def gap(self) -> float:
        """The proven relative gap on this working set."""
        return self._gap_of(self.bound)

    @property
    def stalled(self) -> bool:
        """Whether many iterations of PALM have gone by without progress."""
        return self._idle >= (_PATIENCE if self.gap > 1e-11 else _PATIENCE_NEAR_ROUNDING)

    def iterate(self, target: float) -> float:
        """Take one iteration towards a gap of ``target``, and return its cost."""
        sub, point, schedule = self.sub, self.point, self.schedule
        active = int(np.count_nonzero(point.b))
        self._prepare()
        method = schedule.method
        if self.simplex:
            b, steps, cost = self.simplex.advance(sub.norm.weights, point, schedule.pivot_budget)
            z = point.z
        elif self._admm:
            steps = schedule.burst(sub)
            self._admm.advance(steps, self._latest, self._plain)
            b, z, cost = point.b, point.z, steps * costs.admm_step(sub.n, sub.width)
        else:
            z, steps = schedule.palm.advance(sub, point, stagnant=self._idle >= 5)
            b, cost = point.b, (steps + 1) * costs.newton_step(sub.n, sub.width, active)
            self._idle += 1
        cost += costs.LOOK
        self._credit += _REPAIR_SHARE * cost
        self._assess(b, z, target)
        self._adapt_step()
        schedule.note(steps, cost)
        schedule.review(sub, point)
        if self.simplex and self.simplex.ended and self.gap > schedule.tol:
            schedule.give_up()
        if self.gap < self._gap_to_beat:
            self._idle, self._gap_to_beat = 0, 0.9 * self.gap
        self._journal.record(method, steps, sub, b, self._latest.objective, self.gap)
        return cost

    def _prepare(self) -> None:
        """Set up the method whose turn it is, and let go of the others."""
        schedule = self.schedule
        if schedule.method == "admm":
            try:
                if self._admm:
                    self._admm.review()
                else:
                    self._admm = Admm(self.sub, self.point, self._plain)
            except LinAlgError:  # PALM can do without a factorization
                schedule.give_up()
        if schedule.method != "admm":
            self._admm = None
            self.sub.columns.drop_factorization()
        if schedule.method != "simplex":
            self.simplex = None
        elif self.simplex is None:
            self.simplex = Simplex(self.sub, self.point, self.best.objective)

    def _adapt_step(self) -> None:
        """Follow the iterate's scale during ADMM, and never let the step collapse.

        Where most residuals tie, their spread shrinks with the step and would take it to 0.
        """
        sub, point, objective = self.sub, self.point, self.best.objective
        if self._admm:
            natural = sub.natural_step(self._latest.residuals, point.b, point.z)
            point.step = point.step**0.25 * max(natural, 0.1 * sub.n * self.gap * objective) ** 0.75
        point.step = max(point.step, sub.n * max(1e-5 * objective, 1e-14 * self._at_zero))

    def _assess(self, b: Floats, z: Floats, target: float) -> None:
        """Keep the new point and its bound where they are the best so far."""
        before, self._latest = self._latest.objective, self.sub.evaluate(b)
        self._keep(self._latest)
        self._plain = bound(self.sub, z)
        self._offer(self._plain)
        # Refining the point or the bound can end the round only once the objective has settled.
        fall = abs(before - self._latest.objective) / max(before, 1e-300)
        next_fall, self._fall = fall * min(1, fall / self._fall), max(fall, 1e-300)
        tol = self.schedule.tol
        close = self.schedule.foreseen and self._gap_of(self._plain) < _REPAIRABLE * target
        if self._admm and (close or next_fall / 3 <= tol) and tol < self.gap:
            self._keep(self.sub.evaluate(self._admm.polish(self._latest)))
        settled = self.simplex.ended if self.simplex else close or next_fall <= target
        if settled and target < self.gap:
            self._repair(z)

    def _keep(self, point: PrimalPoint) -> None:
        if point.objective < self.best.objective:
            self.best = point

    def _repair(self, z: Floats) -> None:
        """Repair the bound if that may end the solve, or if the iterations have paid for it."""
        sub, b, plain_gap = self.sub, self.point.b, self._gap_of(self._plain)
        groups = int(np.count_nonzero(sub.norm.lengths(b))) + sub.free.rank
        price = costs.repair(sub.n, sub.width, groups)
        promising = plain_gap * self._repair_gain <= self.schedule.tol
        if self._credit >= (0 if promising else 2 * price):
            self._credit -= price
            repaired = repaired_bound(sub, z, self._plain, b, next(self._leeways))
            self._repair_gain = self._gap_of(repaired) / plain_gap
            self._offer(repaired)

    def _gap_of(self, proof: Bound) -> float:
        return relative_gap(self.best, max(proof.value, 0), self._at_zero)

    def _offer(self, proof: Bound) -> None:
        if proof.value > self.bound.value:
            self.bound = proof
