"""A high-dimensional BIC that outliers cannot swamp.

For a candidate that uses ``m_l`` columns of group l and m in all, with n rows and G groups::

    log(loss / (1 - m / n)) + sum over its groups of (log(G) + sqrt(m_l log(G))) / n

The loss is that of responses pulled in to fences around the first stage's fit. A useless group
takes about ``chi2(m_l) / 2n`` off its log, and the largest of G such is seldom beyond
``m_l + 2 sqrt(m_l log(G)) + 2 log(G)``. The sum charges the last two terms. The divisor charges the
first twice over, and bars interpolation.
"""

import numpy as np

from .._objective.problem import Problem
from .._objective.robust import SIGMA_PER_SPREAD, fences, quantile, spread
from .._support.types import Floats, Indices

# A loss under this share of the empty fit's is the solver's error, and earns nothing.
_EXACT = 1e-5


class Criterion:
    """Judges fitted values, which are centred and in the loss's coordinates, like ``y``."""

    def __init__(self, problem: Problem, y: Floats, first_fit: Floats) -> None:
        self._loss, rows = problem.loss, problem.rows
        y, fitted = rows.select(y) - quantile(rows.select(y), rows), first_fit / rows.root
        low, high = fences(y - fitted, rows, problem.scores.level)
        self._y = np.clip(y, fitted + low, fitted + high) * rows.root
        self._floor = _EXACT * self._loss.value(-self._y) or 1.0
        self._rows = max(rows.n - 1 - problem.free.rank, 1)
        self._effective_rows = rows.n**2 / float(np.sum(rows.root**4))  # fewer, if uneven
        self._log_groups = np.log(max(len(problem.norm.sizes), 2))

    def loss(self, fitted: Floats) -> float:
        """The loss against the fenced responses, which is never 0."""
        return self._loss.value(fitted - self._y) + self._floor

    def curvature(self, fitted: Floats) -> float:
        """About the loss's second derivative near this fit, along a column of variance 1.

        It turns a coefficient, which has y's units, into a gradient, which like alpha has none.
        """
        sigma = SIGMA_PER_SPREAD * spread(fitted - self._y, self._loss.rows)
        return self._loss.score_size / max(sigma, 0.2 * self.loss(fitted) / self._loss.score_size)

    def price(self, widths: Indices) -> float:
        """What is added to the log of the loss for groups that use so many columns each."""
        if widths.sum() >= self._rows:
            return np.inf
        barrier = -np.log1p(-widths.sum() / self._rows) * len(self._y)
        search = np.sum(self._log_groups + np.sqrt(widths * self._log_groups))
        return float(barrier + search) / self._effective_rows
