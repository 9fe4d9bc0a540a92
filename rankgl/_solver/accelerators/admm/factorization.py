"""ADMM's one factorization: that of its least-squares step on a working set."""

import numpy as np
from scipy.linalg import cho_factor, lapack

from ...._support.blas import threads_for
from ...._support.types import Floats, Indices, Singles
from ...subproblem import Subproblem
from ..gram import ColumnGram, RowGram
from ._steps import Cholesky, Inverse, LeastSquares

# Up to this size the matrix is inverted in double precision. A larger one is factored in single.
INVERTED = 300


class Factorization:
    """It keeps a copy of the last columns in single precision, and their Gram matrix."""

    def __init__(self) -> None:
        self._X: Singles = np.empty((0, 0), dtype=np.float32)
        self._positions: Indices = np.empty(0, dtype=np.intp)
        self._gram: ColumnGram | RowGram = ColumnGram(np.float64)
        self._last: tuple[Floats, LeastSquares] | None = None

    def least_squares(self, sub: Subproblem, ratios: Floats) -> LeastSquares:
        """The step on this working set, whose columns take ``ratios`` times the plain length."""
        n, positions, last, self._last = sub.n, sub.columns.positions, self._last, None
        same = np.array_equal(positions, self._positions)
        if not (same and last and np.array_equal(ratios, last[0])):
            if not same:
                self._take(sub)
            if isinstance(self._gram, RowGram):
                self._gram.update(self._X, positions, ratios / n)
            matrix = self._gram.matrix.copy(order="F")
            matrix.T.flat[:: len(matrix) + 1] += 1 if sub.width > n else n / ratios
            factor, _ = cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)
            inverse = Inverse(inverted(factor)) if len(factor) <= INVERTED else Cholesky(factor)
            last = ratios.copy(), LeastSquares(self._X, ratios / n, inverse)
        self._last = last
        return last[1]

    def _take(self, sub: Subproblem) -> None:
        kind = RowGram if sub.width > sub.n else ColumnGram
        dtype = np.float64 if min(sub.n, sub.width) <= INVERTED else np.float32
        if not (isinstance(self._gram, kind) and self._gram.matrix.dtype == dtype):
            self._gram = kind(dtype)
        del self._X  # before the next is allocated
        self._X, self._positions = sub.X.astype(np.float32), sub.columns.positions
        if isinstance(self._gram, ColumnGram):
            self._gram.update(self._X, self._positions)


def inverted(factor: Floats) -> Floats:
    """The lower triangle of a matrix's inverse, from its lower Cholesky factor."""
    with threads_for(0):  # on more threads it would round in another way
        return np.asarray(lapack.dpotri(factor, lower=True, overwrite_c=True)[0])
