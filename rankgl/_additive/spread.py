"""Weights that even out the rows: less for a wide spread of errors, and little for an outlier."""

import numpy as np

from .._objective.robust import quantile
from .._objective.rows import as_rows
from .._objective.score_functions import Pinball
from .._support.blas import times
from .._support.types import Floats
from .working import WorkingModel

# With more rows than this the weights no longer lower the error, and would only cost time.
_MOST_ROWS = 10_000
# The spread is measured in bins of the fitted value that have so many rows, and so many at most.
_ROWS_PER_BIN, _MOST_BINS = 60, 10
# There a residual counts as at most so many times the median one.
_CAP = 3.0
# This share of the overall spread is added to that of each bin, so that none is 0.
_FLOOR = 0.1
# A row's weight is halved at a residual of so many spreads, and falls by this power beyond.
_OUTLYING, _STEEPNESS = 16.0, 8


def variance_weights(model: WorkingModel) -> Floats | None:
    """A factor on each row's weight, or None where that would not help. The rule is ours.

    It is one over the root of the spread at the row's fitted value. One over the spread itself
    would be efficient if the model were right (Koenker and Zhao 1994). But a wide spread is partly
    misfit, and those rows would then be given up.

    A gross outlier still adds its bounded score to the noise, so it is weighed down too. That is
    left out for a quantile, which it would shift.
    """
    sizes = np.abs(model.residuals - quantile(model.residuals, model.rows))
    if len(sizes) > _MOST_ROWS or not quantile(sizes, model.rows):
        return None
    spread = _spread(model, sizes)
    weights: Floats = spread**-0.5
    if not isinstance(model.scores, Pinball):
        excess = sizes / (_OUTLYING * np.maximum(spread, spread.mean()))
        weights /= 1 + np.minimum(excess, 2) ** _STEEPNESS
    return weights


def _spread(model: WorkingModel, sizes: Floats) -> Floats:
    """A robust mean of the residuals' sizes near each row's fitted value."""
    fitted, count = times(model.A, model.b), min(len(sizes) // _ROWS_PER_BIN, _MOST_BINS)
    edges = np.unique([quantile(fitted, model.rows, k / count) for k in range(1, count)])
    bins, centres, spreads = np.searchsorted(edges, fitted), [], []
    for own in (bins == index for index in np.unique(bins)):
        rows = as_rows(int(own.sum()), model.masses[own])
        capped = np.minimum(sizes[own], _CAP * quantile(sizes[own], rows))
        centres.append(quantile(fitted[own], rows))
        spreads.append(np.average(capped, weights=rows.masses))
    spread: Floats = np.interp(fitted, centres, spreads)
    return spread + _FLOOR * quantile(sizes, model.rows)
