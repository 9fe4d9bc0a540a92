"""A NumPy array of any real dtype and any strides, converted a tile at a time."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_blas_funcs

from .._blas import times
from .._ssn import sparse_product
from .._types import Floats, Indices
from .base import BLOCK_ENTRIES, Design, Moments, runs


class DenseDesign(Design):
    """X as a NumPy array."""

    def __init__(self, X: NDArray[Any]) -> None:
        super().__init__(X.shape)
        self._X = X
        self._row_major = abs(X.strides[0]) > abs(X.strides[1])
        self._blas_ready = X.dtype == np.float64 and X.flags.forc and X.flags.aligned

    @property
    def entries(self) -> int:
        return self._X.size

    def gather(self, columns: Indices) -> Floats:
        if self._blas_ready and not self._row_major:
            return np.asfortranarray(self._X[:, columns])
        gathered = np.empty((self.n, len(columns)), order="F")
        for rows, part in self._tiles(len(columns)):
            gathered[rows, part] = self._X[rows, _as_slice(columns[part])]
        return gathered

    def times(self, coef: Floats) -> Floats:
        active = np.flatnonzero(coef)
        if self._blas_ready and 4 * len(active) > self.p:
            return times(self._X, coef)
        if self._blas_ready and self._X.flags.f_contiguous:
            return sparse_product(self._X, coef)
        fitted = np.zeros(self.n)
        for rows, part in self._tiles(len(active)):
            fitted[rows] += times(self._X[rows, active[part]].astype(float), coef[active[part]])
        return fitted

    def correlate_many(
        self, vectors: NDArray[np.float32], columns: Indices, moments: Moments
    ) -> NDArray[np.floating[Any]]:
        means, deviations = moments.means[columns], moments.deviations[columns]
        if np.all((deviations == 0) | ((deviations > 1e-15) & (deviations < 1e15))):
            with np.errstate(over="ignore"):
                products = self._centred_product(vectors, columns, means)
            if np.isfinite(products[0]).all():  # else a row of weight 0 is beyond float32
                return products
        return self._centred_product(vectors.astype(np.float64), columns, means)

    def _centred_product(
        self, vectors: NDArray[np.floating[Any]], columns: Indices, means: Floats
    ) -> NDArray[np.floating[Any]]:
        """``V'(X - means)`` in the precision of V. The subtraction is done in float64."""
        gemm = get_blas_funcs("gemm", dtype=vectors.dtype)
        products = np.empty((vectors.shape[1], len(columns)), dtype=vectors.dtype, order="F")
        for part in runs(len(columns), 16 * BLOCK_ENTRIES // self.n):
            block = self._X[:, _as_slice(columns[part])]
            centred = np.empty_like(block, dtype=vectors.dtype)
            np.subtract(block, means[part], out=centred, casting="same_kind")
            flipped = not centred.flags.f_contiguous
            operand = centred.T if flipped else centred
            gemm(
                1, vectors, operand, c=products[:, part], trans_a=1, trans_b=flipped, overwrite_c=1
            )
        return products

    def _product(self, v: Floats) -> Floats:
        if self._blas_ready:
            return times(self._X.T, v)
        result = np.zeros(self.p)
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, part in self._tiles(self.p):
                result[part] += times(self._X[rows, part].astype(float).T, v[rows])
        return result

    def _rows(self, rows: Indices) -> Floats:
        return np.asarray(self._X[_as_slice(rows)], dtype=np.float64)

    def _quick_moments(self, shares: Floats) -> tuple[Moments, Indices]:
        origin = self._X[shares.argmax()].astype(np.float64)
        first, second = np.zeros(self.p), np.zeros(self.p)
        for rows, part in self._tiles(self.p):
            tile = np.subtract(self._X[rows, part], origin[part], dtype=np.float64)
            first[part] += times(tile.T, shares[rows])
            second[part] += times(np.square(tile, out=tile).T, shares[rows])
        variances = second - first**2
        doubtful = np.flatnonzero(~((variances > 1e-280) & (variances < 1e280)))
        return Moments(origin + first, np.sqrt(variances)), doubtful

    def _tiles(self, width: int) -> Iterator[tuple[slice, slice]]:
        """Rows and columns of cache-sized tiles of an n by ``width`` matrix laid out like X."""
        if self._row_major:
            across = max(1, min(width, 1024))
            return product(runs(self.n, BLOCK_ENTRIES // across), runs(width, across))
        down = min(self.n, BLOCK_ENTRIES)
        return product(runs(self.n, down), runs(width, BLOCK_ENTRIES // down))


def _as_slice(indices: Indices) -> slice | Indices:
    """Consecutive indices as a slice, which NumPy reads without copying."""
    if len(indices) and np.all(np.diff(indices) == 1):
        return slice(indices[0], indices[-1] + 1)
    return indices
