"""The states of a variable, and where its cells lie among them.

The states of a number are its knots, and those of a factor are its levels. Two more follow: one for
an empty cell, and one for a level that has no state of its own. Every function of the variable is a
table with a row for each state, and is linear between knots.
"""

from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Indices, Mask

EMPTY, OTHER = -2, -1
_MOST_KNOTS, _MOST_LEVELS, _RUG = 64, 1000, 100
# Knots are spread by rank, with this share of the raw scale mixed in so that a long tail gets some.
_RAW_SHARE = 0.4
# The outermost knots lie this share of the range beyond the data.
_REACH = 0.5


class Axis(NamedTuple):
    """What a model keeps of a variable. A factor has no ``knots``, and a number no ``levels``."""

    knots: Floats
    levels: Indices  # for each state, its position among the levels of the coding
    rug: Floats  # evenly spaced quantiles

    @property
    def is_factor(self) -> bool:
        """Whether the states are levels."""
        return bool(len(self.levels))

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.knots) + len(self.levels) + 2

    def locate(self, cells: Floats) -> "Places":
        """Where these cells lie. A factor's are positions of levels, or -1 for an unseen one."""
        empty = np.isnan(cells)
        if self.is_factor:
            states = np.full(int(np.fmax.reduce(cells, initial=self.levels.max())) + 2, OTHER)
            states[self.levels] = np.arange(len(self.levels))
            found = np.where(empty, EMPTY, states[np.where(empty, -1, cells).astype(np.intp)])
            return Places(found % self.size, None)
        cells = np.clip(np.where(empty, self.knots[0], cells), self.knots[0], self.knots[-1])
        below = np.searchsorted(self.knots, cells, side="right") - 1
        beyond = (cells - self.knots[below]) / np.append(np.diff(self.knots), 1)[below]
        below[empty] = self.size + EMPTY
        return Places(below, beyond if beyond.any() else None)


class Places(NamedTuple):
    """Each cell's state, and its share of the way on to the next. None stands for all zeros."""

    states: Indices
    beyond: Floats | None

    def read(self, table: Floats) -> Floats:
        """A table's values at the cells. The states and the cells both lie along the last axis."""
        values = table.take(self.states, axis=-1)
        if self.beyond is not None:
            rises = np.diff(table, append=0).take(self.states, axis=-1)
            rises *= self.beyond
            values += rises
        return values

    def totals(self, values: Floats, size: int) -> Floats:
        """The cells' values summed by state: the adjoint of ``read``."""
        totals = np.bincount(self.states, values, size).astype(np.float64, copy=False)
        if self.beyond is not None:
            moved = np.bincount(self.states, values * self.beyond, size)
            totals -= moved
            totals[1:] += moved[:-1]
        return totals

    def on(self, rows: slice) -> "Places":
        """Those of some rows."""
        return Places(self.states[rows], None if self.beyond is None else self.beyond[rows])

    def corners(self) -> list[tuple[Indices, Floats | float]]:
        """The one or two states that share each cell, and their shares."""
        if self.beyond is None:
            return [(self.states, 1.0)]
        return [(self.states, 1 - self.beyond), (self.states + 1, self.beyond)]


class Variable:
    """A column of the training rows, on its axis.

    ``grades`` runs from 0 to 1 over the knots, and is the scale on which a curve is smooth.
    """

    def __init__(
        self, position: int, axis: Axis, cells: Floats, masses: Floats, grades: Floats
    ) -> None:
        self.position, self.axis, self.grades = position, axis, grades
        self.places = axis.locate(cells)
        self.shares = np.maximum(self.totals(masses), 0) / len(masses)

    def totals(self, values: Floats) -> Floats:
        """The rows' values summed by state."""
        return self.places.totals(values, self.axis.size)

    @property
    def can_bend(self) -> bool:
        """Whether it is a number with three or more values."""
        return len(self.axis.knots) > 4

    @property
    def unknown(self) -> Mask:
        """The states that get the mean effect: other levels, and an empty cell if none was seen."""
        unknown = np.zeros(self.axis.size, dtype=bool)
        unknown[[EMPTY, OTHER]] = not self.shares[EMPTY], True
        return unknown

    def centred(self, on_knots: Floats) -> Floats:
        """A table from functions on the knots. An empty cell gets their mean, which is 0."""
        table, shares = np.zeros((len(on_knots), self.axis.size)), self.shares[:EMPTY]
        table[:, :EMPTY] = on_knots - (on_knots @ shares / shares.sum())[:, None]
        return table

    def indicators(self, states: Indices) -> Floats:
        """A centred table of these states' indicators. The ``unknown`` states get 0."""
        known = ~self.unknown
        table = np.zeros((len(states), self.axis.size))
        table[np.arange(len(states)), states] = 1
        centred: Floats = (table - self.shares[states, None] / self.shares[known].sum()) * known
        return centred


def number(position: int, cells: Floats, masses: Floats) -> Variable | None:
    """A numeric column, unless all its cells are the same."""
    filled = ~np.isnan(cells)
    values, inverse = np.unique(cells[filled], return_inverse=True)
    if len(values) + (not filled.all()) < 2:
        return None
    weights = np.bincount(inverse, masses[filled]).astype(np.float64)
    below, span = np.cumsum(weights), values[-1] - values[0]
    count = min(_RUG, len(cells))
    rug = values[np.searchsorted(below, (np.arange(count) + 0.5) / count * below[-1])]
    grades = np.zeros(1)
    if span:
        ranks = below - weights / 2 - weights[0] / 2
        grades = (1 - _RAW_SHARE) * ranks / ranks[-1] + _RAW_SHARE * ((values - values[0]) / span)
        if len(values) > _MOST_KNOTS:
            inner = np.searchsorted(grades, np.linspace(0, 1, _MOST_KNOTS)[:-1])
            kept = np.unique(np.append(inner, len(values) - 1))
            values, grades = values[kept], grades[kept]
    reach = max(_REACH * span, *np.spacing(np.abs(values[[0, -1]])))
    knots = np.concatenate([[values[0] - reach], values, [values[-1] + reach]])
    axis = Axis(knots, np.empty(0, dtype=np.intp), rug)
    return Variable(position, axis, cells, masses, np.concatenate([[0], grades, grades[-1:]]))


def factor(position: int, cells: Floats, masses: Floats, order: Indices) -> Variable | None:
    """A factor whose levels are shown in this ``order``, unless all its cells are the same."""
    filled = ~np.isnan(cells)
    weights = np.bincount(cells[filled].astype(np.intp), masses[filled], len(order))[order]
    commonest = np.argsort(-weights, kind="stable")[: min(_MOST_LEVELS, np.count_nonzero(weights))]
    if len(commonest) + (not filled.all()) < 2:
        return None
    none = np.empty(0)
    axis = Axis(none, order[np.sort(commonest)], none)
    return Variable(position, axis, cells, masses, none)
