"""The states of a variable, and where its cells lie among them.

The states of a number are its knots, and those of a factor are its levels. Two more follow: one for
an empty cell, and one for a level that the fit did not see. Every function of the variable is a
table with an entry for each state, and is linear between knots.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Indices, Mask
from ._tables import add_values, totals_of

EMPTY, OTHER = -2, -1
_MOST_KNOTS, _RUG = 64, 100
# A factor with more levels is a random effect, and has no dense columns.
_DENSE_LEVELS = 200
# Grades follow the ranks, with this share of the raw scale mixed in so that a long tail gets room.
_RAW_SHARE = 0.4
# The outermost knots lie this share of the range beyond the data.
_REACH = 0.5


class Axis(NamedTuple):
    """What a model keeps of a variable. A factor has no ``knots``, and a number no ``levels``."""

    knots: Floats
    levels: Indices  # for each state, its position among the levels of the coding
    rug: Floats  # evenly spaced quantiles
    stride: int = 1  # the intervals between two of the ``values``
    period: float = 0.0  # of a cyclic number
    straight: bool = False  # its functions are lines, which go on beyond the outermost knots

    @property
    def is_factor(self) -> bool:
        """Whether the states are levels."""
        return bool(len(self.levels))

    @property
    def size(self) -> int:
        """The number of states."""
        return len(self.knots) + len(self.levels) + 2

    @property
    def values(self) -> Floats:
        """The knots that are values of the column. Those are all of its values if it has few."""
        return self.knots[1 : -1 : self.stride]

    def locate(self, cells: Floats) -> "Places":
        """Where these cells lie. A factor's are positions of levels, or -1 for an unseen one."""
        empty, knots = np.isnan(cells), self.knots
        if self.is_factor:
            states = np.full(int(np.fmax.reduce(cells, initial=self.levels.max())) + 2, OTHER)
            states[self.levels] = np.arange(len(self.levels))
            found = np.where(empty, EMPTY, states[np.where(empty, -1, cells).astype(np.intp)])
            return Places(found % self.size, None)
        cells = _wrapped(np.where(empty, knots[1], cells), knots[1], self.period)
        cells = cells if self.straight else np.clip(cells, knots[0], knots[-1])
        below = np.searchsorted(knots[1:-1], cells, side="right")
        beyond = (cells - knots[below]) / np.diff(knots)[below]
        below[empty] = self.size + EMPTY
        return Places(below, beyond if beyond.any() else None)


class Places(NamedTuple):
    """Each cell's state, and its share of the way on to the next. None stands for all zeros."""

    states: Indices
    beyond: Floats | None

    def read(self, table: Floats) -> Floats:
        """Some functions at the cells. The states and the cells both lie along the last axis."""
        values = table.take(self.states, axis=-1)
        if self.beyond is not None:
            rises = np.diff(table, append=0).take(self.states, axis=-1)
            rises *= self.beyond
            values += rises
        return values

    def nearest(self) -> "Places":
        """Each cell at the state that is nearest to it."""
        return self if self.beyond is None else Places(self.states + (self.beyond > 0.5), None)

    def on(self, rows: slice | Indices) -> "Places":
        """Those of some rows."""
        return Places(self.states[rows], None if self.beyond is None else self.beyond[rows])


def read(table: Floats, places: Sequence[Places]) -> Floats:
    """A table with an axis for each variable, at the rows that have these places."""
    values = np.zeros(len(places[0].states))
    add_values(table, places, values)
    return values


