"""A NumPy array or memory map of any real dtype and any strides, converted a tile at a time."""

import itertools
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from .._ssn import sparse_product
from .._support.blas import gram, product, symmetric, times
from .._support.types import Floats, Indices, Mask, Singles
from ._columns import add_totals
from .base import BLOCK_ENTRIES, ColumnStats, Design, net_wins, runs
from .filling import Filling
from .local import LocalDesign
from .mapped import View, as_view, reopens_alike
from .windows import Vectors, Windows

# The tile of a product with many vectors: 16 MB in single precision.
_PRODUCT_ENTRIES, _PRODUCT_ROWS = 2**22, 2**14
# The rows of ``Windows`` are written just before they are read, so a tile should stay in cache.
_WINDOW_ROWS = 2**9
# Up to so many columns, writing those rows costs more than Fourier transforms would.
_NARROW = 64
_ALL = slice(None)


class DenseDesign(LocalDesign):
    """X as a NumPy array. A ``filling`` is applied to each tile as it is read."""

    streams = True

    def __init__(self, X: NDArray[Any], filling: Filling | None = None) -> None:
        super().__init__(X.shape, X.dtype)
        self._X, self._filling = X, filling
        self._row_major = abs(X.strides[0]) > abs(X.strides[1])
        self._blas_ready = (
            X.dtype == np.float64 and X.flags.forc and X.flags.aligned and not filling
        )

    def filled(self, filling: Filling) -> Design:
        if self._blas_ready and as_view(self._X) is None:  # BLAS is several times as fast on a copy
            return DenseDesign(filling.apply(self._X, np.arange(self.p)))
        return DenseDesign(self._X, filling)

    def _cells(self, rows: slice | Indices, columns: slice | Indices) -> NDArray[Any]:
        """A part of X, which may be a view. At least one of the two is a slice."""
        cells = self._X[rows, columns]
        if not self._filling:
            return cells
        places = np.arange(*columns.indices(self.p)) if isinstance(columns, slice) else columns
        return self._filling.apply(cells, places)

    def portable(self) -> bool:
        return reopens_alike(self._X)

    def __copy__(self) -> "DenseDesign":
        other = object.__new__(type(self))
        vars(other).update(vars(self))  # unlike a pickle, it does not open a memory map again
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_X": as_view(self._X) or self._X}

    def __setstate__(self, state: dict[str, Any]) -> None:
        X = state["_X"]
        vars(self).update(state, _X=X.array() if isinstance(X, View) else X)

    @property
    def entries(self) -> int:
        return self._X.size

    def _gather(self, columns: Indices) -> Floats:
        if self._blas_ready and not self._row_major:
            return np.asfortranarray(self._X[:, columns])
        gathered = np.empty((self.n, len(columns)), order="F")
        for rows, part in self._tiles(len(columns)):
            wanted = _as_slice(columns[part])
            if self._blas_ready and not isinstance(wanted, slice):  # several times as fast
                gathered[rows, part] = self._X[rows].take(wanted, axis=1)
            else:
                gathered[rows, part] = self._cells(rows, wanted)
        return gathered

    def leanings(self, first: Indices, second: Indices, columns: Indices) -> Indices:
        if 8 * len(columns) < self.p:
            return super().leanings(first, second, columns)
        rows, wins = np.r_[first, second], np.empty(self.p, dtype=np.intp)
        for part in runs(self.p, BLOCK_ENTRIES // len(rows)):
            block = self._take(rows, part)
            wins[part] = net_wins(block[: len(first)], block[len(first) :])
        return wins[columns]

    def _take(self, rows: Indices, columns: slice) -> NDArray[Any]:
        if self._X.flags.f_contiguous and not self._filling:  # then this is several times as fast
            return self._X[:, columns].T.take(rows, axis=1).T
        return self._cells(rows, columns)

    def column_runs(self, count: int) -> Iterator[slice]:
        # In a row-major array, neighbouring columns share their cache lines and pages.
        return runs(count, max(BLOCK_ENTRIES // self.n, 256 * self._row_major))

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        size = max(BLOCK_ENTRIES // self.n, 8 * self._row_major)
        return (columns[part] for part in runs(len(columns), size))

    def _times(self, coef: Floats) -> Floats:
        if self._blas_ready and self._known_finite and self._X.size <= BLOCK_ENTRIES // 4:
            return times(self._X, coef)
        active = np.flatnonzero(coef != 0)
        if self._blas_ready and self._X.flags.f_contiguous and 2 * len(active) <= self.p:
            return sparse_product(self._X, coef)
        if self._blas_ready and 4 * len(active) > self.p:
            return times(self._X, coef)
        fitted = np.zeros(self.n)
        for rows, part in self._tiles(len(active)):
            fitted[rows] += times(self._cells(rows, active[part]).astype(float), coef[active[part]])
        return fitted

    def _worth_transforming(self, columns: Indices) -> Mask:
        return np.full(len(columns), self.p <= _NARROW)

    def _products(self, vectors: Vectors, columns: Indices) -> Singles:
        products = np.zeros((vectors.shape[1], len(columns)), dtype=np.float32, order="F")
        windows = isinstance(vectors, Windows)
        height = min(self.n, _WINDOW_ROWS if windows else _PRODUCT_ROWS)
        for part in runs(len(columns), _PRODUCT_ENTRIES // height):
            wanted = _as_slice(columns[part])
            for rows in runs(self.n, height):
                tile = self._cells(rows, wanted).astype(np.float32, copy=False)
                flipped = self._row_major
                blas.sgemm(
                    1.0,
                    vectors[rows, :].T if windows else vectors[rows, :],
                    tile.T if flipped else tile,
                    1.0,
                    products[:, part],
                    trans_a=not windows,
                    trans_b=flipped,
                    overwrite_c=True,
                )
        return products

    def _product(self, v: Floats) -> Floats:
        if self._blas_ready:
            return times(self._X.T, v)
        order: Literal["C", "F"] = "C" if self._row_major else "F"
        result, space = np.zeros(self.p), np.empty(min(self.entries, BLOCK_ENTRIES))
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, part in self._tiles(self.p):
                source = self._cells(rows, part)
                tile = space[: source.size].reshape(source.shape, order=order)
                np.copyto(tile, source)  # a new tile each time would cost page faults
                result[part] += times(tile.T, v[rows])
        return result

    def _matrix_product(self, matrix: Floats, transposed: bool) -> Floats:
        if matrix.shape[1] == 1 or not self._blas_ready:
            return np.array([(self._product if transposed else self._times)(v) for v in matrix.T]).T
        return product(self._X.T if transposed else self._X, matrix)

    def _many_rows(self, rows: Indices) -> Floats:
        return np.asarray(self._take(rows, _ALL), dtype=np.float64)

    def _rows(self, rows: Indices) -> Floats:
        return np.asarray(self._cells(_as_slice(rows), _ALL), dtype=np.float64)

    def _covariances(self, shares: Floats, means: Floats) -> Floats:
        upper, even = np.zeros((self.p, self.p), order="F"), shares.min() == shares.max()
        for rows in runs(self.n, max(BLOCK_ENTRIES // self.p, _WINDOW_ROWS)):
            tile = np.subtract(self._cells(rows, _ALL), means, dtype=np.float64)
            if not even:
                tile *= np.sqrt(shares[rows, None])
            upper += gram(tile)
        return symmetric(upper * shares[0] if even else upper)

    def _quick_stats(self, shares: Floats) -> ColumnStats:
        origin = self._rows(np.array([shares.argmax()]))[0].copy()
        totals = np.column_stack([np.zeros((self.p, 2)), origin, origin])
        for rows, part in [(_ALL, _ALL)] if self._blas_ready else self._tiles(self.p):
            tile = self._cells(rows, part).astype(np.float64, copy=not self._blas_ready)
            add_totals(tile, shares[rows], origin[part], totals[part])
        first, second = totals.T[:2]
        variances = second - first**2
        sound = (variances > 1e-280) & (variances < 1e280)
        return ColumnStats(
            origin + first, np.sqrt(np.where(sound, variances, np.nan)), *totals.T[2:].copy()
        )

    def _tiles(self, width: int) -> Iterator[tuple[slice, slice]]:
        """Rows and columns of cache-sized tiles of an n by ``width`` matrix laid out like X."""
        if self._row_major:
            across = max(1, min(width, 1024, BLOCK_ENTRIES))
            return itertools.product(runs(self.n, BLOCK_ENTRIES // across), runs(width, across))
        down = min(self.n, BLOCK_ENTRIES)
        return itertools.product(runs(self.n, down), runs(width, BLOCK_ENTRIES // down))


def _as_slice(indices: Indices) -> slice | Indices:
    """Consecutive indices as a slice, which NumPy reads without copying."""
    if len(indices) and np.all(np.diff(indices) == 1):
        return slice(indices[0], indices[-1] + 1)
    return indices
