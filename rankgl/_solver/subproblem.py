"""The problem restricted to a working set of groups."""

import numpy as np

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.sorter import Sorter
from .._support.types import Floats
from .certificate._bounds import Bounds
from .certificate.clipping import ClippedResponse
from .columns import Columns

# Beyond this factor from 1 a weight is as good as 0 or infinite, and its square could overflow.
_WEIGHT_LIMIT = 1e60


class Subproblem:
    """Minimize ``loss(X b - y) + alpha * penalty(b)`` on some ``columns``, at any ``alpha``.

    Its ``bounds`` keep the best points that the methods have found at the current one.
    """

    def __init__(
        self, problem: Problem, response: ClippedResponse, penalty: Penalty, columns: Columns
    ) -> None:
        self.rows, self.loss, self.y, self.columns = problem.rows, problem.loss, response.y, columns
        self.groups, self.times, self.correlate = columns.groups, columns.times, columns.correlate
        self.n, self.width, free = self.rows.n, len(columns.positions), problem.free
        self._whole_width = free.rank + len(problem.columns)
        self._divisors = np.where(columns.scales > 0, columns.scales, 1)
        norm = penalty.norm.restricted(self.groups)[0].after_free(free.rank)
        self.norm = norm.scaled(1 / self._divisors, limit=_WEIGHT_LIMIT)
        self.penalty = penalty.on(self.norm, self.groups, free.rank)
        self.grouped = self.width > free.rank + len(self.groups)
        self.whole_groups = len(problem.norm.sizes)
        self.complete = self.width == self._whole_width
        self.sorter = Sorter(self.n)
        kernel, root = self.loss.kernel(self.sorter), self.rows.root
        self.bounds = Bounds(columns, free, self.y, root, kernel, self.penalty, response.at_zero)

    @property
    def X(self) -> Floats:
        """The columns, which must have been copied."""
        assert self.columns.X is not None
        return self.columns.X

    @property
    def alpha(self) -> float:
        """The current factor on the penalty."""
        return self.bounds.alpha

    def restrict(self, whole: Floats) -> Floats:
        """These columns' coefficients, from those of the whole problem."""
        b: Floats = whole[self.columns.positions] * self.columns.scales
        return b

    def extend(self, b: Floats) -> Floats:
        """The whole problem's coefficients, from those of these columns."""
        whole = np.zeros(self._whole_width)
        whole[self.columns.positions] = b / self._divisors
        return whole
