"""Two criteria that outliers cannot swamp: one for prediction, and one for the true groups.

Generalized cross-validation (GCV), for d degrees of freedom, is ``log(loss / (1 - d / n))``.

The high-dimensional BIC (HBIC) of a fit on k groups, with m columns in all, is
``log(loss / (1 - m / n)) + k log(G) / n``. Wang, Peng, Bradic, Li and Wu (2020) choose a second
stage of the rank lasso by an HBIC. This form of it is ours: a useless column takes about 1 / 2n off
the log of the loss, and the best of G useless groups about log(G) / n more.

In both criteria, y is winsorized at Tukey's fences around one good fit. Otherwise a single huge
response would be most of every loss, and no fit would seem better than another. With
clusters, a useless column gains more, by the design effect of that fit's columns.
"""

import numpy as np

from .._local.curvature import residuals_of
from .._local.model import LocalModel
from .._objective.problem import Problem
from .._objective.robust import fences
from .._support.types import Floats, Indices

# A loss under this share of the empty fit's is the solver's error.
_EXACT = 1e-5


class Criteria:
    """They judge the fitted values of fits to ``problem``, as `LocalModel` gives them."""

    def __init__(self, problem: Problem, good_fit: LocalModel) -> None:
        self._loss, self._rows = problem.loss, problem.rows
        residuals = residuals_of(good_fit.fitted, good_fit.y, self._rows)
        low, high = fences(residuals, self._rows, problem.scores.level)
        self._y = good_fit.fitted + np.clip(residuals, low, high) * self._rows.root
        self._floor = _EXACT * self._loss.value(-self._y) or 1.0
        self._df = max(self._rows.n - 1 - problem.free.rank, 1)
        log_groups = float(np.log(max(len(problem.norm.sizes), 2)))
        self._n = self._rows.effective_n / good_fit.design_effect
        self.price_of_search = log_groups / self._n

    def log_loss(self, fitted: Floats) -> float:
        """The log of the loss on the winsorized y, which is finite even for an exact fit."""
        return float(np.log(self._loss.value(fitted - self._y) + self._floor))

    def optimism(self, df: float) -> float:
        """What GCV adds to that. Degrees of freedom of the unpenalized groups are not counted."""
        if df >= self._df:
            return np.inf
        return float(-np.log1p(-df / self._df)) * self._rows.n / self._n

    def price(self, widths: Indices) -> float:
        """What HBIC adds to it, for groups that use so many columns each."""
        return self.optimism(widths.sum()) + len(widths) * self.price_of_search
