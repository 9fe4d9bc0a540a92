"""Criteria that outliers cannot swamp: one for the true groups, and one for prediction.

The first is a high-dimensional BIC. For a candidate that uses ``m_l`` columns of group l and m in
all, with n rows and G groups::

    log(loss / (1 - m / n)) + sum over its groups of (log(G) + sqrt(m_l log(G))) / n

A useless group takes about ``chi2(m_l) / 2n`` off the log of the loss, and the largest of G such is
seldom beyond ``m_l + 2 sqrt(m_l log(G)) + 2 log(G)``. The sum charges the last two terms. The
divisor charges the first twice over, and bars interpolation.

The second is generalized cross-validation: ``log(loss / (1 - d / n))`` for d degrees of freedom.
In both, the loss is that of responses pulled in to fences around one good fit.
"""

from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._objective.robust import SIGMA_PER_SPREAD, fences, quantile, spread
from .._support.types import Floats, Indices

# A loss under this share of the empty fit's is the solver's error, and earns nothing.
_EXACT = 1e-5
# The usual allowance in generalized cross-validation against its habit of overfitting.
_INFLATION = 1.4


class Error(NamedTuple):
    """The log of a fit's loss, and how much more it is likely to be on new rows."""

    log_loss: float
    optimism: float

    @property
    def plain(self) -> float:
        """The log of the loss on new rows, for a lasso or for columns that were given."""
        return self.log_loss + self.optimism

    @property
    def cautious(self) -> float:
        """The same for choosing among fits, where the plain one would favour the fuller."""
        return self.log_loss + _INFLATION * self.optimism


class Criterion:
    """Judges fitted values, which are centred and in the loss's coordinates, like ``y``."""

    def __init__(self, problem: Problem, y: Floats, good_fit: Floats) -> None:
        self._loss, rows = problem.loss, problem.rows
        y, fitted = rows.select(y) - quantile(rows.select(y), rows), good_fit / rows.root
        low, high = fences(y - fitted, rows, problem.scores.level)
        self._y = np.clip(y, fitted + low, fitted + high) * rows.root
        self._floor = _EXACT * self._loss.value(-self._y) or 1.0
        self._rows = max(rows.n - 1 - problem.free.rank, 1)
        self.effective_rows = rows.n**2 / float(np.sum(rows.root**4))  # fewer, if uneven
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

    def noise(self, fitted: Floats, freedom: float) -> float:
        """The error in a row that would leave least squares as uncertain as this fit is."""
        unfitted = max(1 - freedom / self._rows, 1 / self._rows)
        return self._loss.score_size / self.curvature(fitted) / unfitted

    def error(self, fitted: Floats, freedom: float) -> Error:
        """The estimate of a fit's loss on new rows."""
        return Error(float(np.log(self.loss(fitted))), self._barrier(freedom))

    def price(self, widths: Indices) -> float:
        """What is added to the log of the loss for groups that use so many columns each."""
        search = np.sum(self._log_groups + np.sqrt(widths * self._log_groups))
        return self._barrier(widths.sum()) + float(search) / self.effective_rows

    def _barrier(self, freedom: float) -> float:
        if freedom >= self._rows:
            return np.inf
        return float(-np.log1p(-freedom / self._rows)) * len(self._y) / self.effective_rows
