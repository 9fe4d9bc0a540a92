"""The terms of an additive model in the user's names and units, with their bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .._additive.axes import Axis
from .._additive.terms import Term, errors_at, values_at
from .._input.cells import DURATIONS, in_days, is_empty, is_time, positions_among
from .._input.columns import Columns
from .._input.variables import noun_for
from .._support.types import Floats
from ..summary import Effect

# The points of a grid, by the term's number of variables.
_GRIDS = {1: 200, 2: 50, 3: 16}
# A number with so few values is shown at those alone.
_FEW = 12
_MICROSECONDS = 86_400e6
_Z = float(ndtri(0.975))


class Scale:
    """Passes between a variable's cells, as its axis takes them, and the user's values."""

    def __init__(self, position: int, axis: Axis, columns: Columns) -> None:
        self.position, self.axis = position, axis
        self.name = columns.name_of(position)
        key = columns.variable_names[position] if columns.variable_names else ""
        self.levels, self.time = columns.levels.get(key, []), columns.times.get(key)
        self.ordered = key in columns.ordered
        self.codes: Floats = columns.codes.get(position, np.empty(0))

    @property
    def is_discrete(self) -> bool:
        """Whether it is a factor, or a number with few values."""
        return len(self.axis.values) <= _FEW

    def grid(self, count: int) -> Floats:
        """Every level or value if they are few, and else so many cells over the training range.

        They are evenly spaced in rank among the knots, and so denser where the rows are.
        """
        if self.axis.is_factor:
            return self.axis.levels.astype(np.float64)
        knots = self.axis.knots[1:-1]
        if self.is_discrete:
            return self.axis.values.copy()
        intervals = len(knots) - 1
        steps = count - 1 if 2 * count < intervals else max((count - 1) // intervals, 1) * intervals
        return np.interp(np.linspace(0, len(knots) - 1, steps + 1), np.arange(len(knots)), knots)

    def shown(self, cells: Floats) -> NDArray[Any]:
        """The user's values for these cells, none of which is empty."""
        if self.axis.is_factor:
            return np.array(self.levels, dtype=object)[cells.astype(np.intp)]
        if self.time is None:
            return cells
        elapsed = np.round(cells * _MICROSECONDS).astype("timedelta64[us]")
        return elapsed if self.time == DURATIONS else np.datetime64(0, "us") + elapsed

    def cells(self, values: NDArray[Any]) -> Floats:
        """The cells for the user's values."""
        items = list(values)
        cells = np.full(len(items), np.nan)
        filled = np.flatnonzero([not is_empty(item) for item in items])
        items = [items[index] for index in filled]
        if self.axis.is_factor:
            cells[filled] = positions_among(items, self.levels)
            return cells
        wanted = noun_for(self.time)
        for index, item in zip(filled, items, strict=True):
            try:
                if is_time(item) != bool(self.time):
                    raise TypeError
                cells[index] = in_days(item) if self.time else float(item)
            except (TypeError, ValueError):
                raise ValueError(
                    f"values must be {wanted}, as column {self.name!r} is; got {item!r}."
                ) from None
        cells[np.isin(cells, self.codes)] = np.nan
        return cells


def effect_of(term: Term, scales: Sequence[Scale], values: Any, order: list[int]) -> Effect:
    """A term at every combination of its variables' values, which the user has in this order."""
    if values is None:
        cells = [scale.grid(_GRIDS[len(scales)]) for scale in scales]
        shown = [scale.shown(own) for scale, own in zip(scales, cells, strict=True)]
    else:
        vectors = _vectors(values, len(scales))
        shown = [vectors[order.index(k)] for k in range(len(scales))]
        cells = [scale.cells(own) for scale, own in zip(scales, shown, strict=True)]
    tables = [table.transpose(order) for table in band(term, scales, cells)]
    return Effect(shown[0] if len(shown) == 1 else tuple(shown[k] for k in order), *tables)


def band(term: Term, scales: Sequence[Scale], cells: Sequence[Floats]) -> list[Floats]:
    """A term at every combination of these cells, and the two ends of its 95% band."""
    mesh = np.meshgrid(*cells, indexing="ij")
    places = [scale.axis.locate(own.ravel()) for scale, own in zip(scales, mesh, strict=True)]
    effect, errors = (at(term, places).reshape(mesh[0].shape) for at in (values_at, errors_at))
    return [effect, effect - _Z * errors, effect + _Z * errors]


def _vectors(values: Any, count: int) -> list[NDArray[Any]]:
    parts = [values] if count == 1 else values
    if not (count == 1 or (isinstance(values, tuple | list) and len(values) == count)):
        kind, word = ("pair", "two") if count == 2 else ("triple", "three")
        raise ValueError(
            f"values for a {kind} must be a tuple of {word} arrays, one for each column."
        )
    vectors = [np.array(part, ndmin=1) for part in parts]
    # NumPy would turn None, NaN and numbers beside text into text.
    vectors = [
        np.array(part, dtype=object, ndmin=1) if vector.dtype.kind == "U" else vector
        for part, vector in zip(parts, vectors, strict=True)
    ]
    if any(vector.ndim != 1 for vector in vectors):
        raise ValueError(f"values must be flat; got the shape {vectors[0].shape}.")
    return vectors
