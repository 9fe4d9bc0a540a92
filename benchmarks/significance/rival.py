"""The desparsified least-squares lasso of Zhang and Zhang (2014) and van de Geer and others (2014).

Its penalties are scaled lassos: the universal level for y, and half of it between columns.
"""

import warnings

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lasso_path

from rankgl._support.types import Floats, Indices


def scaled_lasso(X: Floats, y: Floats, level: float) -> Floats:
    """The lasso whose penalty is ``level`` times its residuals' root mean square."""
    coef, scale = np.zeros(X.shape[1]), y.std()
    for _ in range(20):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            path = lasso_path(X, y, alphas=[level * scale], coef_init=coef, check_input=False)
        coef, before = path[1][:, 0], scale
        if (scale := (y - X @ coef).std()) > 0.98 * before or scale < 0.02 * y.std():
            break
    return coef


class DesparsifiedLasso:
    """For one standardized X. A group's columns are tested by a chi-square, or by their largest."""

    def __init__(self, X: Floats, groups: Indices) -> None:
        self.X, self.groups, (n, p) = np.asfortranarray(X), groups, X.shape
        self.level, self.Z = np.sqrt(2 * np.log(p) / n), np.empty((n, p))
        others = self.X.copy(order="F")
        for j in range(p):
            others[:, j] = 0
            self.Z[:, j] = X[:, j] - others @ scaled_lasso(others, self.X[:, j], self.level / 2)
            others[:, j] = X[:, j]
        self.Z /= np.linalg.norm(self.Z, axis=0)
        self.reach = np.sum(self.Z * X, axis=0)

    def p_values(self, y: Floats) -> Floats:
        """One for each group, on a scale where the least of several tests is Bonferroni's."""
        y = y - y.mean()
        coef = scaled_lasso(self.X, y, self.level)
        residuals = y - self.X @ coef
        sigma = np.sqrt(residuals @ residuals / max(len(y) - 1 - np.count_nonzero(coef), 1))
        z = (coef * self.reach + residuals @ self.Z) / sigma
        singles = 2 * stats.norm.sf(np.abs(z))
        if self.groups.max() + 1 == len(z):
            return singles
        p_values = []
        for group in range(self.groups.max() + 1):
            own = self.groups == group
            square = z[own] @ np.linalg.solve(self.Z[:, own].T @ self.Z[:, own], z[own])
            p_values.append(
                2 * min(stats.chi2.sf(square, own.sum()), own.sum() * singles[own].min())
            )
        return np.array(p_values)
