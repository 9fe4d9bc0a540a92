"""The robust standard deviation: the median absolute deviation, scaled to suit normal data."""

import numpy as np
from scipy.special import ndtri

from .._objective.robust import median_deviation
from .._objective.rows import Rows, as_rows
from .._support.types import Floats

_SIGMA_PER_MAD = 1 / float(ndtri(0.75))


def robust_sigma(values: Floats, rows: Rows | None = None) -> float:
    """That of a vector, about its median. It is positive even if most of the values are tied."""
    return _SIGMA_PER_MAD * median_deviation(values, rows or as_rows(len(values)))


def sigma_about_zero(deviations: Floats) -> Floats:
    """That of values which are already centred, along the last axis. It may be 0."""
    sizes, n = np.sort(np.abs(deviations)), deviations.shape[-1]
    sigma: Floats = _SIGMA_PER_MAD * (sizes[..., (n - 1) // 2] / 2 + sizes[..., n // 2] / 2)
    return sigma
