"""Two criteria that outliers cannot swamp: one for prediction, and one for the true groups.

Generalized cross-validation (GCV), for d degrees of freedom, is ``log(loss / (1 - d / n))``.

The high-dimensional BIC (HBIC) of a fit that uses ``m_l`` columns of group l, and m in all, is::

    log(loss / (1 - m / n)) + sum over its groups of (log(G) + sqrt(m_l log(G))) / n

Wang, Peng, Bradic, Li and Wu (2020) choose a second stage of the rank lasso by an HBIC. This price
for groups is ours. A useless group takes about ``chi2(m_l) / 2n`` off the log of the loss, and the
largest of G such chi-squares is seldom beyond ``m_l + 2 sqrt(m_l log(G)) + 2 log(G)``.

In both criteria, y is winsorized at Tukey's fences around one good fit. Otherwise a single huge
response would be most of every loss, and no fit would seem better than another.
"""

import numpy as np

from .._local.model import LocalModel
from .._objective.problem import Problem
from .._objective.robust import fences
from .._support.types import Floats, Indices

# A loss under this share of the empty fit's is the solver's error.
_EXACT = 1e-5


class Criteria:
    """They judge the fitted values of fits to ``problem``, as `LocalModel` gives them."""

    def __init__(self, problem: Problem, good_fit: LocalModel) -> None:
        self._loss, self._rows, residuals = problem.loss, problem.rows, good_fit.density.residuals
        low, high = fences(residuals, self._rows, problem.scores.level)
        self._y = good_fit.fitted + np.clip(residuals, low, high) * self._rows.root
        self._floor = _EXACT * self._loss.value(-self._y) or 1.0
        self._df = max(self._rows.n - 1 - problem.free.rank, 1)
        self._log_groups = float(np.log(max(len(problem.norm.sizes), 2)))
        self.price_of_search = self._log_groups / self._rows.effective_n

    def log_loss(self, fitted: Floats) -> float:
        """The log of the loss on the winsorized y, which is finite even for an exact fit."""
        return float(np.log(self._loss.value(fitted - self._y) + self._floor))

    def optimism(self, df: float) -> float:
        """What GCV adds to that. Degrees of freedom of the unpenalized groups are not counted."""
        if df >= self._df:
            return np.inf
        return float(-np.log1p(-df / self._df)) * self._rows.n / self._rows.effective_n

    def price(self, widths: Indices) -> float:
        """What HBIC adds to it, for groups that use so many columns each."""
        searches = float(np.sum(1 + np.sqrt(widths / self._log_groups)))
        return self.optimism(widths.sum()) + searches * self.price_of_search
