"""Least-squares and Huber group lassos on skglm's solver, tuned by cross-validation."""

from typing import NamedTuple

import numpy as np
from skglm.datafits import QuadraticGroup
from skglm.penalties import WeightedGroupL2
from skglm.solvers import GroupBCD
from sklearn.model_selection import KFold

from rankgl._support.types import Floats

FOLDS, ALPHAS = 5, 10
# The usual threshold for noise of scale 1. The paper's noises all have a scale close to that.
HUBER_THRESHOLD = 1.345
# The violation of optimality that is allowed, as a share of a group's threshold.
FOLD_TOL, FINAL_TOL = 1e-2, 1e-3


class Fit(NamedTuple):
    """An estimate, and whether there is reason to doubt it."""

    coef: Floats
    alpha: float
    converged: bool
    at_end_of_grid: bool = False


class HuberGroup(QuadraticGroup):
    """The Huber loss for skglm's group solver. Its curvature is at most that of the squares."""

    def value(self, y: Floats, w: Floats, Xw: Floats) -> float:
        sizes = np.abs(Xw - y)
        inside = np.minimum(sizes, HUBER_THRESHOLD)
        return np.mean(inside * (sizes - inside / 2))

    def derivative(self, y: Floats, Xw: Floats) -> Floats:
        return np.clip(Xw - y, -HUBER_THRESHOLD, HUBER_THRESHOLD)

    def gradient_g(self, X: Floats, y: Floats, w: Floats, Xw: Floats, g: int) -> Floats:
        slopes = self.derivative(y, Xw) / len(y)
        columns = self.grp_indices[self.grp_ptr[g] : self.grp_ptr[g + 1]]
        return np.array([X[:, j] @ slopes for j in columns])

    def intercept_update_step(self, y: Floats, Xw: Floats) -> float:
        return np.mean(self.derivative(y, Xw))


class WarmPath:
    """Fits with an intercept to one set of rows, each starting from the last."""

    def __init__(self, loss: type[QuadraticGroup], X: Floats, y: Floats, size: int) -> None:
        p = X.shape[1]
        self._X, self._y, self._size = np.asfortranarray(X), y, size
        self._groups = np.arange(0, p + 1, size, dtype=np.int32), np.arange(p, dtype=np.int32)
        self.loss = loss(*self._groups)
        self._w = np.r_[np.zeros(p), np.median(y)]

    @property
    def coef(self) -> Floats:
        return self._w[:-1]

    def predict(self, X: Floats) -> Floats:
        return np.einsum("ij,j->i", X, self.coef) + self._w[-1]

    def fit(self, alpha: float, tol: float) -> bool:
        """Move to ``alpha``. Returns whether the solver converged."""
        weights = np.full(len(self.coef) // self._size, self._size**0.5)
        allowed = tol * alpha * self._size**0.5
        solver = GroupBCD(max_iter=50, max_epochs=50_000, tol=allowed, fit_intercept=True)
        penalty = WeightedGroupL2(alpha, weights, *self._groups)
        self._w, _, violation = solver.solve(
            self._X, self._y, self.loss, penalty, self._w, self.predict(self._X)
        )
        return bool(violation <= allowed)


def least_squares(X: Floats, y: Floats, size: int) -> Fit:
    """The paper's grid, which ends at 1e-4 of the largest useful alpha."""
    return _cross_validated(QuadraticGroup, X, y, size, y - y.mean(), 1e-4)


def huber(X: Floats, y: Floats, size: int) -> Fit:
    """The slopes of this loss are bounded, so its grid need only end at 0.02."""
    slopes = np.clip(y - np.median(y), -HUBER_THRESHOLD, HUBER_THRESHOLD)
    return _cross_validated(HuberGroup, X, y, size, slopes, 0.02)


def _cross_validated(
    loss: type[QuadraticGroup], X: Floats, y: Floats, size: int, slopes: Floats, ratio: float
) -> Fit:
    """Go down the grid until the held-out loss rises. The alphas beyond would be the slowest."""
    pulls = np.einsum("ij,i->j", X, slopes).reshape(-1, size) / len(y)
    alphas = np.linalg.norm(pulls, axis=1).max() / size**0.5 * np.geomspace(1, ratio, ALPHAS)
    folds = [
        (WarmPath(loss, X[train], y[train], size), X[test], y[test])
        for train, test in KFold(FOLDS).split(X)
    ]
    whole, least, chosen = WarmPath(loss, X, y, size), np.inf, alphas[0]
    for alpha in alphas:
        held_out = 0.0
        for path, X_test, y_test in folds:
            path.fit(alpha, FOLD_TOL)
            held_out += path.loss.value(y_test, path.coef, path.predict(X_test))
        if held_out > least:
            break
        whole.fit(alpha, FOLD_TOL)
        least, chosen = held_out, alpha
    converged = whole.fit(chosen, FINAL_TOL)
    return Fit(whole.coef, float(chosen), converged, bool(chosen == alphas[-1]))
