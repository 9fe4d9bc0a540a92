"""What the rest of the package may ask of X."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from .._blas import times
from .._checks import check_spreads, describe_nonfinite
from .._types import Floats, Indices, Singles

# The entries of X that one block of work holds: 1 MB as float64, so that it stays in cache.
BLOCK_ENTRIES = 2**17


def typical_sizes(products: NDArray[np.floating[Any]]) -> Floats:
    """The size of each column's products with random vectors, which follows its spread."""
    sizes: Floats = np.abs(np.ascontiguousarray(products[:16]), dtype=np.float64).max(axis=0)
    return sizes


def runs(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``range(count)``, ``size`` (at least 1) at a time."""
    size = max(1, size)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


class Design(ABC):
    """A read-only matrix of n rows and p columns."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.n, self.p = shape
        self._known_finite = False
        self._known_levels: Floats | None = None

    @property
    @abstractmethod
    def entries(self) -> int:
        """How many values a pass over X reads."""

    @abstractmethod
    def gather(self, columns: Indices) -> Floats:
        """A new dense column-major copy of some columns."""

    @abstractmethod
    def times(self, coef: Floats) -> Floats:
        """``X coef``."""

    @abstractmethod
    def _products(self, vectors: Singles, columns: Indices) -> NDArray[np.floating[Any]]:
        """``V'X`` for some columns, column-major and unchecked, in single precision or better."""

    @abstractmethod
    def _product(self, v: Floats) -> Floats:
        """``X'v``, unchecked."""

    @abstractmethod
    def _rows(self, rows: Indices) -> Floats:
        """A dense copy of a few rows."""

    @abstractmethod
    def _quick_variances(self, shares: Floats) -> Floats:
        """Variances from one pass, with NaN where rounding or range makes one doubtful."""

    def correlate(self, v: Floats) -> Floats:
        """``X'v`` for a ``v`` that sums to 0, as accurate as if the columns were centred."""
        product = self._product(v)
        if not self._known_finite:
            # A NaN or an infinity shows in the product, unless BLAS skipped a row where v is 0.
            skipped = np.flatnonzero(v == 0)
            if len(skipped) > 8 or not np.isfinite(self._rows(skipped)).all():
                self.check_finite()
            self._confirm_finite(product)
        pivot = int(np.abs(v).argmax())
        cancelled = np.abs(product) < 1e-5 * np.abs(v).sum() * self._levels(pivot)
        for part in self.column_blocks(np.flatnonzero(cancelled)):
            product[part] = times(self._gather_from(pivot, part).T, v)
        return product

    def correlate_many(self, vectors: Singles, columns: Indices) -> NDArray[np.floating[Any]]:
        """``V'X`` for random vectors that sum to 0, to about six digits and column-major."""
        with np.errstate(over="ignore", invalid="ignore"):
            products = self._products(vectors, columns)
        pivot, sizes = int(np.abs(vectors[:, 0]).argmax()), typical_sizes(products)
        sound = sizes >= 0.05 * blas.snrm2(vectors[:, 0]) * self._levels(pivot)[columns]
        if products.dtype == np.float32:
            sound &= (sizes > 1e-25) & (sizes < 1e25)
        if not np.isfinite(sizes).all():
            self.check_finite()
        doubtful = np.flatnonzero(~sound)
        if len(doubtful):
            products, precise = products.astype(np.float64), vectors.astype(np.float64)
            for part in self.column_blocks(doubtful):
                block = self._gather_from(pivot, columns[part])
                products[:, part] = blas.dgemm(1.0, precise, block, trans_a=True)
        return products

    def _levels(self, row: int) -> Floats:
        """How far each column is from 0, judged by one row that counts.

        A column that is far from 0 for its spread, such as timestamps, loses its products to
        cancellation. They come out small for its level, and are then taken again, centred.
        """
        if self._known_levels is None:
            self._known_levels = np.abs(self._rows(np.array([row]))[0])
        return self._known_levels

    def _gather_from(self, row: int, columns: Indices) -> Floats:
        """Some columns, less their values in one row."""
        block = self.gather(columns)
        block -= block[row].copy()
        return block

    def deviations(self, weights: Floats | None) -> Floats:
        """Each column's standard deviation under these row weights: exactly 0 if it is constant."""
        shares = np.ones(self.n) if weights is None else weights / weights.max()
        shares /= shares.sum()
        with np.errstate(all="ignore"):
            variances = self._quick_variances(shares)
        if not np.isfinite(variances).all():
            self.check_finite()  # also refuses finite values whose sums overflow
        deviations = np.sqrt(variances)
        for part in self.column_blocks(np.flatnonzero(np.isnan(variances))):
            block = self._gather_from(int(shares.argmax()), part)
            block[shares == 0] = 0
            reach = np.abs(block).max(axis=0)
            block /= np.where(reach > 0, reach, 1)
            block -= times(block.T, shares)
            deviations[part] = reach * np.sqrt(times(np.square(block).T, shares))
        check_spreads(deviations)
        return deviations

    def check_finite(self) -> None:
        """Refuse a NaN or an infinity anywhere in X."""
        if not self._known_finite:
            self._confirm_finite(self._product(np.ones(self.n)))

    def _confirm_finite(self, product: Floats) -> None:
        suspects = np.flatnonzero(~np.isfinite(product))
        if len(suspects):
            column = self.gather(suspects[:1])[:, 0]
            rows = np.flatnonzero(~np.isfinite(column))
            if not len(rows):
                raise ValueError(
                    f"X is so large in column {suspects[0]} that sums overflow. Rescale it."
                )
            raise ValueError(
                f"X contains {describe_nonfinite(column[rows[0]])}, first in column {suspects[0]} "
                f"at row {rows[0]}. Drop those rows or fill them in, for example with "
                "sklearn.impute.SimpleImputer."
            )
        self._known_finite = True

    def column_runs(self, count: int) -> Iterator[slice]:
        """Slices in which to gather ``count`` columns that will all be kept."""
        return runs(count, BLOCK_ENTRIES // self.n)

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        """Some columns, in runs that are small enough to gather."""
        return (columns[part] for part in runs(len(columns), BLOCK_ENTRIES // self.n))