class Variable:
    """A column of the training rows, on its axis.

    ``grades`` runs from 0 to 1 over the knots, and is the scale on which a curve is smooth.
    ``sign`` is 1 or -1 if its effect must rise or fall. ``everywhere`` has the places of all rows,
    and ``places`` those of the rows that the search sees. ``jumps`` has the ends of each range
    in which the effect may jump, and by how much.
    """

    def __init__(
        self, position: int, axis: Axis, cells: Floats, masses: Floats, grades: Floats, sign: int
    ) -> None:
        self.position, self.cells, self.grades, self.sign = position, cells, grades, sign
        self._masses, self.jumps = masses, list[tuple[float, float, float]]()
        self.rows: slice | Indices = slice(None)
        self._lay_on(axis)

    def search_on(self, rows: slice | Indices) -> None:
        """Let the search see only these rows."""
        self.rows, self.places = rows, self.everywhere.on(rows)

    def add_knots(self, values: Floats) -> Places:
        """Returns the new states' places among the old, which carry any table over unchanged."""
        old, knots = self.axis, np.union1d(self.axis.knots, values)
        self.grades = np.interp(knots, old.knots, self.grades)
        self._lay_on(old._replace(knots=knots))
        places = old.locate(np.r_[knots, np.nan, np.nan])
        return Places(places.states + (np.arange(self.axis.size) > len(knots)), places.beyond)

    def _lay_on(self, axis: Axis) -> None:
        self.axis, self.everywhere = axis, axis.locate(self.cells)
        self.shares = totals_of(self._masses, [self.everywhere], [axis.size]) / len(self.cells)
        self.search_on(self.rows)

    @property
    def can_bend(self) -> bool:
        """Whether it is a number with three or more values, and was not declared a line."""
        return len(self.axis.values) > 2 and not self.axis.straight

    @property
    def has_many_levels(self) -> bool:
        """Whether it is a random effect."""
        return len(self.axis.levels) > _DENSE_LEVELS and not self.sign

    @property
    def unknown(self) -> Mask:
        """The states that get the mean effect: other levels, and an empty cell if none was seen."""
        unknown = np.zeros(self.axis.size, dtype=bool)
        unknown[[EMPTY, OTHER]] = not self.shares[EMPTY], True
        return unknown

    def centred(self, functions: Floats) -> Floats:
        """A table from functions on the knots or levels. An empty cell gets their mean, or 0."""
        table, shares = np.zeros((len(functions), self.axis.size)), self.shares[:EMPTY]
        table[:, :EMPTY] = functions - (functions @ shares / shares.sum())[:, None]
        return table

    def indicators(self, states: Indices) -> Floats:
        """A centred table of these states' indicators. The ``unknown`` states get 0."""
        table = np.zeros((len(states), self.axis.size))
        table[np.arange(len(states)), states] = 1
        centred: Floats = (table - self.shares[states, None]) * ~self.unknown
        return centred


def number(
    position: int,
    cells: Floats,
    masses: Floats,
    sign: int = 0,
    period: float = 0.0,
    straight: bool = False,
) -> Variable | None:
    """A numeric column, unless all its cells are the same."""
    filled = ~np.isnan(cells)
    origin = np.min(cells, where=filled, initial=np.inf)
    values, inverse = np.unique(_wrapped(cells[filled], origin, period), return_inverse=True)
    if len(values) + (not filled.all()) < 2:
        return None
    weights = np.bincount(inverse, masses[filled]).astype(np.float64)
    below, count = np.cumsum(weights), min(_RUG, len(cells))
    rug = values[np.searchsorted(below, (np.arange(count) + 0.5) / count * below[-1])]
    if period:
        values = np.union1d(values, origin + period)
    span, stride = values[-1] - origin, 1
    grades = (values - origin) / (span or 1)
    if span and not period:
        ranks = below - weights / 2 - weights[0] / 2
        grades += (1 - _RAW_SHARE) * (ranks / ranks[-1] - grades)
    knots = values[evenly(grades, _MOST_KNOTS)]
    if 3 < len(values) <= _MOST_KNOTS // 2 and not straight:  # a curve bends between its values too
        stride = min((_MOST_KNOTS - 1) // (len(values) - 1), 8)
        finer = np.interp(
            np.arange(stride * (len(values) - 1) + 1) / stride, range(len(values)), values
        )
        knots, stride = (finer, stride) if np.diff(finer).all() else (knots, 1)
    reach = max(_REACH * span, *np.spacing(np.abs(values[[0, -1]])))
    axis = Axis(
        np.r_[origin - reach, knots, values[-1] + reach],
        np.empty(0, dtype=np.intp),
        rug,
        stride,
        period,
        straight,
    )
    grades = np.interp((knots - origin) / (span or 1), (values - origin) / (span or 1), grades)
    return Variable(position, axis, cells, masses, np.r_[0, grades, grades[-1]], sign)


def factor(
    position: int, cells: Floats, masses: Floats, order: Indices, sign: int = 0
) -> Variable | None:
    """A factor whose levels are shown in this ``order``, unless all its cells are the same."""
    filled = ~np.isnan(cells)
    seen = np.bincount(cells[filled].astype(np.intp), masses[filled], len(order))[order] > 0
    if np.count_nonzero(seen) + (not filled.all()) < 2:
        return None
    none = np.empty(0)
    axis = Axis(none, order[seen], none)
    return Variable(position, axis, cells, masses, none, sign)


def _wrapped(cells: Floats, origin: float, period: float) -> Floats:
    return origin + np.mod(cells - origin, period) if period else cells


def evenly(grades: Floats, most: int) -> Indices:
    """The positions of at most so many grades that are evenly spread, with the first and last."""
    if len(grades) <= most:
        return np.arange(len(grades))
    inner = np.searchsorted(grades, np.linspace(0, 1, most)[:-1])
    return np.unique(np.append(inner, len(grades) - 1))
