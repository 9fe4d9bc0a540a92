"""Gram matrices of a working set, patched from those of the last set where that is cheaper.

Each is a lower triangle. A column is known by its position in the whole problem.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs, lapack

from ..._design.base import runs
from ..._support.types import Floats, Indices

# Below this size, a matrix is formed as quickly as it is patched.
_PATCHED = 100
# So many columns are added at a time.
_BLOCK = 256
# A column of variance 1 is made of others if they leave less of it than this.
_DEPENDENT = 1e-11


class ColumnGram:
    """``X'X``, in the precision of this ``dtype``."""

    def __init__(self, dtype: type) -> None:
        self.matrix: NDArray[Any] = np.empty((0, 0), dtype=dtype)
        self._positions: Indices = np.empty(0, dtype=np.intp)

    def update(self, X: NDArray[Any], positions: Indices) -> None:
        """Take these columns."""
        syrk, gemm = get_blas_funcs(["syrk", "gemm"], dtype=self.matrix.dtype)
        last, self._positions = self._positions, positions
        new = ~np.isin(positions, last, assume_unique=True)
        # Adding a column costs twice its share of the whole.
        if len(new) < _PATCHED or 3 * np.count_nonzero(new) > len(new):
            self.matrix = syrk(1.0, X, trans=True, lower=True)
            return
        places = last[:-1].searchsorted(positions)  # a new column's entries are overwritten
        self.matrix = self.matrix.T.take(places, axis=0).take(places, axis=1).T
        if new.any():
            cross = gemm(1.0, X, X[:, new], trans_a=True)
            self.matrix[:, new], self.matrix[new] = cross, cross.T


class RowGram:
    """``X diag(weights) X'``, in the precision of this ``dtype``."""

    def __init__(self, dtype: type) -> None:
        self.matrix: NDArray[Any] = np.empty((0, 0), dtype=dtype)
        self._last: tuple[NDArray[Any], Indices, Floats] | None = None

    def update(self, X: NDArray[Any], positions: Indices, weights: Floats) -> bool:
        """Take these columns and weights. Returns whether the matrix has changed."""
        last, self._last = self._last, (X, positions, weights.copy())
        if last and len(X) >= _PATCHED:
            kept, changes = np.isin(last[1], positions, assume_unique=True), weights.copy()
            changes[positions.searchsorted(last[1][kept])] -= last[2][kept]
            dropped = last[2] * ~kept
            if (count := np.count_nonzero(changes) + np.count_nonzero(dropped)) < np.count_nonzero(
                weights
            ):
                self._add(X, changes, 1.0)
                self._add(X, -changes, -1.0)
                self._add(last[0], dropped, -1.0)
                return bool(count)
        self.matrix = np.zeros((len(X), len(X)), dtype=self.matrix.dtype, order="F")
        self._add(X, weights, 1.0)
        return True

    def _add(self, X: NDArray[Any], weights: Floats, sign: float) -> None:
        """Add or subtract the columns of positive weight, a block at a time."""
        syrk, used = get_blas_funcs("syrk", dtype=self.matrix.dtype), np.flatnonzero(weights > 0)
        for part in runs(len(used), _BLOCK):
            block = X[:, used[part]].astype(self.matrix.dtype, copy=False)
            block *= np.sqrt(weights[used[part]]).astype(block.dtype)
            syrk(sign, block, 1.0, self.matrix, lower=True, overwrite_c=True)


def divider(gram: Floats, n: int) -> Callable[[Floats], Floats]:
    """Division by an upper Gram matrix of n rows, on as many columns as are independent."""
    factor, pivots, rank, _ = lapack.dpstrf(gram, tol=_DEPENDENT * n)
    factor, kept = np.asfortranarray(factor[:rank, :rank]), pivots[:rank] - 1

    def divide(v: Floats) -> Floats:
        solved = np.zeros(len(v))
        solved[kept] = lapack.dpotrs(factor, v[kept])[0]
        return solved

    return divide
