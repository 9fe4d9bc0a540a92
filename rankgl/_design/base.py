"""What the rest of the package may ask of X."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._blas import times
from .._checks import describe_nonfinite
from .._types import Floats, Indices

# The entries of X that one block of work holds: 1 MB as float64, so that it stays in cache.
BLOCK_ENTRIES = 2**17


class Moments(NamedTuple):
    """Each column's mean and standard deviation. A constant column's deviation is exactly 0."""

    means: Floats
    deviations: Floats


def runs(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``range(count)``, ``size`` (at least 1) at a time."""
    size = max(1, size)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


class Design(ABC):
    """A read-only matrix of n rows and p columns."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.n, self.p = shape
        self._known_finite = False
        self._levels: Floats | None = None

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
    def correlate_many(
        self, vectors: NDArray[np.float32], columns: Indices, moments: Moments
    ) -> NDArray[np.floating[Any]]:
        """``V'X`` for some columns, centred, to single precision and column-major."""

    @abstractmethod
    def _product(self, v: Floats) -> Floats:
        """``X'v``, unchecked."""

    @abstractmethod
    def _rows(self, rows: Indices) -> Floats:
        """A dense copy of a few rows."""

    @abstractmethod
    def _quick_moments(self, shares: Floats) -> tuple[Moments, Indices]:
        """Moments from one pass, and the columns where rounding or range makes them doubtful."""

    def correlate(self, v: Floats) -> Floats:
        """``X'v`` for a ``v`` that sums to 0, as accurate as if the columns were centred."""
        product = self._product(v)
        if not self._known_finite:
            # A NaN or an infinity shows in the product, unless BLAS skipped a row where v is 0.
            skipped = np.flatnonzero(v == 0)
            if len(skipped) > 8 or not np.isfinite(self._rows(skipped)).all():
                self.check_finite()
            self._confirm_finite(product)
        # A column far from 0 for its spread, such as timestamps, loses its product to cancellation.
        # Any one row shows the columns' levels.
        sizes = np.abs(v)
        if self._levels is None:
            self._levels = np.abs(self._rows(np.array([sizes.argmax()]))[0])
        cancelled = np.flatnonzero(np.abs(product) < 1e-5 * sizes.sum() * self._levels)
        for part in self.column_blocks(cancelled):
            block = self.gather(part)
            product[part] = times((block - block[sizes.argmax()]).T, v)
        return product

    def moments(self, weights: Floats | None) -> Moments:
        """The columns' moments under these row weights."""
        self.check_finite()
        shares = np.ones(self.n) if weights is None else weights / weights.max()
        shares /= shares.sum()
        with np.errstate(all="ignore"):
            moments, doubtful = self._quick_moments(shares)
        for part in self.column_blocks(doubtful):
            block = self.gather(part)
            origin = block[shares.argmax()].copy()
            block -= origin
            block[shares == 0] = 0
            reach = np.abs(block).max(axis=0)
            block /= np.where(reach > 0, reach, 1)
            mean = times(block.T, shares)
            moments.means[part] = origin + reach * mean
            moments.deviations[part] = reach * np.sqrt(times(((block - mean) ** 2).T, shares))
        return moments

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

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        """Some columns, in runs that are small enough to gather."""
        return (columns[part] for part in runs(len(columns), BLOCK_ENTRIES // self.n))
