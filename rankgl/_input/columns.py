"""The columns of X: their names, which of them code one factor, and a partition of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Indices, Mask


@dataclass(frozen=True)
class Partition:
    """Column j belongs to group ``group_of[j]``. Groups are numbered by first appearance."""

    group_of: Indices
    labels: NDArray[Any]

    @property
    def sizes(self) -> Indices:
        """The number of columns in each group."""
        return np.bincount(self.group_of, minlength=len(self.labels))

    def columns_of(self, groups: Mask) -> Indices:
        """The columns of some groups, group by group."""
        columns = np.flatnonzero(groups[self.group_of])
        return columns[self.group_of[columns].argsort(kind="stable")]

    def touched_by(self, coef: Floats) -> Mask:
        """Which groups have a nonzero coefficient."""
        return np.bincount(self.group_of[coef != 0], minlength=len(self.labels)) > 0


@dataclass(frozen=True)
class Columns:
    """The columns that the user gave, called variables, and the numeric columns that code them.

    A factor is coded by one column for each of its ``levels``. Anything else is one column.
    """

    variable_count: int
    variable_names: Sequence[str] | None = None
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def names(self) -> list[str]:
        """A name for each numeric column."""
        if self.variable_names is None:
            return [f"x{index}" for index in range(self.variable_count)]
        return [
            name if level is None else f"{name}={level}"
            for name in self.variable_names
            for level in self.levels.get(name, [None])
        ]

    def variables(self) -> Partition:
        """One group for each variable."""
        indices = np.arange(self.variable_count)
        if self.variable_names is None:
            return Partition(indices, indices)
        widths = [len(self.levels.get(name, [None])) for name in self.variable_names]
        return Partition(np.repeat(indices, widths), np.array(self.variable_names, dtype=object))

    def singles(self) -> Partition:
        """One group for each numeric column."""
        if not self.levels:
            return self.variables()
        names = np.array(self.names(), dtype=object)
        return Partition(np.arange(len(names)), names)
