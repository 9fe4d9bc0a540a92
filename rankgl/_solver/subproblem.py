"""The problem restricted to a working set of groups, and a point in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import spread
from .._objective.sorter import Sorter
from .._support.blas import dot
from .._support.types import Floats
from .columns import WorkingSet

# Beyond this factor from 1 a weight is as good as 0 or infinite, and its square could overflow.
WEIGHT_LIMIT = 1e60


@dataclass
class Iterate:
    """What the methods hand to each other.

    ``step`` is the size of s over the size of z. Every step length is a multiple of it, so that
    the iterations do not depend on the units of y.
    """

    s: Floats
    b: Floats
    z: Floats
    step: float


class PrimalPoint(NamedTuple):
    """Coefficients, with their residuals ``X b - y`` and their objective."""

    b: Floats
    residuals: Floats
    objective: float
    terms: float  # the size of what cancels in X b, which sets the objective's rounding error


class Subproblem:
    """The problem on a working set, with the ``sorter`` of the solve that it is part of."""

    def __init__(
        self, problem: Problem, y: Floats, penalty: Penalty, columns: WorkingSet, sorter: Sorter
    ) -> None:
        self.rows, self.sorter = problem.rows, sorter
        self.y, self.loss, self.free, self.columns = y, problem.loss, problem.free, columns
        self.groups, self.times, self.correlate = columns.groups, columns.times, columns.correlate
        self.n, self.width = self.rows.n, len(columns.positions)
        self._whole_width = self.free.rank + len(problem.columns)
        self.divisors = np.where(columns.scales > 0, columns.scales, 1)
        norm = penalty.norm.restricted(self.groups)[0].after_free(self.free.rank)
        self.norm = norm.scaled(1 / self.divisors, limit=WEIGHT_LIMIT)
        self.penalty = penalty.on(self.norm, self.groups, self.free.rank)

    @property
    def X(self) -> Floats:
        """The columns, if they were copied."""
        return self.columns.X

    def restrict(self, whole: Floats) -> Floats:
        """These columns' coefficients, from those of the whole problem."""
        b: Floats = whole[self.columns.positions] * self.columns.scales
        return b

    def extend(self, b: Floats) -> Floats:
        """The whole problem's coefficients, from those of these columns."""
        whole = np.zeros(self._whole_width)
        whole[self.columns.positions] = b / self.divisors
        return whole

    def evaluate(self, b: Floats) -> PrimalPoint:
        """The residuals and the objective of ``b``, or of the nearest allowed coefficients."""
        b = self.norm.allowed(b)
        residuals = self.times(b) - self.y
        objective = self.loss.value(residuals, self.sorter) + self.penalty.value(b)
        return PrimalPoint(b, residuals, objective, float(np.abs(b).sum()))

    def natural_step(self, residuals: Floats, b: Floats, z: Floats) -> float:
        """n times the residuals' spread, which is how far a prox must reach to tie neighbours.

        A fit that interpolates has no spread. There the size of b takes over, against that of
        the penalty's gradient or, if a tiny alpha makes that meaningless, against that of z.
        """
        penalized = b[self.free.rank :]
        pull, fitted = self.penalty.with_ridge(self.norm.gradient(b), b), residuals + self.y
        size = min(dot(penalized, penalized), dot(fitted, fitted) / self.n)
        resistance = max(dot(pull, pull) / 0.3**2, self.n * dot(z, z), 1e-300)
        reach = float(np.sqrt(size) / np.sqrt(resistance))
        return self.n * max(spread(residuals, self.rows), reach)
