"""The covariance behind the bands: the sandwich of the noise, and the bias of smoothing.

With H the Hessian, M the covariance of the gradient and P the ridges, it is ``H^-1 (M + tau P)
H^-1``. For independent errors of one spread that is the posterior covariance of the working model
(Wood, 2006). Here H has each row's own curvature, and M is the sandwich's.
"""

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas

from .._inference.dependence import units_shown
from .._inference.sandwich import Sandwich, centred_gram
from .._local.space import Coordinates
from .._support.blas import product, times
from .._support.types import Floats
from .working import WorkingModel, inverse_root

# A row with this leverage or more cannot tell its own spread, and is given the mean of all.
_POOLED_FROM = 1 / 3
# The mean curvature near a row is taken as at least this share of that of all rows.
_LEAST_SLOPE = 0.02
# A band takes no fewer degrees of freedom than this.
_LEAST_DF = 3
_ROUNDING = 1e-12


class _Fit:
    """The working model as the sandwich sees it, with each row's score and curvature."""

    def __init__(self, model: WorkingModel) -> None:
        self._model, self.root, self.space = model, model.rows.root, Coordinates(len(model.y))
        self._to_basis = model.root * np.sqrt(model.n / model.rows.n / model.tau)
        self.hat, leverages = model.hat, model.leverages()
        pooled, scores = np.minimum(leverages / _POOLED_FROM, 1), model.z / model.masses
        self.scores = self.root * np.copysign(np.sqrt((1 - pooled) * scores**2 + pooled), scores)
        # The fit draws some rows into the kernel, which counts most where it holds few.
        slopes = _slopes(model, scores)
        nearby = np.maximum(self.projected((slopes * self.root)[None])[0] / self.root, _LEAST_SLOPE)
        slopes /= 1 + leverages * slopes / nearby
        slopes /= np.average(slopes, weights=model.masses) or 1
        self.curvatures = ((1 - pooled) * slopes + pooled) * model.masses / model.tau

    def projected(self, vectors: Floats) -> Floats:
        A, root = self._model.A, self.root
        coef = product(product(product(vectors * root, A), self._to_basis), self._to_basis.T)
        return (product(coef, A.T) + (vectors @ root / len(root))[:, None]) * root

    def influences(self, directions: Floats) -> tuple[Floats, Floats | float]:
        return directions, 0.0


def covariance_root(model: WorkingModel, y: Floats) -> Floats:
    """A matrix whose Gram matrix is the covariance of ``model.b``. ``y`` has no jitter."""
    if not model.blocks:
        return model.root
    fit, A, ridges = _Fit(model), model.A, np.repeat(model.ridges, model.widths)
    fitted = times(A, model.b)
    sandwich = Sandwich(fit, (model.clusters or units_shown(fit, y, fitted),))
    # The intercept moves too, so the columns count from their mean under the curvature.
    centre = times(A.T, fit.curvatures) / fit.curvatures.sum()
    hessian = centred_gram(A, centre, np.sqrt(fit.curvatures))
    noise = sandwich.covariance(A, centre) * (model.n / model.rows.n) ** 2
    (df,) = sandwich.of_each((fitted * fit.root)[None, None])[1]
    noise *= (special.stdtrit(np.fmax(df, _LEAST_DF), 0.975) / special.ndtri(0.975)) ** 2
    noise[np.diag_indices_from(noise)] += model.tau * ridges + _ROUNDING * np.diag(noise)
    inverse = inverse_root(hessian, ridges)
    root = blas.dtrmm(1.0, inverse, linalg.cholesky(noise, lower=True), trans_a=True)
    return np.asarray(blas.dtrmm(1.0, inverse, root, overwrite_b=True))


def _slopes(model: WorkingModel, scores: Floats) -> Floats:
    """How steeply the scores rise around each row's residual, at a mean of 1."""
    residuals = model.residuals + model.drawn(model.z)
    order, width = residuals.argsort(), model.bandwidth(residuals)
    ranked, rising = residuals[order], np.sort(scores)
    slopes = np.empty(len(order))
    slopes[order] = np.interp(ranked + width, ranked, rising) - np.interp(
        ranked - width, ranked, rising
    )
    return slopes / (np.average(slopes, weights=model.masses) or 1)
