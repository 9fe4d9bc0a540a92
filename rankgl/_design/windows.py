"""Many long vectors that are read off one array, so that they need never be held."""

from dataclasses import dataclass
from typing import TypeAlias

from numpy.lib.stride_tricks import sliding_window_view

from .._support.types import Indices, Singles


@dataclass(frozen=True)
class Windows:
    """The matrix whose row i is ``values[offsets[i] :][:count]``."""

    values: Singles
    offsets: Indices
    count: int

    @property
    def shape(self) -> tuple[int, int]:
        """As an array's."""
        return len(self.offsets), self.count

    def __getitem__(self, index: tuple[slice, slice | int]) -> Singles:
        """A row-major copy of a part."""
        rows, columns = index
        return sliding_window_view(self.values, self.count)[self.offsets[rows], columns]


Vectors: TypeAlias = Singles | Windows
