"""What the rest of the package may ask of X."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.types import Floats, Indices
from .windows import Vectors

# The entries of X that one block of work holds: 1 MB as float64, so that it stays in cache.
BLOCK_ENTRIES = 2**17
# So many random vectors are enough to tell the size of a group's products with them.
MOMENT_DRAWS = 128


class NotFiniteError(ValueError):
    """X holds a NaN or an infinity, or a sum of its values does."""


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
    # Whether a few rows of every column cost less to read than a pass.
    reads_rows = False
    # What else the caller could do about a NaN, as a sentence of the error.
    cure_for_nan = ""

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
    ) -> tuple[Floats, Floats]:
        """The dual norm of ``X'v`` for each random column v, to about six digits.

        Also the ``length_moments`` of each group's products with the first ``MOMENT_DRAWS`` of
        them. ``report`` may be told the share of the work that is done.
        """

    @abstractmethod
    def deviations(self, weights: Floats | None) -> Floats:
        """Each column's standard deviation under these row weights: exactly 0 if it is constant."""

    @abstractmethod
    def _first_bad_column(self) -> int | None:
        """The first column whose sum is not finite."""

    def product_bounds(self, v: Floats) -> Floats | None:
        """Close upper bounds on ``|X'v|``, where many of them cost less than the products do."""
        return None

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
        if not self._known_finite and (column := self._first_bad_column()) is not None:
            self._refuse(column)
        self._known_finite = True

    def _refuse(self, column: int) -> NoReturn:
        values = self.gather(np.array([column]))[:, 0]
        rows = np.flatnonzero(~np.isfinite(values))
        if not len(rows):
            raise NotFiniteError(
                f"X is so large in column {column} that sums overflow. Rescale it."
            )
        raise NotFiniteError(
            f"X contains {describe_nonfinite(values[rows[0]])}, first in column {column} at row "
            f"{rows[0]}. Drop those rows or fill them in, for example with "
            f"sklearn.impute.SimpleImputer.{self.cure_for_nan if np.isnan(values[rows[0]]) else ''}"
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
        blocks = map(self.gather, self.column_blocks(columns))
        return np.concatenate([net_wins(block[first], block[second]) for block in blocks])

    def column_runs(self, count: int) -> Iterator[slice]:
        """Slices in which to gather ``count`` columns that will all be kept."""
        return runs(count, BLOCK_ENTRIES // self.n)

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        """Some columns, in runs that are small enough to gather."""
        return (columns[part] for part in runs(len(columns), BLOCK_ENTRIES // self.n))
