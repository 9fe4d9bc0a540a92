"""Finding and filling the empty cells of a dense or sparse matrix, which is never written to."""

from typing import Any

import numpy as np
from scipy import sparse

from .._design.base import BLOCK_ENTRIES, runs
from .._support.types import Floats, Indices


def first_gaps(matrix: Any, empty_too: bool) -> dict[int, int]:
    """For each column that has one, the first row with an infinity or, if ``empty_too``, a NaN."""
    rows = {}
    for column in _suspects(matrix).tolist():
        values = _dense(matrix[:, [column]])[:, 0]
        if (gaps := ~np.isfinite(values) if empty_too else np.isinf(values)).any():
            rows[column] = int(gaps.argmax())
    return rows


def medians(matrix: Any, weights: Floats | None) -> Floats:
    """The weighted median of each column's filled cells, or NaN if it has none."""
    n, width = matrix.shape
    weights = np.ones(n) if weights is None else weights / weights.max()
    found = np.empty(width)
    for part in runs(width, BLOCK_ENTRIES // n):
        block = _dense(matrix[:, part]).T.astype(np.float64)
        block[:, weights == 0] = np.nan
        order = block.argsort(axis=1)  # NaN comes last
        ranked = np.take_along_axis(block, order, axis=1)
        below = np.cumsum(np.where(np.isnan(ranked), 0, weights[order]), axis=1)
        low, high = (
            ranked[np.arange(len(block)), np.argmax(below >= share * below[:, -1:], axis=1)]
            for share in (0.5 - 1e-12, 0.5 + 1e-12)
        )
        found[part] = low / 2 + high / 2
    return found


def filled(matrix: Any, values: Floats) -> Any:
    """The matrix with each column's value in its empty cells: a copy, if there are any."""
    if not len(_suspects(matrix)):
        return matrix
    if not sparse.issparse(matrix):
        return np.where(np.isnan(matrix), values, matrix)
    matrix = matrix.astype(np.float64)
    stand_ins = np.repeat(values, np.diff(matrix.indptr))
    matrix.data = np.where(np.isnan(matrix.data), stand_ins, matrix.data)
    return matrix


def _suspects(matrix: Any) -> Indices:
    """The columns whose sums are not finite."""
    if matrix.dtype.kind != "f":
        return np.empty(0, dtype=np.intp)
    with np.errstate(all="ignore"):
        return np.flatnonzero(~np.isfinite(matrix.sum(axis=0)))


def _dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
