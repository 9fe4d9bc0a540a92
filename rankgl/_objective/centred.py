"""X as the solver sees it: on the rows that count, centred, and in their coordinates."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._design import Design
from .._support.blas import times
from .._support.memory import require_memory
from .._support.types import Floats, Indices
from .basis import FreeBasis
from .rows import Rows, as_rows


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
    def deviations(self) -> Floats:
        """The standard deviation of every column of X."""
        return self.design.deviations(self.row_weights)

    def require_room(self, width: int, what: str) -> None:
        """Raise unless memory allows a solve on so many columns."""
        require_memory(self.rows.n, width, what, idle_rows=self.design.n - self.rows.n)

    def gather(self, columns: Indices) -> Floats:
        """A copy of some columns."""
        return np.asfortranarray(self.rows.embed(self.design.gather(columns)))

    def correlate(self, z: Floats, columns: Indices) -> Floats:
        """``X'z`` on a few columns, for a centred ``z``."""
        blocks = self.design.column_blocks(columns)
        return np.concatenate([[], *(times(self.gather(part).T, z) for part in blocks)])

    def fitted(self, coef: Floats, columns: Indices | None = None) -> Floats:
        """The fitted values of all columns, or of some."""
        active = np.flatnonzero(coef) if columns is None else columns[coef[columns] != 0]
        blocks = self.design.column_blocks(active)
        return sum((times(self.gather(part), coef[part]) for part in blocks), np.zeros(self.rows.n))

    def basis(self, columns: Indices) -> FreeBasis:
        """The span of some columns. The last is kept, and serves the same columns again."""
        if not len(columns):
            return FreeBasis.spanning(columns, np.empty((self.rows.n, 0)))
        if not any(np.array_equal(columns, kept.columns) for kept in self._last_basis):
            self._last_basis.clear()
            self.require_room(len(columns), "the unpenalized columns")
            self.design.check_finite()
            self._last_basis.append(FreeBasis.spanning(columns, self.gather(columns)))
        return self._last_basis[0]
