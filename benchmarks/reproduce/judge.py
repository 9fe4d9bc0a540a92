"""One objective for every solver's answer, computed apart from all of them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm
from scipy.linalg.blas import dgemv
from scipy.optimize import isotonic_regression

from rankgl._support.types import Floats


@dataclass(frozen=True)
class Instance:
    """The mean of ``|r_i - r_j|`` over pairs, plus alpha times a group norm.

    The groups are runs of ``size`` columns, each of weight ``sqrt(size)``. Size 1 is the lasso.
    """

    X: Floats
    y: Floats
    alpha: float
    size: int = 1

    @property
    def threshold(self) -> float:
        """The factor on each group's length."""
        return self.alpha * self.size**0.5

    def objective(self, coef: Floats) -> float:
        """The primal objective."""
        loss = np.sum(self._scores * np.sort(self._residuals(coef)))
        return float(loss + self.threshold * self._lengths(coef).sum())

    def lower_bound(self, z: Floats) -> float:
        """The dual objective of ``z``, once it has been centred and shrunk until it is feasible."""
        z = z - z.mean()
        in_loss = np.max(np.cumsum(np.sort(z))[:-1] / np.cumsum(self._scores)[:-1])
        in_norm = self._lengths(dgemv(1, self.X, z, trans=1)).max() / self.threshold
        return float(-np.sum(self.y * z) / max(1, in_loss, in_norm))

    def kkt_residual(self, coef: Floats, z: Floats) -> float:
        """The paper's residual, with s taken as ``X coef - y``."""
        s = self._residuals(coef)
        order = np.argsort(s + z)
        pooled = isotonic_regression((s + z)[order] - self._scores).x
        moved = coef - dgemv(1, self.X, z, trans=1)
        kept = 1 - self.threshold / np.maximum(self._lengths(moved), self.threshold)
        in_norm = norm(coef - moved * np.repeat(kept, self.size)) / (1 + norm(coef))
        return float(max(norm(s[order] - pooled) / (1 + norm(s)), in_norm))

    @property
    def _scores(self) -> Floats:
        n = len(self.y)
        return np.arange(1 - n, n, 2) * 2 / (n * (n - 1))

    def _residuals(self, coef: Floats) -> Floats:
        return dgemv(1, self.X, coef) - self.y

    def _lengths(self, v: Floats) -> Floats:
        return norm(v.reshape(-1, self.size), axis=1)
