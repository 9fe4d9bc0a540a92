"""The next alpha of a small path that has no simplex method, by the compiled loop of ``_small``.

It works on all columns at once. Where it proves no gap within its budget, a whole solve follows.
"""

from collections.abc import Sequence

import numpy as np

from .._objective.centred import TALL
from .._objective.penalty import RidgedPenalty
from .._objective.problem import Problem
from .._objective.robust import quantile
from .._small import Certificate, SmallAdmm
from .._support.blas import dot, gram
from .._support.types import Floats
from ..result import Iteration, SolveResult
from . import costs
from .certificate import relative_gap
from .least_squares import STALE_STRETCH
from .linear import cholesky_solve
from .options import Options
from .run import kkt_residual
from .subproblem import PrimalPoint
from .trail import Visit, reach_to
from .workspace import Workspace

# Up to so many entries and columns a row, steps on all columns cost less than working sets.
_MOST_ENTRIES, _MOST_WIDE = 200_000, 3
# The weights, and alpha, lie within this factor of 1, so that their squares stay in range.
_RANGE = 1e30
# The least steps between two looks at the gap, and the share of the last fit's before the first.
_BURST, _BLIND_SHARE = 4, 0.5
# The steps in a first round after a forecast.
_ROUND = 30


def is_small(problem: Problem, options: Options) -> bool:
    """Whether the compiled loop serves this problem, and is likely to be the quickest way."""
    norm, n = problem.norm, problem.rows.n
    return bool(
        options.admm_start
        and options.linear_solver == "auto"
        and problem.rows.even
        and problem.group_weights.all()
        and not (norm.thins_groups or norm.positive)
        and (problem.ridge or not norm.is_lasso)
        and n < TALL
        and len(norm.weights) <= _MOST_WIDE * n
        and 0 < n * len(norm.weights) <= _MOST_ENTRIES
    )


