"""X as the solver sees it: on the rows that count, centred, and in their coordinates."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._design import Design
from .._design.base import ColumnStats
from .._design.local import LocalDesign
from .._support.blas import times
from .._support.memory import require_memory, require_moments
from .._support.types import Floats, Indices
from .basis import FreeBasis, ImplicitBasis
from .moments import Moments
from .rows import Rows, as_rows

# A table is tall from so many rows, and so many to a column. With fewer, work on its moments costs
# more than it saves: in the interpreter, and in square matrices.
TALL, ROWS_PER_COLUMN = 4000, 10
# Reading all of X is about as cheap as reading a copy of so many columns, or of half of them.
_NARROW = 64


@dataclass(frozen=True, eq=False)
class CentredDesign:
    """A design under checked row weights, and what depends on those two alone."""

    design: Design
    row_weights: Floats | None
    _last_basis: list[FreeBasis] = field(default_factory=list, init=False, repr=False)

    @property
    def weights_or_ones(self) -> Floats:
        """A new array with a weight for every row."""
        return np.ones(self.design.n) if self.row_weights is None else self.row_weights.copy()

    @cached_property
    def rows(self) -> Rows:
        """The rows that count."""
        return as_rows(self.design.n, self.row_weights)

    @cached_property
    def stats(self) -> ColumnStats:
        """Those of every column of X."""
        return self.design.stats(self.row_weights)

    @property
    def deviations(self) -> Floats:
        """The standard deviation of every column of X."""
        return self.stats.deviations

    def moments(self, width: int) -> Moments | None:
        """They stand in for a copy of so many columns, where they are cheaper and as accurate."""
        design = self.design
        narrow = design.p**2 <= design.entries <= design.n * max(_NARROW, 2 * width)
        tall = self.rows.n >= max(TALL, ROWS_PER_COLUMN * design.p)
        return self._moments if narrow and tall else None

    @cached_property
    def _moments(self) -> Moments | None:
        if not isinstance(self.design, LocalDesign):
            return None
        require_moments(self.design.n, self.design.p)
        return Moments.of(self.design, self.rows, self.deviations)

    @cached_property
    def whole_basis(self) -> ImplicitBasis | None:
        """The span of all columns, if their moments can tell it."""
        moments = self._moments
        return ImplicitBasis.of(np.arange(self.design.p), moments) if moments else None

    def require_room(self, width: int, what: str) -> None:
        """Raise unless memory allows a solve on so many columns."""
        require_memory(self.rows.n, width, what, idle_rows=self.design.n - self.rows.n)

    def gather(self, columns: Indices) -> Floats:
        """A copy of some columns."""
        return np.asfortranarray(self.rows.embed(self.design.gather(columns)))

    def correlate(self, z: Floats, columns: Indices) -> Floats:
        """``X'z`` on a few columns, for a centred ``z``."""
        if len(columns) and (moments := self.moments(len(columns))):
            product: Floats = (moments.correlate(z) * moments.scales)[columns]
            return product
        blocks = self.design.column_blocks(columns)
        return np.concatenate([[], *(times(self.gather(part).T, z) for part in blocks)])

    def fitted(self, coef: Floats, columns: Indices | None = None) -> Floats:
        """The fitted values of all columns, or of some."""
        active = np.flatnonzero(coef) if columns is None else columns[coef[columns] != 0]
        if len(active) and (moments := self.moments(len(active))):
            return moments.times(moments.spread_out(coef[active], active) * moments.scales)
        return self.fitted_by_copies(coef, active)

    def fitted_by_copies(self, coef: Floats, columns: Indices) -> Floats:
        """Those of some columns, to the last digit."""
        blocks = self.design.column_blocks(columns)
        return sum((times(self.gather(part), coef[part]) for part in blocks), np.zeros(self.rows.n))

    def basis(self, columns: Indices) -> FreeBasis:
        """The span of some columns. The last is kept, and serves the same columns again."""
        if not len(columns):
            return FreeBasis.spanning(columns, np.empty((self.rows.n, 0)))
        if not any(np.array_equal(columns, kept.columns) for kept in self._last_basis):
            self._last_basis.clear()
            self._last_basis.append(self._new_basis(columns))
        return self._last_basis[0]

    def _new_basis(self, columns: Indices) -> FreeBasis:
        moments = self.moments(len(columns))
        if moments:
            whole = np.array_equal(columns, np.arange(self.design.p))
            if implicit := self.whole_basis if whole else ImplicitBasis.of(columns, moments):
                return implicit
        self.require_room(len(columns), "the unpenalized columns")
        self.design.check_finite()
        return FreeBasis.spanning(columns, self.gather(columns))
