"""Whether neighbouring rows have alike errors, as those of a time series do.

With autocorrelations a in the errors and b in a column, at a lag of one row, a slope's variance is
about ``(1 + ab) / (1 - ab)`` times what independent rows give. So it takes both to harm a test.
"""

import numpy as np
from scipy import stats

from .._objective.problem import Problem
from .._support.types import Floats, Indices
from ..exceptions import DependenceWarning, RankGLWarning

# Independent errors are this many standard errors from no autocorrelation in 1 of 1,000 tables.
_CLEAR = 3.1
# From this product of the two, a test at 5% rejects over 6% of true nulls.
_HARMFUL = 0.05
# A block spans so many lengths of the errors' memory, but there are at least so many blocks.
_MEMORIES, _LEAST_BLOCKS = 5, 12


def autocorrelation_warnings(
    problem: Problem, columns: Indices, y: Floats, residuals: Floats, aligned: bool = False
) -> list[RankGLWarning]:
    """A warning if tests of these columns are too sure. The vectors are on the rows that count.

    Residuals that are ``aligned`` sum to about 0 in each level, so they may well alternate.
    """
    n = len(y)
    errors = float(_autocorrelations(stats.rankdata(residuals)[:, None])[0])
    errors = max(errors, 0) if aligned else errors
    if abs(errors) * np.sqrt(n) < _CLEAR or _is_sorted(y):
        return []
    blocks = map(problem.X.gather, problem.design.column_blocks(columns))
    if not any((errors * _autocorrelations(block) > _HARMFUL).any() for block in blocks):
        return []
    length = max(2, min(round(_MEMORIES / (1 - abs(errors))), n // _LEAST_BLOCKS))
    message = (
        f"Neighbouring rows have related errors (autocorrelation {errors:.2f}), as rows in time "
        "order or from one site do, so the p-values are too small. Give group_tests a label for "
        "each site as clusters or, for a time series, blocks of rows: "
        f"clusters=numpy.arange(len(y)) // {length}."
    )
    return [DependenceWarning(message)]


def _is_sorted(y: Floats) -> bool:
    """Whether the rows were sorted by y, or by whether it has its least value, such as 0.

    That makes independent rows' residuals alike, and changes no test.
    """
    above = y > y.min()
    keys = (y, 1.0 * above) if 4 * np.count_nonzero(~above) > len(y) else (y,)
    return any((steps >= 0).all() or (steps <= 0).all() for steps in map(np.diff, keys))


def _autocorrelations(block: Floats) -> Floats:
    block = block - block.mean(axis=0)
    block /= np.maximum(np.abs(block).max(axis=0), 1e-300)
    lagged, squares = np.einsum("ij,ij->j", block[1:], block[:-1]), np.sum(block**2, axis=0)
    correlations: Floats = lagged / np.maximum(squares, 1)
    return correlations