class SmallPath:
    """A problem's columns and penalty, in the units of the solver. It serves any number of legs."""

    def __init__(self, problem: Problem, y: Floats) -> None:
        self.problem, self._y, workspace = problem, y, Workspace(problem, y)
        self._responses, self._penalty = next(workspace.stand_ins()), problem.penalty(1, y)
        self._columns = workspace.columns_of(np.arange(len(problem.norm.sizes)))
        self._divisors = np.where(self._columns.scales > 0, self._columns.scales, 1)
        self._norm = problem.norm.scaled(1 / self._divisors)
        scaled = self._penalty.in_units(self._responses.unit)
        no_ridges = np.zeros(len(problem.norm.sizes))
        self._ridges = scaled.ridges if isinstance(scaled, RidgedPenalty) else no_ridges
        sizes = np.r_[self._norm.weights, self._divisors, self._responses.unit]
        sizes = np.r_[sizes, self._ridges] if problem.ridge else sizes
        self._in_range = sizes.min() > 1 / _RANGE and sizes.max() < _RANGE
        X, y, scores = self._columns.X, self._responses.y, problem.loss.scores
        self._proof = Certificate(X, y, scores, self._norm.weights, self._ridges, self._norm.starts)
        self._admm, self._stretch = SmallAdmm(self._proof), np.zeros(X.shape[1])
        self._most_steps = costs.whole_solve(*X.shape) / costs.admm_step(*X.shape)
        self._seeded = False

    def interrupt(self) -> None:
        """Start the next fit from its visits alone, as another process would."""
        self._seeded = False

    def visit(self, alpha: float, options: Options, visits: Sequence[Visit]) -> Visit | None:
        """The fit after these, if it is certified."""
        if not (self._in_range and 1 / _RANGE < alpha < _RANGE and self._responses.at_zero):
            return None
        if visits and visits[-1].result.n_newton:  # where ADMM fell short, it is likely to again
            return None
        if not self._seeded:
            self._seed(visits)
        admm, proof, tol = self._admm, self._proof, options.tol
        admm.forecast(alpha, reach_to(alpha, visits))
        active, expected = (visits[-1].active.sum(), visits[-1].result.n_admm) if visits else (0, 0)
        burst = _BURST + costs.steps_like_a_repair(*self._columns.X.shape, int(active))
        steps, blind = 0, max(burst, int(_BLIND_SHARE * expected))
        # Each round chooses its step lengths anew, and is as long as all before it.
        for _ in range(options.max_iter):
            if admm.review() > STALE_STRETCH:
                self._set_metric(admm.wanted.copy())
            steps += admm.run(tol, blind, burst, max(steps, blind, _ROUND if visits else burst))
            if not proof.primal - proof.dual > tol * proof.primal or steps >= self._most_steps:
                break
            blind = burst
        found = self._found(alpha, options, steps)
        self._seeded = found is not None
        return found

    def _seed(self, visits: Sequence[Visit]) -> None:
        problem, admm, zeros = self.problem, self._admm, np.zeros(len(self._divisors))
        admm.forget()
        if not visits:
            admm.seed(zeros, problem.loss.subgradient(-self._responses.y))
        for result in (visit.result for visit in visits):
            b = result.coef[problem.columns] * self._columns.scales / self._responses.unit
            admm.seed(b, problem.rows.lower(result.dual_coef))
        if not visits or visits[-1].stretch is None:
            self._stretch = zeros  # which no review accepts
            admm.set_metric(zeros, np.empty((0, 0), order="F"))
        elif visits[-1].stretch is not self._stretch:
            self._set_metric(visits[-1].stretch)

    def _set_metric(self, stretch: Floats) -> None:
        n, width = self._columns.X.shape
        if width <= n:
            matrix = self._columns.gram + np.diag(n / stretch).T
        else:
            matrix = gram((self._columns.X * np.sqrt(stretch / n)).T) + np.eye(n, order="F")
        # Unlike potri, this rounds the same way for any number of threads.
        self._admm.set_metric(stretch, cholesky_solve(matrix, np.eye(len(matrix), order="F")))
        self._stretch = stretch

    def _found(self, alpha: float, options: Options, steps: int) -> Visit | None:
        """The certificate's best points in the user's units, if they are close enough."""
        problem, proof, responses = self.problem, self._proof, self._responses
        b, residuals, lengths, z, correlation, pulls = proof.arrays
        unit, z = responses.unit, z.copy()
        primal = unit * proof.primal + responses.offset
        dual = min(-dot(responses.real, z) - unit * proof.conjugate, primal)
        point = PrimalPoint(b, residuals, primal, 0.0)
        gap = relative_gap(point, dual, unit * responses.at_zero + responses.offset)
        close = gap <= options.tol and proof.primal - proof.dual <= options.tol * proof.primal
        if not (close and responses.stands_in(residuals)):
            return None
        coef, kkt = np.zeros(problem.design.p), np.nan
        coef[problem.columns] = slopes = b * unit / self._divisors
        if not options.brief:
            s, pull = (
                (residuals + responses.y) * unit - responses.real,
                correlation * self._divisors,
            )
            kkt = kkt_residual(problem.loss, s, z, self._penalty, alpha, slopes, pull)
        left = problem.rows.select(self._y - problem.design.times(coef))
        history = (Iteration("admm", steps, len(b), int(np.count_nonzero(b)), primal, gap),)
        result = SolveResult(
            status="converged",
            coef=coef,
            intercept=quantile(left, problem.rows, problem.scores.level),
            dual_coef=problem.rows.lift(z),
            primal_objective=primal,
            dual_objective=dual,
            gap=gap,
            kkt_residual=kkt,
            n_iter=int(steps > 0),
            n_outer=0,
            n_newton=0,
            n_admm=steps,
            n_passes=1,
            history=history if steps else (),
            total_passes=problem.design.passes,
        )
        return Visit(alpha, result, lengths > 0, pulls.copy(), unit * proof.penalty, self._stretch)
