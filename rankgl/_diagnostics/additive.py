"""An additive fit that ties in y hold flat, though the midranks show an effect."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from .._additive.blocks import Main
from .._additive.smoothing import pulls
from .._local.ties import tie_step, tied_share
from .._support.types import Floats
from ..exceptions import RankGLWarning, TiesWarning
from .ties import FALSE_ALARM, MANY_TIES, jitter_advice

# A fit is flat if it varies by less than this share of the step between y's values.
_FLAT = 0.05


def flat_fit_doubts(
    y: Floats, fitted: Floats, mains: Sequence[Main], midranks: Floats
) -> list[RankGLWarning]:
    """``midranks`` are the scores of y itself, as in ``ties``."""
    if not (mains and MANY_TIES <= tied_share(y) < 1):
        return []
    if np.ptp(np.quantile(fitted, [0.05, 0.95])) > _FLAT * tie_step(y):
        return []
    # The null variance is summed row by row, since a few rows may hold most of the scores.
    pull = pulls(mains, midranks)
    strongest = mains[int(pull.argmax())]
    squares = strongest.variables[0].totals(midranks**2) @ np.sum(strongest.table**2, axis=0)
    if pull.max() ** 2 <= chdtri(1, FALSE_ALARM / len(mains)) * squares:
        return []
    message = (
        f"Ties in y hold the model flat, though the ranks of y show an effect. {jitter_advice(y)}."
    )
    return [TiesWarning(message)]
