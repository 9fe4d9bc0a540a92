"""What ``small``, ``wide`` and ``pivot_path`` share: a path on which every column is penalized.

Each works on one stand-in for y, in its units, and tries a fit without a whole solve.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._objective.penalty import RidgedPenalty
from .._objective.problem import Problem
from .._objective.robust import quantile
from .._support.blas import dot
from .._support.types import Floats
from ..result import Iteration, SolveResult
from .certificate import relative_gap
from .hessian import Metric
from .journal import Method
from .options import Options
from .outliers import Responses
from .subproblem import PrimalPoint
from .trail import Visit

# The weights, and alpha, lie within this factor of 1, so that their squares stay in range.
_RANGE = 1e30


def is_plain(problem: Problem, options: Options) -> bool:
    """Whether every column has the group lasso, perhaps with a ridge, and we choose the method."""
    norm = problem.norm
    return bool(
        options.automatic
        and problem.group_weights.all()
        and len(norm.weights)
        and not (norm.thins_groups or norm.positive)
    )


def in_range(sizes: Floats) -> bool:
    """Whether none is so large or small that it needs the care of a whole solve."""
    return bool(sizes.min() > 1 / _RANGE and sizes.max() < _RANGE)


class Found(NamedTuple):
    """The slopes and their groups' lengths in the user's units, and the rest in the solver's."""

    slopes: Floats
    lengths: Floats
    residuals: Floats
    objective: float
    penalty: float


class Proof(NamedTuple):
    """A feasible z, each group's pull or a bound on it, and what the dual pays for a ridge."""

    z: Floats
    pulls: Floats
    conjugate: float


class Work(NamedTuple):
    """A fit's method and steps, on so many columns, its passes over X, and its last metric."""

    method: Method
    steps: int
    width: int
    passes: int
    metric: Metric | Floats | None


class PlainPath:
    """The ``responses``, the ``penalty`` at alpha 1, and its ``ridges`` in the solver's units."""

    def __init__(self, problem: Problem, y: Floats, responses: Responses) -> None:
        self.problem, self._y = problem, y
        self.responses, self.penalty = responses, problem.penalty(1, y)
        scaled = self.penalty.in_units(self.responses.unit)
        sizes = np.append(problem.norm.weights, self.responses.unit)
        self.ridges = np.zeros(len(problem.norm.sizes))
        if isinstance(scaled, RidgedPenalty):
            self.ridges, sizes = scaled.ridges, np.append(sizes, scaled.ridges)
        self._usable = in_range(sizes) and self.responses.at_zero > 0

    def can_take(self, alpha: float) -> bool:
        """Whether no size in the problem needs the care of a whole solve."""
        return self._usable and 1 / _RANGE < alpha < _RANGE

    def may_try(self, alpha: float, visits: Sequence[Visit]) -> bool:
        """Whether the next fit is worth a try. Where ADMM fell short, it is likely to again."""
        history = visits[-1].result.history if visits else ()
        return self.can_take(alpha) and not any(step.method == "palm" for step in history)

    def certified(
        self,
        alpha: float,
        options: Options,
        found: Found,
        proof: Proof,
        work: Work,
        kkt: Callable[[Floats], float],
    ) -> Visit | None:
        """The fit, if it is within ``tol`` for the real y too. ``kkt`` takes the real residuals."""
        problem, responses, unit = self.problem, self.responses, self.responses.unit
        method, steps, width, passes, metric = work
        primal = unit * found.objective + responses.offset
        dual = min(-dot(responses.real, proof.z) - unit * proof.conjugate, primal)
        point = PrimalPoint(found.slopes, found.residuals, primal, 0.0)
        gap = relative_gap(point, dual, unit * responses.at_zero + responses.offset)
        if not (gap <= options.tol and responses.stands_in(found.residuals)):
            return None
        coef = np.zeros(problem.design.p)
        coef[problem.columns] = found.slopes
        fitted = problem.design.times(coef)
        history = (Iteration(method, steps, width, int(np.count_nonzero(coef)), primal, gap),)
        result = SolveResult(
            status="converged",
            coef=coef,
            intercept=quantile(
                problem.rows.select(self._y - fitted), problem.rows, problem.scores.level
            ),
            dual_coef=problem.rows.lift(proof.z),
            primal_objective=primal,
            dual_objective=dual,
            gap=gap,
            kkt_residual=np.nan
            if options.brief
            else kkt((found.residuals + responses.y) * unit - responses.real),
            n_iter=int(steps > 0),
            n_outer=0,
            n_newton=0,
            n_admm=steps if method == "admm" else 0,
            n_passes=passes,
            history=history if steps else (),
            total_passes=problem.design.passes,
        )
        return Visit(
            alpha, result, fitted, found.lengths, proof.pulls, unit * found.penalty, metric
        )
