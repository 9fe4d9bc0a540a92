"""X in this process. Products are taken quickly, and again with care where they may be wrong."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from .._support.blas import times
from .._support.types import Floats, Indices, Mask, Singles
from .base import BLOCK_ENTRIES, ColumnStats, Design, Norm, check_spreads, runs
from .windows import Vectors, Windows

# Products with many vectors are taken this many columns at a time, to bound their memory.
BLOCK_COLUMNS = 1024
# With fewer vectors, a matrix product always costs less than Fourier transforms.
_LEAST_TRANSFORMED = 100


def typical_sizes(products: NDArray[np.floating[Any]]) -> Floats:
    """The size of each column's products with random vectors, which follows its spread."""
    sizes: Floats = np.abs(np.ascontiguousarray(products[:16]), dtype=np.float64).max(axis=0)
    return sizes


def column_lengths(products: NDArray[np.floating[Any]]) -> Floats:
    """The Euclidean length of each column's products with random vectors, at any scale."""
    sizes = typical_sizes(products)
    scaled = products / np.where(sizes > 0, sizes, 1).astype(products.dtype)
    lengths: Floats = sizes * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))
    return lengths


class LocalDesign(Design):
    """The checks and corrections that dense and sparse storage share."""

    # If not, the deviations and covariances are estimates, which may only steer a solver's steps.
    exact_moments = True
    _known_levels: Floats | None = None

    @abstractmethod
    def _gather(self, columns: Indices) -> Floats:
        """``gather``, uncounted."""

    @abstractmethod
    def _times(self, coef: Floats) -> Floats:
        """``times``, uncounted."""

    @abstractmethod
    def _products(self, vectors: Vectors, columns: Indices) -> NDArray[np.floating[Any]]:
        """``V'X`` for some columns, column-major and unchecked, in single precision or better."""

    @abstractmethod
    def _product(self, v: Floats) -> Floats:
        """``X'v``, unchecked."""

    @abstractmethod
    def _matrix_product(self, matrix: Floats, transposed: bool) -> Floats:
        """X or X' times a matrix, unchecked."""

    @abstractmethod
    def _many_rows(self, rows: Indices) -> Floats:
        """``rows``, uncounted."""

    @abstractmethod
    def _rows(self, rows: Indices) -> Floats:
        """A dense copy of a few rows."""

    @abstractmethod
    def _covariances(self, shares: Floats, means: Floats) -> Floats:
        """``covariances``, uncounted."""

    @abstractmethod
    def _quick_stats(self, shares: Floats) -> ColumnStats:
        """``stats``, unchecked, and with NaN where rounding or range makes a deviation doubtful."""

    def gather(self, columns: Indices) -> Floats:
        self.passes += len(columns) / self.p
        return self._gather(columns)

    def times(self, coef: Floats) -> Floats:
        self.passes += int(np.count_nonzero(coef)) / self.p
        return self._times(coef)

    def plain_product(self, v: Floats) -> Floats:
        """``X'v`` for any vector or matrix, with no care for cancellation and no check of X."""
        self.passes += 1
        return self._product(v) if v.ndim == 1 else self._matrix_product(v, transposed=True)

    def times_many(self, coefs: Floats) -> Floats:
        """X times a matrix."""
        self.passes += 1
        return self._matrix_product(coefs, transposed=False)

    def rows(self, rows: Indices) -> Floats:
        """A new dense copy of some rows, for a caller that will read many."""
        self.passes += len(rows) / self.n
        return self._many_rows(rows)

    def sums(self, weights: Any) -> Floats:
        """A matrix in compressed columns, times X."""
        self.passes += 1
        total = np.zeros((weights.shape[0], self.p))
        for rows in runs(self.n, max(BLOCK_ENTRIES // self.p, 2 * len(total))):
            total += weights[:, rows] @ self._rows(np.arange(rows.start, rows.stop))
        return total

    def covariances(self, shares: Floats, means: Floats) -> Floats:
        """Those of all columns, given their means under the rows' shares, which sum to 1."""
        self.passes += 1
        return self._covariances(shares, means)

    def dual_lengths(self, v: Floats, columns: Indices, norm: Norm) -> Floats:
        return norm.dual_lengths(self.correlate(v)[columns])

    def dual_norms(
        self, vectors: Vectors, columns: Indices, norm: Norm, report: Callable[[float], None]
    ) -> Floats:
        largest = np.zeros(vectors.shape[1])
        for part, positions in norm.split(np.arange(0, len(columns), BLOCK_COLUMNS)):
            products = self.correlate_many(vectors, columns[positions])
            np.maximum(largest, part.dual_norms(products), out=largest)
            report((positions[-1] + 1) / len(columns))
        return largest

    def product_lengths(self, vectors: Singles, columns: Indices, alone: Norm) -> Floats:
        blocks = (columns[part] for part in runs(len(columns), BLOCK_COLUMNS))
        return np.concatenate([column_lengths(self.correlate_many(vectors, own)) for own in blocks])

    def correlate(self, v: Floats) -> Floats:
        """``X'v`` for a ``v`` that sums to 0, as accurate as if the columns were centred."""
        self.passes += 1
        product = self._product(v)
        if not self._known_finite:
            # A NaN or an infinity shows in the product, unless BLAS skipped a row where v is 0.
            skipped = np.flatnonzero(v == 0)
            if len(skipped) > 8 or not np.isfinite(self._rows(skipped)).all():
                self.check_finite()
            for column in np.flatnonzero(~np.isfinite(product)):
                self._refuse(int(column))
            self._known_finite = True
        pivot = int(np.abs(v).argmax())
        cancelled = np.abs(product) < 1e-5 * np.abs(v).sum() * self._levels(pivot)
        for part in self.column_blocks(np.flatnonzero(cancelled)):
            product[part] = times(self._gather_from(pivot, part).T, v)
        return product

    def correlate_many(self, vectors: Vectors, columns: Indices) -> NDArray[np.floating[Any]]:
        """``V'X`` for random vectors that sum to 0, to about six digits and column-major."""
        if not isinstance(vectors, Windows) or vectors.count < _LEAST_TRANSFORMED:
            return self._multiplied(vectors, columns)
        transformed = self._worth_transforming(columns)
        if not transformed.any():
            return self._multiplied(vectors, columns)
        self.check_finite()
        products = np.empty((vectors.count, len(columns)), order="F")
        for part in self.column_blocks(np.flatnonzero(transformed)):
            with np.errstate(over="ignore", invalid="ignore"):
                products[:, part] = vectors.correlate(self.gather(columns[part]))
        if not transformed.all():
            products[:, ~transformed] = self._multiplied(vectors, columns[~transformed])
        return products

    @abstractmethod
    def _worth_transforming(self, columns: Indices) -> Mask:
        """Which columns' products with ``Windows`` cost less by Fourier transforms."""

    def _multiplied(self, vectors: Vectors, columns: Indices) -> NDArray[np.floating[Any]]:
        """``correlate_many`` by matrix products."""
        self.passes += len(columns) / self.p
        with np.errstate(over="ignore", invalid="ignore"):
            products = self._products(vectors, columns)
        first, sizes = vectors[:, 0], typical_sizes(products)
        pivot = int(np.abs(first).argmax())
        sound = sizes >= 0.05 * blas.snrm2(first) * self._levels(pivot)[columns]
        if products.dtype == np.float32:
            sound &= (sizes > 1e-25) & (sizes < 1e25)
        if not np.isfinite(sizes).all():
            self.check_finite()
        doubtful = np.flatnonzero(~sound)
        if len(doubtful):
            products = products.astype(np.float64)
            # Each block converts the vectors anew, which some columns at once must make up for.
            for part in runs(len(doubtful), max(BLOCK_ENTRIES // self.n, len(products) // 16)):
                block = self._gather_from(pivot, columns[doubtful[part]])
                products[:, doubtful[part]] = _precise_products(vectors, block)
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

    def stats(self, weights: Floats | None) -> ColumnStats:
        self.passes += 1
        shares = np.ones(self.n) if weights is None else weights / weights.max()
        shares /= shares.sum()
        with np.errstate(all="ignore"):
            stats = means, deviations, lows, highs = self._quick_stats(shares)
            if not np.isfinite(means + self.n * (np.abs(lows) + np.abs(highs))).all():
                self.check_finite()  # also refuses finite values whose sums overflow
        self._known_finite = True
        deviations[lows == highs] = 0
        for part in self.column_blocks(np.flatnonzero(np.isnan(deviations))):
            block = self._gather_from(int(shares.argmax()), part)
            block[shares == 0] = 0
            reach = np.abs(block).max(axis=0)
            block /= np.where(reach > 0, reach, 1)
            block -= times(block.T, shares)
            deviations[part] = reach * np.sqrt(times(np.square(block).T, shares))
        check_spreads(deviations)
        return stats

    def _finite_columns(self) -> Mask:
        finite: Mask = np.isfinite(self._product(np.ones(self.n)))
        return finite


def _precise_products(vectors: Vectors, block: Floats) -> Floats:
    """``V' block`` in double precision."""
    products = np.zeros((vectors.shape[1], block.shape[1]))
    for rows in runs(len(block), 4 * BLOCK_ENTRIES // len(products)):
        tile = vectors[rows, :].astype(np.float64)
        flipped = not tile.flags.f_contiguous
        products += blas.dgemm(1.0, tile.T if flipped else tile, block[rows], trans_a=not flipped)
    return products
