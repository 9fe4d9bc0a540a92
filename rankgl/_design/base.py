"""What the rest of the package may ask of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.types import Floats, Indices, Mask, Singles
from .filling import Filling
from .windows import Vectors

# The entries of X that one block of work holds: 1 MB as float64, so that it stays in cache.
BLOCK_ENTRIES = 2**17


class NotFiniteError(ValueError):
    """X holds a NaN or an infinity, or a sum of its values does."""


class ColumnStats(NamedTuple):
    """Each column's weighted mean and standard deviation, and its extremes over all rows.

    The deviation of a constant column is exactly 0.
    """

    means: Floats
    deviations: Floats
    lows: Floats
    highs: Floats


class Norm(Protocol):
    """What the products need of a norm on groups, in order to reduce themselves group by group."""

    @property
    def starts(self) -> Indices:
        """Where each group's run of columns begins, and then where the last one ends."""

    def dual_lengths(self, v: Floats) -> Floats:
        """Each group's dual norm."""

    def dual_norms(self, vectors: NDArray[np.floating[Any]]) -> Floats:
        """The dual norm of each row of a column-major matrix."""

    def split(self, marks: Indices) -> Iterator[tuple["Norm", Indices]]:
        """The norm on runs of whole groups that are cut near these marks, and their positions."""


def describe_nonfinite(value: float) -> str:
    """The word for a value that is not finite."""
    return "NaN" if np.isnan(value) else "infinity"


def check_spreads(spreads: Floats) -> None:
    """Refuse columns so small that their reciprocals, and so their coefficients, could overflow."""
    if np.any((spreads > 0) & (spreads < 1e-300)):
        raise ValueError("X has a column that varies by less than 1e-300. Rescale X.")


def runs(count: int, size: int) -> Iterator[slice]:
    """Slices that cover ``range(count)``, ``size`` (at least 1) at a time."""
    size = max(1, size)
    return (slice(first, min(first + size, count)) for first in range(0, count, size))


def net_wins(one: NDArray[Any], other: NDArray[Any]) -> Indices:
    """By column, how many more of one's values are above the other's than are below."""
    signs = (one > other).view(np.int8) - (one < other).view(np.int8)
    wins: Indices = signs.sum(axis=0, dtype=np.int16).astype(np.intp)
    return wins


class Design(ABC):
    """A read-only matrix of n rows and p columns. ``passes`` counts how often it has been read.

    In the products, ``norm`` applies to ``columns`` in that order, and each vector sums to 0. They
    are as accurate as if the columns were centred, and they refuse a NaN or an infinity in them.
    """

    # Whether reading X is someone else's work, so that fits in threads can wait on it together.
    remote = False
    # Whether products take a few rows of their vectors at a time, so that any number may come.
    streams = False

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[np.generic]) -> None:
        self.n, self.p = shape
        self.passes = 0.0
        self._known_finite = dtype.kind in "biu"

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
    def dual_lengths(self, v: Floats, columns: Indices, norm: Norm) -> Floats:
        """Each group's dual norm of ``X'v``."""

    @abstractmethod
    def dual_norms(
        self, vectors: Vectors, columns: Indices, norm: Norm, report: Callable[[float], None]
    ) -> Floats:
        """The dual norm of ``X'v`` for each random column v, to about six digits.

        ``report`` may be told the share of the work that is done.
        """

    @abstractmethod
    def product_lengths(self, vectors: Singles, columns: Indices, alone: Norm) -> Floats:
        """The length of each column's products with random vectors. ``alone`` has no groups."""

    @abstractmethod
    def stats(self, weights: Floats | None) -> ColumnStats:
        """Those under these row weights, from one pass. It refuses a NaN or an infinity."""

    @abstractmethod
    def _finite_columns(self) -> Mask:
        """Which columns have a finite sum."""

    def filled(self, filling: Filling) -> "Design":
        """The same X with its empty cells filled. Only an X that is in memory may be copied."""
        raise NotImplementedError

    def portable(self) -> bool:
        """Whether another process that is sent this design sees the same X. It may take a pass."""
        return True

    def counted_apart(self) -> "Design":
        """The same X with a count of its own, as it would have in another process."""
        other = copy(self)
        other.passes = 0.0
        return other

    def check_finite(self) -> None:
        """Refuse a NaN or an infinity anywhere in X."""
        for column in self.bad_columns():
            self._refuse(int(column))

    def bad_columns(self) -> Indices:
        """Those that hold a NaN or an infinity, or whose sum overflows."""
        if self._known_finite:
            return np.empty(0, dtype=np.intp)
        self.passes += 1
        bad = np.flatnonzero(~self._finite_columns())
        self._known_finite = not len(bad)
        return bad

    def _refuse(self, column: int) -> NoReturn:
        values = self.gather(np.array([column]))[:, 0]
        rows = np.flatnonzero(~np.isfinite(values))
        if not len(rows):
            raise NotFiniteError(
                f"X is so large in column {column} that sums overflow. Rescale it."
            )
        raise NotFiniteError(
            f"X contains {describe_nonfinite(values[rows[0]])}, first in column {column} at row "
            f"{rows[0]}. Drop those rows or fill them in."
        )

    def unrepeated(self) -> "Design":
        """X as the user has it, with each column once."""
        return self

    def compressed(self, columns: Indices) -> Any:
        """A copy of some columns as SciPy's compressed columns, with no zeros stored."""
        blocks = [sparse.csc_array(self.gather(part)) for part in self.column_blocks(columns)]
        return sparse.hstack(blocks, format="csc")

    def filled_columns(self) -> Indices:
        """The columns that the storage does not show to be 0 in most rows."""
        return np.arange(self.p)

    def leanings(self, first: Indices, second: Indices, columns: Indices) -> Indices:
        """By column, in how many more pairs of these rows the first is larger than is smaller."""
        wins = [net_wins(block[first], block[second]) for _, block in self.scan(columns)]
        return np.concatenate(wins)

    def column_runs(self, count: int) -> Iterator[slice]:
        """Slices in which to gather ``count`` columns that will all be kept."""
        return runs(count, BLOCK_ENTRIES // self.n)

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        """Some columns, in runs that are small enough to gather."""
        return (columns[part] for part in runs(len(columns), BLOCK_ENTRIES // self.n))

    def scan(self, columns: Indices) -> Iterator[tuple[Indices, Floats]]:
        """Any number of columns, a bounded run at a time, each run with a copy of its cells."""
        return ((part, self.gather(part)) for part in self.column_blocks(columns))
