"""Score functions, and the score that each gives to a row.

A score function ``phi`` is nondecreasing on (0, 1) and has mean 0. Rows are laid along that
interval by increasing residual ``y - X b``, each as wide as its share of the weight, and a row's
score is minus the integral of ``phi`` over its cell. So the scores do not increase, they sum to 0,
and a row of weight 2 is two rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.blas import dot
from .._support.types import EPS, Floats

# A user's function is tabulated until its rise times the width of a cell is below this.
_CELL_ERROR = 1e-10


class ScoreFunction(ABC):
    """``name`` is for display. The intercept is the quantile of the residuals at ``level``."""

    name: str
    level = 0.5

    @abstractmethod
    def scores(self, masses: Floats) -> Floats:
        """The scores of rows that have these weights, from the least residual up."""


class Wilcoxon(ScoreFunction):
    """``4u - 2``, scaled so that the loss is the mean of ``|s_i - s_j|`` over distinct pairs."""

    name = "Wilcoxon"

    def scores(self, masses: Floats) -> Floats:
        before, after = _sums_around(masses)
        scores: Floats = masses * (after[1:] - before[:-1]) / dot(masses, before[:-1])
        return scores


class _Integrated(ScoreFunction):
    """A score function with a known integral."""

    def scores(self, masses: Floats) -> Floats:
        before, after = _sums_around(masses)
        heights, areas = self._curve(before / before[-1], after / before[-1])
        shares = masses / before[-1]
        # The difference loses a very light row's score, which the heights at its edges pin down.
        return -np.clip(np.diff(areas), shares * heights[:-1], shares * heights[1:])

    @abstractmethod
    def _curve(self, u: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """``phi(u)`` and its integral from 0. ``rest`` is ``1 - u``, accurate where it is small."""


class Pinball(_Integrated):
    """A step from ``q - 1`` to q at q: the mean pinball loss at the best intercept."""

    def __init__(self, level: float) -> None:
        self.level = level
        self.name = "sign" if level == 0.5 else f"quantile {level:g}"

    def _curve(self, u: Floats, rest: Floats) -> tuple[Floats, Floats]:
        q = self.level
        return np.where(u < q, q - 1, q), -np.minimum((1 - q) * u, q * rest)


class Normal(_Integrated):
    """The standard normal quantile function."""

    name = "normal"

    def _curve(self, u: Floats, rest: Floats) -> tuple[Floats, Floats]:
        tail = ndtri(np.maximum(np.minimum(u, rest), 1e-300))
        return np.where(u < rest, tail, -tail), -np.exp(-(tail**2) / 2) / np.sqrt(2 * np.pi)


class Tabulated(_Integrated):
    """A user's function as a fine staircase, brought to mean 0 and variance 1."""

    name = "custom"

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._knots = _knots_for(function)
        widths = np.diff(self._knots)
        heights = np.maximum.accumulate(_evaluate(function, self._knots[:-1] + widths / 2))
        heights = heights - heights[len(heights) // 2]
        heights /= np.abs(heights).max()
        heights -= dot(heights, widths)
        squares = heights**2 * widths
        outermost = (self._knots[1:] < 1e-12) | (self._knots[:-1] > 1 - 1e-12)
        if squares[outermost].sum() > 0.01 * squares.sum():
            raise ValueError(
                "scores grows too fast at 0 or 1 to have a finite variance. Clip the function."
            )
        self._heights = heights / np.sqrt(squares.sum())
        self._areas = np.r_[0, np.cumsum(self._heights * widths)[:-1], 0]

    def _curve(self, u: Floats, rest: Floats) -> tuple[Floats, Floats]:
        cells = np.searchsorted(self._knots[1:-1], u, side="right")
        heights = self._heights[cells]
        return heights, self._areas[cells] + heights * (u - self._knots[cells])


def _sums_around(masses: Floats) -> tuple[Floats, Floats]:
    """The weight before each edge of the rows' cells, and the weight after it."""
    before, after = np.zeros((2, len(masses) + 1))
    np.cumsum(masses, out=before[1:])
    np.cumsum(masses[::-1], out=after[-2::-1])
    return before, after


def _knots_for(function: Callable[[Any], Any]) -> Floats:
    """Edges of cells from 0 to 1, halved wherever the function rises: so at jumps and poles too."""
    ends = 2.0 ** np.arange(-48, -10)
    knots = np.r_[ends, np.arange(1, 1024) / 1024, 1 - ends[::-1]]
    values = _evaluate(function, knots)
    with np.errstate(over="ignore"):
        size = float(np.abs(np.diff(knots) * (values[1:] - np.median(values))).sum())
    while True:
        rises, widths = np.diff(values), np.diff(knots)
        if rises.min() < -1e4 * EPS * np.abs(values).max():
            raise ValueError(
                f"scores must be nondecreasing, but it falls after {knots[rises.argmin()]:.6g}."
            )
        if not (values[-1] > values[0] and 0 < size < np.inf):
            raise ValueError("scores must rise somewhere on (0, 1), by a finite amount.")
        coarse = np.flatnonzero((rises * widths > _CELL_ERROR * size) & (widths > 16 * EPS))
        if not len(coarse):
            return np.concatenate([[0.0], knots, [1.0]])
        middles = knots[coarse] + widths[coarse] / 2
        knots = np.insert(knots, coarse + 1, middles)
        values = np.insert(values, coarse + 1, _evaluate(function, middles))


def _evaluate(function: Callable[[Any], Any], points: Floats) -> Floats:
    """The values of a function that takes arrays, or only numbers."""
    try:
        values = np.array(function(points.copy()), dtype=np.float64)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != points.shape:
        try:
            values = np.array([float(function(point)) for point in points.tolist()])
        except (TypeError, ValueError) as error:
            raise ValueError(f"scores must map a number in (0, 1) to a number: {error}.") from error
    if not np.isfinite(values).all():
        raise ValueError(
            f"scores must be finite on (0, 1), but is not at {points[~np.isfinite(values)][0]:.6g}."
        )
    return values
