"""A SciPy sparse matrix. Only gathered columns are ever made dense."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._ssn import window_products
from .._support.blas import dot, gram, symmetric
from .._support.types import Floats, Indices, Mask
from .base import BLOCK_ENTRIES, ColumnStats, Design
from .filling import Filling
from .local import LocalDesign
from .mapped import reopens_alike
from .windows import Vectors, Windows

# A column is as dear to multiply as to transform once one in so many of its entries is stored.
_FULL_ENOUGH = 6
# Columns of this length are copied faster one by one than by SciPy.
_LONG = 4000
# A pass over the columns is the better way to one in so many of the rows, or more.
_ONE_PASS = 32


class SparseDesign(LocalDesign):
    """X in compressed columns. Any other format costs one copy of the stored entries."""

    streams = True

    def __init__(self, X: Any) -> None:
        super().__init__(X.shape, X.dtype)
        self._X = sparse.csc_array(X)
        if not self._X.has_canonical_format:
            self._X = self._X.copy()  # the next line sorts in place
            self._X.sum_duplicates()

    def filled(self, filling: Filling) -> Design:
        X, data = self._X, self._X.data.astype(np.float64)
        empty = np.flatnonzero(np.isnan(data))
        data[empty] = filling.values[np.searchsorted(X.indptr, empty, side="right") - 1]
        whole = sparse.csc_array((data, X.indices, X.indptr), X.shape)
        if not filling.codes:
            return SparseDesign(whole)
        # A code of 0 is not stored, so the columns that hold codes are replaced whole.
        coded, order = np.array(list(filling.codes)), np.arange(self.p)
        order[coded] = self.p + np.arange(len(coded))
        new = [sparse.csc_array(filling.apply(cells, part)) for part, cells in self.scan(coded)]
        return SparseDesign(sparse.hstack([whole, *new], format="csc")[:, order])

    def leanings(self, first: Indices, second: Indices, columns: Indices) -> Indices:
        block = self._X[:, columns]
        signs = (block[first].astype(np.float64) - block[second]).sign()
        return np.asarray(signs.sum(axis=0), dtype=np.intp)

    def portable(self) -> bool:
        return all(map(reopens_alike, (self._X.data, self._X.indices, self._X.indptr)))

    @property
    def entries(self) -> int:
        return int(self._X.nnz) + self.p

    def compressed(self, columns: Indices) -> Any:
        block = self._X[:, columns].astype(np.float64)
        block.eliminate_zeros()
        return block

    def filled_columns(self) -> Indices:
        return np.flatnonzero(2 * np.diff(self._X.indptr) >= self.n)

    def _gather(self, columns: Indices) -> Floats:
        if self.n < _LONG:
            return np.asarray(self._X[:, columns].astype(np.float64).toarray(order="F"))
        gathered, X = np.zeros((self.n, len(columns)), order="F"), self._X
        for out, first, stop in zip(
            gathered.T, X.indptr[columns], X.indptr[columns + 1], strict=True
        ):
            out[X.indices[first:stop]] = X.data[first:stop]
        return gathered

    def _times(self, coef: Floats) -> Floats:
        active = np.flatnonzero(coef)
        if self._X.dtype == np.float64 and 4 * np.diff(self._X.indptr)[active].sum() > self._X.nnz:
            return np.asarray(self._X @ coef)
        return np.asarray(self._X[:, active] @ coef[active], dtype=np.float64)

    def _worth_transforming(self, columns: Indices) -> Mask:
        return np.asarray(_FULL_ENOUGH * np.diff(self._X.indptr)[columns] > self.n)

    def _products(self, vectors: Vectors, columns: Indices) -> Floats:
        block = self._X[:, columns].astype(np.float64, copy=False)
        if isinstance(vectors, Windows):
            stored = block.data, block.indices.astype(np.intp), block.indptr.astype(np.intp)
            return window_products(*stored, vectors.values, vectors.offsets, vectors.count)
        precise = np.ascontiguousarray(vectors, dtype=np.float64)
        return np.asfortranarray((block.T @ precise).T)

    def _product(self, v: Floats) -> Floats:
        if self._X.dtype == np.float64:
            return np.asarray(self._X.T @ v)
        return np.concatenate([block.T @ v for block in self._blocks()])

    def _matrix_product(self, matrix: Floats, transposed: bool) -> Floats:
        return np.asarray(self._by_rows.T @ matrix if transposed else self._by_rows @ matrix)

    def sums(self, weights: Any) -> Floats:
        self.passes += 1
        return np.asarray((sparse.csr_array(weights) @ self._by_rows).toarray())

    def _many_rows(self, rows: Indices) -> Floats:
        if _ONE_PASS * len(rows) >= self.n:
            return self._rows(rows)
        return np.asarray(self._by_rows[rows].toarray())

    @cached_property
    def _by_rows(self) -> Any:
        """A second copy of the stored entries."""
        return sparse.csr_array(self._X, dtype=np.float64)

    def _rows(self, rows: Indices) -> Floats:
        return np.asarray(self._X[rows].toarray(), dtype=np.float64)

    def _covariances(self, shares: Floats, means: Floats) -> Floats:
        # Columns whose means would cancel are centred, and so made dense. Most are nearly full.
        full = np.flatnonzero(self._X.astype(bool).T @ shares > 0.5)
        rest = np.setdiff1d(np.arange(self.p), full)
        block, others = self._gather(full), self._X[:, rest].astype(np.float64)
        roots = np.sqrt(shares)
        block -= means[full]
        block *= roots[:, None]
        others.data *= roots[others.indices]
        covariances = np.empty((self.p, self.p))
        covariances[np.ix_(full, full)] = symmetric(gram(block))
        for column, centred in zip(full, block.T, strict=True):
            across = others.T @ centred - means[rest] * dot(roots, centred)
            covariances[rest, column] = covariances[column, rest] = across
        products = (others.T @ others).toarray()
        covariances[np.ix_(rest, rest)] = products - np.outer(means[rest], means[rest])
        return covariances

    def _quick_stats(self, shares: Floats) -> ColumnStats:
        squares = np.concatenate([block.power(2).T @ shares for block in self._blocks()])
        means = self._product(shares)
        variances = squares - means**2
        sound = (variances > 1e-280) & (variances < 1e280) & (variances > 1e-4 * squares)
        lows, highs = (
            extreme(axis=0).toarray().ravel().astype(np.float64)
            for extreme in (self._X.min, self._X.max)
        )
        return ColumnStats(means, np.sqrt(np.where(sound, variances, np.nan)), lows, highs)

    def _blocks(self) -> Iterator[Any]:
        """Runs of columns as float64, each with a bounded number of stored entries."""
        marks = np.arange(0, self._X.nnz, 8 * BLOCK_ENTRIES)
        edges = np.unique(np.r_[0, np.searchsorted(self._X.indptr, marks), self.p])
        return (self._X[:, first:stop].astype(np.float64) for first, stop in pairwise(edges))
