"""The covariance behind the bands: the sandwich of the noise, and the bias of smoothing.

With H the Hessian, M the covariance of the gradient and P the ridges, it is ``H^-1 (M + tau P)
H^-1``. For independent errors of one spread that is the posterior covariance of the working model
(Wood, 2006). Here H has each row's own curvature, and M is the sandwich's.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas

from .._inference.dependence import units_shown
from .._inference.sandwich import Sandwich, centred_gram
from .._local.space import Coordinates
from .._local.units import Clusters, Units
from .._support.blas import gram, product, symmetric, times
from .._support.types import Floats
from .axes import Variable
from .sample import Sample
from .working import WorkingModel, inverse_root

# A row with this leverage or more cannot tell its own spread, and is given the mean of all.
_POOLED_FROM = 1 / 3
# The mean curvature near a row is taken as at least this share of that of all rows.
_LEAST_SLOPE = 0.02
# An interval takes no fewer degrees of freedom than this.
_LEAST_DF = 3


class _Fit:
    """The working model as the sandwich sees it, with each row's score and curvature."""

    def __init__(self, model: WorkingModel) -> None:
        self.A, self.root, self.space = model.within, model.rows.root, Coordinates(len(model.y))
        self._to_basis = model.root * np.sqrt(model.n / model.rows.n / model.tau)
        self.hat, leverages = model.hat, model.leverages()
        pooled, scores = np.minimum(leverages / _POOLED_FROM, 1) ** 2, model.z / model.masses
        self.scores = self.root * np.copysign(np.sqrt((1 - pooled) * scores**2 + pooled), scores)
        # The fit draws some rows into the kernel, which counts most where it holds few.
        slopes = _slopes(model, scores)
        nearby = np.maximum(self.projected((slopes * self.root)[None])[0] / self.root, _LEAST_SLOPE)
        slopes /= 1 + leverages * slopes / nearby
        slopes /= np.average(slopes, weights=model.masses) or 1
        self.curvatures = ((1 - pooled) * slopes + pooled) * model.masses / model.tau

    def projected(self, vectors: Floats) -> Floats:
        A, root = self.A, self.root
        coef = product(product(product(vectors * root, A), self._to_basis), self._to_basis.T)
        return (product(coef, A.T) + (vectors @ root / len(root))[:, None]) * root

    def influences(self, directions: Floats) -> tuple[Floats, Floats | float]:
        return directions, 0.0


def covariance_root(model: WorkingModel, y: Floats, sample: Sample | None) -> Floats:
    """A matrix whose Gram matrix is the covariance of ``model.b``. ``y`` has no jitter."""
    if not model.blocks:
        return model.root
    fit, ridges = _Fit(model), np.repeat(model.ridges, model.widths)
    A, fitted = fit.A, times(model.A, model.b)
    if sample:
        fit.curvatures *= sample.copies
        fit.scores *= np.sqrt(sample.copies)
    units = Units(len(A)) if sample else model.clusters or units_shown(fit, y, fitted)
    sandwich = Sandwich(fit, (units,))
    # The intercept moves too, so the columns count from their mean under the curvature.
    centre = times(A.T, fit.curvatures) / fit.curvatures.sum()
    levels = gram(model.absorbed * np.sqrt(model.random.ridges[: len(model.absorbed), None]))
    hessian = centred_gram(A, centre, np.sqrt(fit.curvatures)) + levels
    noise = sandwich.covariance(A, centre) * (model.n / model.rows.n) ** 2
    (df,) = sandwich.of_each((fitted * fit.root)[None, None])[1]
    noise *= student_factor(df, 0.975) ** 2
    if sample:
        widening = np.repeat(_design_factors(model, y, sample.left_out), model.widths)
        noise *= np.outer(widening, widening)
    noise += model.tau * symmetric(levels)
    noise[np.diag_indices_from(noise)] += model.tau * ridges + 1e-12 * np.diag(noise)
    inverse = inverse_root(hessian, ridges)
    root = blas.dtrmm(1.0, inverse, linalg.cholesky(noise, lower=True), trans_a=True)
    return np.asarray(blas.dtrmm(1.0, inverse, root, overwrite_b=True))


def student_factor(df: Floats | float, level: float) -> Floats:
    """Student's quantile over the normal one."""
    return np.asarray(special.stdtrit(np.fmax(df, _LEAST_DF), level) / special.ndtri(level))


def _design_factors(model: WorkingModel, y: Floats, levels: Sequence[Variable]) -> Floats:
    """How much each block's errors are widened by what a sample cannot show.

    That is an order in time, and the levels of the factors that are random effects.
    """
    fitted = np.asarray(sum(model.parts()))
    (rest := WorkingModel(y - fitted, model.scores, None)).refit()
    fit, ratios = _Fit(rest), np.ones(len(model.blocks))
    ways = [units_shown(fit, y, fitted), *(Clusters.of(own.everywhere.states) for own in levels)]
    if ways := [units for units in ways if isinstance(units, Clusters)]:
        for k, part in enumerate(model.parts()):
            part = (part - part.mean()) / model.unit
            sizes = [np.linalg.norm(units.parts(part, fit.scores, 0.0)) for units in ways]
            ratios[k] = max(np.max(sizes) / np.linalg.norm(part * fit.scores), 1)
    return ratios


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
