"""The estimators that are compared."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.stats import median_abs_deviation
from skglm import GeneralizedLinearEstimator
from skglm.datafits import Huber
from skglm.penalties import L1
from skglm.solvers import AndersonCD
from sklearn.base import BaseEstimator
from sklearn.linear_model import LassoCV, RidgeCV
from sklearn.model_selection import KFold

from rankgl import RankElasticNetCV, RankRegressor
from rankgl._support.types import Floats

# Huber's usual threshold suits noise of scale 1. These are guesses at the noise, over y's scale.
NOISE_SHARES = (1.0, 0.2)
_ALPHAS, _PATIENCE = np.geomspace(1, 1e-3, 20), 2


class HuberLassoCV(BaseEstimator):
    """skglm's Huber lasso, at the threshold and alpha of least absolute error over five folds."""

    def fit(self, X: Floats, y: Floats) -> "HuberLassoCV":
        centre, scale = np.median(y), median_abs_deviation(y, scale="normal") or y.std()
        y = (y - centre) / scale
        _, step, threshold = min(_search(X, y, 1.345 * share) for share in NOISE_SHARES)
        coef, intercept = next(islice(_path(X, y, threshold), step, None))
        self.coef_, self.intercept_ = scale * coef, centre + scale * intercept
        return self

    def predict(self, X: Floats) -> Floats:
        return X @ self.coef_ + self.intercept_


def _search(X: Floats, y: Floats, threshold: float) -> tuple[float, int, float]:
    """The least held-out error and its step. The path ends once that is a few steps behind."""
    folds, errors = list(KFold(5).split(X)), []
    for fits in zip(*(_path(X[train], y[train], threshold) for train, _ in folds), strict=True):
        pairs = zip(folds, fits, strict=True)
        errors.append(sum(np.abs(y[test] - X[test] @ b - a).sum() for (_, test), (b, a) in pairs))
        if len(errors) - 1 - np.argmin(errors) > _PATIENCE:
            break
    return min(errors), int(np.argmin(errors)), threshold


def _path(X: Floats, y: Floats, threshold: float) -> Iterator[tuple[Floats, float]]:
    X = np.asfortranarray(X)
    slopes = np.clip(y - np.median(y), -threshold, threshold)
    largest = np.abs(X.T @ (slopes - slopes.mean())).max() / len(y)
    solver = AndersonCD(max_iter=10, max_epochs=300, warm_start=True)
    model = GeneralizedLinearEstimator(Huber(threshold), L1(largest), solver)
    for alpha in largest * _ALPHAS:
        model.penalty, solver.tol = L1(alpha), 0.01 * alpha
        model.fit(X, y)
        yield model.coef_.copy(), float(model.intercept_)


REFERENCE = "LassoCV"
METHODS = {
    REFERENCE: LassoCV(alphas=30, tol=1e-3),
    "RidgeCV": RidgeCV(np.logspace(-3, 5, 33)),
    "Huber": HuberLassoCV(),
    "default": RankRegressor(),
    **{refine: RankRegressor(refine=refine) for refine in ("grow", "select", "scad", "mcp")},
    "grow, resisting": RankRegressor(refine="grow", leverage="resist"),
    "elastic net": RankElasticNetCV(),
}
