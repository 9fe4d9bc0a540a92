"""Responses that lines and factors fit without error, as when y is a total of other columns.

The search takes its own shrinkage for noise there, and fits that with hundreds of columns. The last
fit would then take minutes. The rule is ours.
"""

import numpy as np
from scipy import linalg

from .._support.blas import times
from .._support.types import Floats
from .working import WorkingModel

# It is tried if tau is under this share of y's spread, and with so many rows to a column.
_LITTLE_NOISE, _ROWS_PER_COLUMN = 0.03, 4
# This share of the rows may miss, unless the search's terms explain that share of their error.
_EXCEPTIONS, _EXPLAINED = 0.05, 0.02
# An error or an effect under this share of y's spread is rounding.
_ROUNDING = 1e-9


def prefer_exact_fit(model: WorkingModel) -> None:
    """Take least squares on the lines and factors instead, if it is exact on nearly all rows."""
    columns = np.repeat(model.straight, model.widths)
    if model.tau > _LITTLE_NOISE or not 0 < _ROWS_PER_COLUMN * columns.sum() <= len(model.y):
        return
    A = model.A[:, columns]
    misses = searched = _sizes(model.residuals)
    for _ in range(2):  # the search's own residuals may hide an exception
        rows = misses <= np.quantile(misses, 1 - _EXCEPTIONS)
        centred = A[rows] - A[rows].mean(axis=0)
        b = linalg.lstsq(centred, model.y[rows], cond=_ROUNDING, check_finite=False)[0]
        misses = _sizes(model.y - times(A, b))
    missed = misses > _ROUNDING
    unexplained = searched[missed].sum() >= (1 - _EXPLAINED) * misses[missed].sum()
    if unexplained and not missed[rows].any():
        model.keep(model.straight)
        model.b = b
        model.keep(model.lengths > _ROUNDING)
        model.refit(steps=0)


def _sizes(residuals: Floats) -> Floats:
    sizes: Floats = np.abs(residuals - np.median(residuals))
    return sizes
