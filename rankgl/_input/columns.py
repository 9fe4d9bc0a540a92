"""The columns of X: their names, which of them code one factor, and a partition of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Indices, Mask


@dataclass(frozen=True)
class Partition:
    """Column j belongs to group ``group_of[j]``, which is called ``labels[group_of[j]]``.

    Where groups overlap, each has its own copy of its columns, and j counts those. Copy j is of
    X's column ``sources[j]``.
    """

    group_of: Indices
    labels: NDArray[Any]
    sources: Indices | None = None

    @property
    def sizes(self) -> Indices:
        """The number of columns in each group."""
        return np.bincount(self.group_of, minlength=len(self.labels))

    @property
    def origins(self) -> Indices:
        """The column of X behind each of these columns, whether or not groups overlap."""
        return np.arange(len(self.group_of)) if self.sources is None else self.sources

    def columns_of(self, groups: Mask) -> Indices:
        """The columns of some groups, group by group."""
        columns = np.flatnonzero(groups[self.group_of])
        return columns[self.group_of[columns].argsort(kind="stable")]

    def only(self, groups: Mask) -> "Partition":
        """That of the columns of some groups."""
        group_of = self.group_of[groups[self.group_of]]
        return Partition((np.cumsum(groups) - 1)[group_of], self.labels[groups])

    def touched_by(self, coef: Floats | Mask) -> Mask:
        """Which groups have a nonzero coefficient."""
        return np.bincount(self.group_of[coef != 0], minlength=len(self.labels)) > 0


@dataclass(frozen=True)
class Columns:
    """The columns that the user gave, called variables, and the numeric columns that code them.

    A factor is coded by one column for each of its ``levels``. Anything else is one column. A
    pickled estimator holds these fields, so they are plain data.
    """

    variable_count: int
    variable_names: list[str] | None = None  # a frame's header, as text
    labels: list[str | int] | None = None  # the same as the user has them; None to go by position
    levels: dict[str, list[str]] = field(default_factory=dict)
    declared: dict[str, list[str]] = field(default_factory=dict)  # levels of the dtype, in no row
    shares: dict[str, Floats] = field(default_factory=dict)  # of the rows, by level
    times: dict[str, str] = field(default_factory=dict)  # the kind of each that is in days
    orders: dict[str, list[int]] = field(default_factory=dict)  # of the levels, as in the dtype
    ordered: list[str] = field(default_factory=list)  # the factors whose order has a meaning
    trimmed: list[str] = field(default_factory=list)  # those that ignore spaces around a level
    fills: bool = False  # whether empty cells and unseen levels count as average
    medians: Floats | None = None  # by variable; 0 for one that is neither filled nor in the model
    codes: dict[int, Floats] = field(default_factory=dict)  # by variable, what counts as empty

    @cached_property
    def blank(self) -> set[str]:
        """The variables in which the fit saw no value at all."""
        if self.medians is None or self.variable_names is None:
            return set()
        return {self.variable_names[index] for index in np.flatnonzero(np.isnan(self.medians))}

    @cached_property
    def firsts(self) -> Indices:
        """Each variable's first numeric column."""
        sizes = self.variables().sizes
        return np.cumsum(sizes) - sizes

    @cached_property
    def numbers(self) -> Mask:
        """Which numeric columns are no level of a factor."""
        if not self.levels:
            return np.ones(self.variable_count, dtype=bool)
        plain = np.array([name not in self.levels for name in self.variable_names or []])
        return plain[self.variables().group_of]

    def name_of(self, variable: int) -> str:
        """What a message calls it."""
        return str(self.labels[variable]) if self.labels else f"x{variable}"

    def names(self) -> list[str]:
        """A name for each numeric column."""
        if self.labels is None:
            return [f"x{index}" for index in range(self.variable_count)]
        return [str(label) for label in self._column_labels()]

    def variables(self) -> Partition:
        """One group for each variable."""
        indices = np.arange(self.variable_count)
        if self.labels is None:
            return Partition(indices, indices)
        widths = [len(self.levels.get(str(label), [None])) for label in self.labels]
        return Partition(np.repeat(indices, widths), label_array(self.labels))

    def singles(self) -> Partition:
        """One group for each numeric column."""
        if not self.levels:
            return self.variables()
        labels = self._column_labels()
        return Partition(np.arange(len(labels)), label_array(labels))

    def only(self, kept: Mask) -> "Columns":
        """The names and levels of some variables."""
        labels = [self.labels[j] if self.labels else f"x{j}" for j in np.flatnonzero(kept)]
        names = list(map(str, labels))
        levels = {name: self.levels[name] for name in names if name in self.levels}
        return Columns(len(names), names, labels, levels, shares=self.shares, orders=self.orders)

    def positions(self, references: Iterable[Any]) -> dict[Any, int]:
        """The variable that each reference means, leaving out those that mean none.

        Text is a name. Integers are names too if X has integer names, and otherwise positions.
        Under a header of digits they could be either, and must then be one of the two alone.
        """
        named = {str(label): position for position, label in enumerate(self.labels or [])}
        numbered = {label for label in self.labels or [] if isinstance(label, int)}
        references = [each for each in references if isinstance(each, str | Integral)]
        found: dict[Any, int] = {r: named[r] for r in references if r in named}
        integers = {int(r) for r in references if not isinstance(r, str | bool)}
        by_name = {r: named[str(r)] for r in integers if str(r) in named}
        by_position = {r: r for r in integers if 0 <= r < self.variable_count}
        if numbered or (by_name and len(by_position) < len(integers)):
            return found | by_name
        for r in sorted(r for r, position in by_name.items() if position != r):
            raise ValueError(
                f"The integer {r} could mean the column named {str(r)!r}, or {self.name_of(r)!r} "
                "at that position. Give the names as text."
            )
        return found | by_position

    def _column_labels(self) -> list[str | int]:
        return [
            label if level is None else f"{label}={level}"
            for label in self.labels or []
            for level in self.levels.get(str(label), [None])
        ]


def label_array(labels: list[Any]) -> NDArray[Any]:
    """The labels, unchanged: NumPy would turn mixed ones into strings and tuples into rows."""
    if all(isinstance(label, int | np.integer) and abs(int(label)) < 2**63 for label in labels):
        return np.array(labels)
    return np.fromiter(labels, dtype=object, count=len(labels))
