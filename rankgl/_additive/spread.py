"""Weights for rows whose errors spread more, or less, as the fitted value grows."""

import numpy as np

from .._objective.robust import quantile
from .._objective.rows import as_rows
from .._objective.score_functions import Pinball
from .._support.types import Floats
from .working import WorkingModel

# The spread is measured in bins of the fitted value that have so many rows, and so many at most.
_ROWS_PER_BIN, _MOST_BINS = 60, 10
# A residual counts as at most so many times its bin's median one.
_FURTHEST = 3.0
# This share of the overall spread is added to that of each bin, so that none is 0.
_FLOOR = 0.1
# With more rows than this the weights no longer lower the error, and would only cost time.
_MOST_ROWS = 10_000
_POWER = 0.5
_OUTLYING, _STEEP = 14.0, 8


def evening_weights(model: WorkingModel) -> Floats | None:
    """One over the root of each row's spread, or None where that would not help.

    One over the spread itself would be efficient if the model were right (Koenker and Zhao 1994).
    But a wide spread is partly misfit, and those rows would then be given up.
    """
    fitted, count = model.y - model.residuals, min(len(model.y) // _ROWS_PER_BIN, _MOST_BINS)
    sizes = np.abs(model.residuals - quantile(model.residuals, model.rows))
    overall = quantile(sizes, model.rows)
    if len(fitted) > _MOST_ROWS or not overall or not np.ptp(fitted):
        return None
    edges = np.unique([quantile(fitted, model.rows, k / count) for k in range(1, count)])
    bins, centres, spreads = np.searchsorted(edges, fitted), [], []
    for own in (bins == index for index in np.unique(bins)):
        rows = as_rows(int(own.sum()), model.masses[own])
        capped = np.minimum(sizes[own], _FURTHEST * quantile(sizes[own], rows))
        centres.append(quantile(fitted[own], rows))
        spreads.append(np.average(capped, weights=rows.masses) + _FLOOR * overall)
    spread = np.interp(fitted, centres, spreads)
    weights: Floats = spread**-_POWER
    if not isinstance(model.scores, Pinball):
        weights /= 1 + (sizes / (_OUTLYING * np.maximum(spread, spread.mean()))) ** _STEEP
    return weights
