"""Where a path has come to, and what its solves have cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .._objective.problem import Problem
from .._support.types import Floats, Mask
from ..result import SolveResult
from . import costs
from .hessian import Metric
from .workspace import Vertex


class Visit(NamedTuple):
    """A fit, its ``X coef``, each group's length and pull, and the value of the penalty.

    ``metric`` is that of the steps, if ``wide`` made the fit, or their stretch if ``small`` did.
    """

    alpha: float
    result: SolveResult
    fitted: Floats
    lengths: Floats
    pulls: Floats
    penalty: float
    metric: Metric | Floats | None = None

    @property
    def active(self) -> Mask:
        """Which groups are in the fit."""
        return self.lengths > 0


def reach_to(alpha: float, visits: Sequence[Visit]) -> float:
    """The share of the difference between the last two fits by which to go on along their line."""
    if not (visits and visits[0].penalty and visits[0].alpha > visits[-1].alpha):
        return 0.0
    return min(1.0, (visits[-1].alpha - alpha) / (visits[0].alpha - visits[-1].alpha))


@dataclass
class Trail:
    """Where a path has come to, as plain data from which another process can go on."""

    visits: list[Visit] = field(default_factory=list)  # the last two
    vertex: Vertex | None = None
    ended: bool = False
    # What the last solve of each kind cost: in ADMM steps, and over the guess at pivoting.
    admm_effort: float = 0.0
    pivot_effort: float = 1.0

    def pivots_pay(self, problem: Problem, alpha: float) -> bool:
        """Whether to pivot on from the last vertex, and not to run ADMM and perhaps a finish."""
        if self.vertex is None:
            return False
        step, pivots = self._prices(problem, alpha, self.visits[-1].result)
        return self.pivot_effort * pivots <= self.admm_effort * step

    def learn(
        self, problem: Problem, alpha: float, result: SolveResult, cost: float, pivoted: bool
    ) -> None:
        """Note what the solve after the last visit has cost."""
        if not result.history:
            return
        step, pivots = self._prices(problem, alpha, result)
        if pivoted:
            self.pivot_effort = (self.pivot_effort + cost / pivots) / 2
        else:
            self.admm_effort = cost / step

    def _prices(self, problem: Problem, alpha: float, like: SolveResult) -> tuple[float, float]:
        """An ADMM step, and pivoting on to alpha, at the size of some solve."""
        n, end = problem.rows.n, like.history[-1]
        distance = math.log(self.visits[-1].alpha / alpha) if self.visits else 1
        return (
            costs.admm_step(n, end.working_columns),
            costs.pivots_from_vertex(n, end.working_columns, end.active_columns, distance),
        )
