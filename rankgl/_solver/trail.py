"""Where a path has come to, and what its solves have cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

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


class Guess(NamedTuple):
    """The prices of an ADMM step on a lasso's likely columns, and of pivoting on to some alpha."""

    step: float
    pivots: float


@dataclass
class Trail:
    """Where a path has come to, as plain data from which another process can go on."""

    visits: list[Visit] = field(default_factory=list)  # the last two
    vertex: Vertex | None = None
    rung: int = 0  # of the stand-in for y that the last fit needed
    ended: bool = False
    # What a lasso's fits have lately cost, over the guesses: by ADMM, and by pivots.
    admm_effort: float = 0.0
    pivot_effort: float = 1.0

    def guess(self, problem: Problem, alpha: float) -> Guess:
        """The prices of a lasso's next fit, from the size of its last."""
        n, rank, last = problem.rows.n, problem.free.rank, self.visits[-1]
        active = int(np.count_nonzero(last.lengths))
        width = rank + min(costs.tableau_width(n, active), len(last.lengths))
        pivots = costs.pivots_from_vertex(n, width, rank + active, math.log(last.alpha / alpha))
        return Guess(costs.admm_step(n, width), pivots)

    def learn(self, guess: Guess, cost: float, pivoted: bool) -> None:
        """Note what the fit after the last visit has cost."""
        if pivoted:
            self.pivot_effort = (self.pivot_effort + cost / guess.pivots) / 2
        else:
            self.admm_effort = (self.admm_effort + cost / guess.step) / 2
