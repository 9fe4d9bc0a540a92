"""Factors among the columns of a matrix, whether we coded them or the user did."""

from typing import Any, NamedTuple

import numpy as np

from .._support.types import Indices
from .columns import Partition


class Indicators(NamedTuple):
    """Neighbouring columns of 0 and 1, of which no two are 1 in the same row.

    ``codes`` has the level of each row, from 0 up. The rows that have no 1 are a level too.
    """

    span: slice
    codes: Indices


def families_of(variables: Partition, groups: Partition) -> Indices:
    """For each column, a number for its factor or else its group. Lone columns share one."""
    in_factor, in_group = (own.sizes[own.group_of] > 1 for own in (variables, groups))
    return np.where(in_factor, 1 + variables.group_of, np.where(in_group, -1 - groups.group_of, 0))


def indicator_runs(matrix: Any, families: Indices, least: int = 1) -> list[Indicators]:
    """The runs of at ``least`` so many columns that have a 1 in half of the rows or more.

    The matrix is in compressed columns, and stores no zeros. A run keeps to one of the families,
    or a dummy just before a factor would take in the levels that it happens to miss.
    """
    n, p = matrix.shape
    others = np.r_[0, np.cumsum(matrix.data != 1)][matrix.indptr]
    binary, owners = np.diff(others) == 0, np.full(n, -1)
    found, start = [], 0
    for column in range(p + 1):
        rows = matrix.indices[matrix.indptr[column] : matrix.indptr[min(column + 1, p)]]
        alike = column < p and binary[column] and families[column] == families[start]
        if not alike or (owners[rows] >= start).any():
            if column - start >= least and 2 * np.count_nonzero(owners >= start) >= n:
                codes = np.unique(np.maximum(owners, start - 1), return_inverse=True)[1]
                found.append(Indicators(slice(start, column), codes))
            start = column if column == p or binary[column] else column + 1
        if column >= start:
            owners[rows] = column
    return found
