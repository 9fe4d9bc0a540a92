"""How far out each row is in some columns.

The robust Mahalanobis distance is from the mean and covariance of the trusted rows. The test for a
cluster of misfits is ours.
"""

import numpy as np
from scipy import special

from .._support.blas import times
from .._support.types import Floats, Mask
from .cells import CUTOFF, Cells, scaled
from .trimmed import Trimmed

# The share of Gaussian rows that each of the two measures calls far out.
_BY_CHANCE = 0.01
# A cluster lies over so many standard deviations to one side, which happens by chance this seldom.
_ASIDE, _CLUSTER_BY_CHANCE = 1.0, 0.001


def outlyingness(cells: Cells, trusted: Mask) -> Floats:
    """Above 1, a row is far from the trusted ones: in one cell, or in all columns together.

    The second is Mahalanobis's distance, which needs twice as many rows as columns. A dummy or
    a count plays a part only by its outlying cells.
    """
    own = np.flatnonzero(trusted)
    values, measured, *_ = scaled(cells.values[:, cells.measured], own)
    coarse = np.abs(cells.values[:, ~cells.measured]).max(axis=1, initial=0)
    codes: Floats = np.where(coarse > CUTOFF, coarse / CUTOFF, 0)
    if not (width := int(measured.sum())):
        return codes
    values = values[:, measured]
    reach = np.abs(values).max(axis=1) / -special.ndtri(_BY_CHANCE / 2 / width)
    core = trusted & (reach <= 1)
    if (count := int(core.sum())) > 2 * width + 2:
        leverages = Trimmed(values, reach, core).leverages
        limit = (
            special.fdtri(width, count - width - 1, 1 - _BY_CHANCE) * width / (count - width - 1)
        )
        reach = np.maximum(reach, np.sqrt(np.maximum(leverages - 1 / count, 0) / limit))
    found: Floats = np.maximum(reach, codes)
    return found


def out_together(cells: Cells, trusted: Mask, signs: Floats) -> Mask:
    """Rows that are far out as a cluster, though each alone may not be.

    ``signs`` are those of the residuals that do not fit, and 0 elsewhere. Such rows pull a slope
    if they lie to one side in its column, which outliers in y alone do only by chance.
    """
    values = cells.values[:, cells.measured]
    if not (values.size and signs.any()):
        return np.zeros(len(trusted), dtype=bool)
    usual = values[trusted]
    values = (values - usual.mean(axis=0)) / np.maximum(usual.std(axis=0), 1e-50)
    correlations = times(np.clip(values, -CUTOFF, CUTOFF).T, signs) / np.count_nonzero(signs)
    chance = -special.ndtri(_CLUSTER_BY_CHANCE / 2 / len(correlations)) / np.sqrt(
        np.count_nonzero(signs)
    )
    sides = np.sign(correlations) * (np.abs(correlations) > max(chance, _ASIDE))
    cluster: Mask = signs * times(values, sides) > _ASIDE * max(np.abs(sides).sum(), 1)
    return cluster
