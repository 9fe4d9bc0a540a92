"""A high-dimensional BIC that outliers cannot swamp.

For a candidate with m columns in k of the G groups, on n rows and p columns::

    log(loss / (1 - m / n)) + (m log(log n) log(p) / 6 + k log(G)) / n

The loss is that of responses pulled in to fences around the first stage's fit. The price of a
column is that of the R package TFRE. The price of a group is about the most that the best of G
useless ones can take off the log of the loss. The divisor bars interpolation.
"""

import numpy as np

from ._problem import Problem
from ._types import Floats

# A loss under this share of the empty fit's is the solver's error, and earns nothing.
_EXACT = 1e-5
# The standard deviation of a normal distribution, over half its interquartile range.
_SIGMA_PER_SPREAD = 1.4826


class Criterion:
    """Judges fitted values, which are centred and in the loss's coordinates, like ``y``."""

    def __init__(self, problem: Problem, y: Floats, first_fit: Floats) -> None:
        loss = self._loss = problem.loss
        y, fitted = loss.select(y) - loss.quantile(loss.select(y)), first_fit / loss.root
        low, high = loss.fences(y - fitted)
        self._y = np.clip(y, fitted + low, fitted + high) * loss.root
        self._floor = _EXACT * loss.value(-self._y) or 1.0
        self._rows = loss.n - 1 - problem.free.rank
        # Uneven weights leave the information of fewer rows (Kish). Under 16, log(log n) < 1.
        n = loss.n**2 / np.sum(loss.root**4)
        self._per_column = np.log(np.log(max(n, 16))) * np.log(max(len(problem.columns), 2)) / 6 / n
        self._per_group = np.log(max(len(problem.norm.sizes), 2)) / n

    def loss(self, fitted: Floats) -> float:
        """The loss against the fenced responses, which is never 0."""
        return self._loss.value(fitted - self._y) + self._floor

    def curvature(self, fitted: Floats) -> float:
        """About the loss's second derivative near this fit, along a column of variance 1.

        It turns a coefficient, which has y's units, into a gradient, which like alpha has none.
        """
        sigma = _SIGMA_PER_SPREAD * self._loss.spread(fitted - self._y)
        return self._loss.score_size / max(sigma, 0.2 * self.loss(fitted) / self._loss.score_size)

    def price(self, columns: int, groups: int) -> float:
        """What is added to the log of the loss for so many penalized columns and groups."""
        if columns and columns >= self._rows:
            return np.inf
        barrier = -np.log1p(-columns / max(self._rows, 1))
        return float(barrier + columns * self._per_column + groups * self._per_group)
