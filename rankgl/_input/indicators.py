"""Factors among the columns of a matrix, whether we coded them or the user did."""

from typing import Any, NamedTuple

import numpy as np

from .._support.types import Indices


class Indicators(NamedTuple):
    """Neighbouring columns of 0 and 1, of which no two are 1 in the same row.

    ``codes`` has the level of each row, from 0 up. The rows that have no 1 are a level too.
    """

    span: slice
    codes: Indices


def indicator_runs(matrix: Any, least: int = 1) -> list[Indicators]:
    """The runs of at ``least`` so many columns that have a 1 in half of the rows or more.

    The matrix is in compressed columns, and stores no zeros.
    """
    n, p = matrix.shape
    others = np.r_[0, np.cumsum(matrix.data != 1)][matrix.indptr]
    binary, owners = np.diff(others) == 0, np.full(n, -1)
    found, start = [], 0
    for column in range(p + 1):
        rows = matrix.indices[matrix.indptr[column] : matrix.indptr[min(column + 1, p)]]
        if column == p or not binary[column] or (owners[rows] >= start).any():
            if column - start >= least and 2 * np.count_nonzero(owners >= start) >= n:
                codes = np.unique(np.maximum(owners, start - 1), return_inverse=True)[1]
                found.append(Indicators(slice(start, column), codes))
            start = column if column == p or binary[column] else column + 1
        if column >= start:
            owners[rows] = column
    return found
