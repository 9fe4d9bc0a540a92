"""A SciPy sparse matrix. Only gathered columns are ever made dense."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from .._support.types import Floats, Indices
from .base import BLOCK_ENTRIES
from .local import LocalDesign
from .mapped import reopens_alike
from .windows import Vectors


class SparseDesign(LocalDesign):
    """X in compressed columns. Any other format costs one copy of the stored entries."""

    def __init__(self, X: Any) -> None:
        super().__init__(X.shape, X.dtype)
        self._X = sparse.csc_array(X)
        if not self._X.has_canonical_format:
            self._X = self._X.copy()  # the next line sorts in place
            self._X.sum_duplicates()

    def portable(self) -> bool:
        return all(map(reopens_alike, (self._X.data, self._X.indices, self._X.indptr)))

    @property
    def entries(self) -> int:
        return int(self._X.nnz) + self.p

    def filled_columns(self) -> Indices:
        return np.flatnonzero(2 * np.diff(self._X.indptr) >= self.n)

    def _gather(self, columns: Indices) -> Floats:
        return np.asarray(self._X[:, columns].astype(np.float64).toarray(order="F"))

    def _times(self, coef: Floats) -> Floats:
        active = np.flatnonzero(coef)
        return np.asarray(self._X[:, active] @ coef[active], dtype=np.float64)

    def _products(self, vectors: Vectors, columns: Indices) -> Floats:
        block = self._X[:, columns].astype(np.float64)
        precise = np.ascontiguousarray(vectors[:, :], dtype=np.float64)
        return np.asfortranarray((block.T @ precise).T)

    def _product(self, v: Floats) -> Floats:
        if self._X.dtype == np.float64:
            return np.asarray(self._X.T @ v)
        return np.concatenate([block.T @ v for block in self._blocks()])

    def _rows(self, rows: Indices) -> Floats:
        return np.asarray(self._X[rows].toarray(), dtype=np.float64)

    def _quick_variances(self, shares: Floats) -> Floats:
        squares = np.concatenate([block.power(2).T @ shares for block in self._blocks()])
        variances = squares - self._product(shares) ** 2
        sound = (variances > 1e-280) & (variances < 1e280) & (variances > 1e-4 * squares)
        return np.where(sound | (np.diff(self._X.indptr) == 0), variances, np.nan)

    def _blocks(self) -> Iterator[Any]:
        """Runs of columns as float64, each with a bounded number of stored entries."""
        marks = np.arange(0, self._X.nnz, 8 * BLOCK_ENTRIES)
        edges = np.unique(np.r_[0, np.searchsorted(self._X.indptr, marks), self.p])
        return (self._X[:, first:stop].astype(np.float64) for first, stop in pairwise(edges))
