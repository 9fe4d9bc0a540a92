"""Statistics of one value for each row that counts, which outliers cannot move."""

import numpy as np

from .._support.types import Floats
from .rows import Rows, as_rows

# Where a quantile's level falls between two rows, up to rounding, it is their midpoint.
_EITHER_SIDE = 1 - 1e-12, 1 + 1e-12


def quantile(values: Floats, rows: Rows, level: float = 0.5) -> float:
    """The quantile that minimizes the values' weighted pinball loss."""
    if rows.even:
        place, (less, more) = rows.n * level, _EITHER_SIDE
        low, high = min(int(place * less), rows.n - 1), min(int(place * more), rows.n - 1)
        values = values.copy()
        values.partition(high)  # at one position, this is several times as fast
        low = low if low == high else int(values[:high].argmax())
    else:
        order = values.argsort()
        below = np.cumsum(rows.masses[order])
        low, high = order[np.searchsorted(below[:-1], np.multiply(below[-1] * level, _EITHER_SIDE))]
    return float(values[low]) / 2 + float(values[high]) / 2


def fences(values: Floats, rows: Rows, level: float = 0.5) -> tuple[float, float]:
    """Tukey's bounds on what is not far out: three interquartile ranges past the quartiles.

    They are widened if the ``level`` that is being fitted lies beyond a quartile.
    """
    low, high = quantile(values, rows, min(level, 0.25)), quantile(values, rows, max(level, 0.75))
    return low - 3 * (high - low), high + 3 * (high - low)


def spread(s: Floats, rows: Rows) -> float:
    """Half the unweighted interquartile range of a vector in the solver's coordinates."""
    ranked = np.sort(s / rows.root)
    return float(ranked[-1 - rows.n // 4] - ranked[rows.n // 4]) / 2


def median_deviation(values: Floats, rows: Rows) -> float:
    """The median distance from the median. If that is 0, the same among the other values, or 1."""
    distances = np.abs(values - quantile(values, rows))
    if not distances.any():
        return 1.0
    if middle := quantile(distances, rows):
        return middle
    others = as_rows(rows.n, rows.masses * (distances > 0))
    return quantile(others.select(distances), others)
