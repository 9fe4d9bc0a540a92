"""Finding and filling the empty cells of a dense or sparse matrix, which is never written to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._design.base import BLOCK_ENTRIES, runs
from .._support.types import Floats, Indices

# The cure for empty cells, in a call that has this argument.
FILLING = ' A fit with unknown="average" fills empty cells.'
# Where half of the weight falls between two rows, up to rounding, the median is their midpoint.
_HALVES = 0.5 - 1e-12, 0.5 + 1e-12


def first_gaps(matrix: Any, empty_too: bool) -> dict[int, int]:
    """For each column that has one, the first row with an infinity or, if ``empty_too``, a NaN."""
    rows = {}
    for column in _suspects(matrix).tolist():
        values = dense(matrix[:, [column]])[:, 0]
        if (gaps := ~np.isfinite(values) if empty_too else np.isinf(values)).any():
            rows[column] = int(gaps.argmax())
    return rows


def empty_rows(matrix: Any) -> Iterator[tuple[int, Indices]]:
    """Each column that has a NaN, with the rows in which it does."""
    for column in _suspects(matrix).tolist():
        if len(rows := np.flatnonzero(np.isnan(dense(matrix[:, [column]])))):
            yield column, rows


def medians(matrix: Any, weights: Floats | None) -> Floats:
    """The weighted median of each column's filled cells, or NaN if it has none."""
    n, width = matrix.shape
    weights = np.ones(n) if weights is None else weights / weights.max()
    found, columns = np.zeros(width), np.arange(width)
    if sparse.issparse(matrix):  # a column that is 0 in most rows needs no sorting
        columns = np.flatnonzero((matrix != 0).T @ weights >= 0.49 * weights.sum())
    for part in runs(len(columns), BLOCK_ENTRIES // n):
        block = dense(matrix[:, columns[part]]).T.astype(np.float64, order="C")
        block[:, weights == 0] = np.nan
        if np.ptp(weights[weights > 0]):
            order = block.argsort(axis=1)  # NaN comes last
            ranked = np.take_along_axis(block, order, axis=1)
            below = np.cumsum(np.where(np.isnan(ranked), 0, weights[order]), axis=1)
            middle = [np.argmax(below >= share * below[:, -1:], axis=1) for share in _HALVES]
        else:
            ranked, counts = np.sort(block), np.count_nonzero(~np.isnan(block), axis=1)
            middle = [(counts - 1) // 2, counts // 2]
        low, high = ranked[np.arange(len(block)), middle]
        found[columns[part]] = low / 2 + high / 2
    return found


def filled(matrix: Any, values: Floats) -> Any:
    """The matrix with each column's value in its empty cells: a copy, if there are any."""
    if not len(_suspects(matrix)):
        return matrix
    if not sparse.issparse(matrix):
        return np.where(np.isnan(matrix), values, matrix)
    matrix = sparse.csc_array(matrix).astype(np.float64)
    matrix.sum_duplicates()
    stand_ins = np.repeat(values, np.diff(matrix.indptr))
    matrix.data = np.where(np.isnan(matrix.data), stand_ins, matrix.data)
    return matrix


def _suspects(matrix: Any) -> Indices:
    """The columns whose sums are not finite."""
    if matrix.dtype.kind != "f":
        return np.empty(0, dtype=np.intp)
    with np.errstate(all="ignore"):
        return np.flatnonzero(~np.isfinite(matrix.sum(axis=0)))


def dense(matrix: Any) -> Any:
    """The matrix as an array."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix
