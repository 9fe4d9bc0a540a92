"""The panel of one variable: a line or a curve, or a factor's points."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._additive.axes import EMPTY
from .._additive.terms import Term
from .._fitting.effects import Scale, band
from .._support.arguments import fixed_rng
from .._support.types import Floats
from ._canvas import FAINT, MAIN
from ._scales import commonest, coordinates, effect_axis, names, remark_on_hidden, set_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID = 250
_MOST_LEVELS = 20
# This share of the partial residuals may lie beyond each end of the axis, or more if they
# would flatten the effect.
_CUT = 0.05


class Points(NamedTuple):
    """Some rows' cells, and their partial residuals."""

    cells: Floats
    residuals: Floats


def draw_curve(ax: "Axes", term: Term, scale: Scale, points: Points | None) -> None:
    """A number's effect."""
    cells = scale.grid(_GRID)
    x, (effect, low, high) = coordinates(scale, cells), band(term, [scale], [cells])
    ax.axhline(0, color=FAINT, linewidth=0.8)
    ax.fill_between(x, low, high, color=MAIN, alpha=0.25, linewidth=0, zorder=2)
    ax.plot(x, effect, color=MAIN, marker="o" if scale.is_discrete else "", markersize=4, zorder=3)
    rug = coordinates(scale, scale.axis.rug)
    ax.vlines(rug, 0, 0.03, "0.2", linewidth=0.5, transform=ax.get_xaxis_transform())
    set_axis(ax, "x", scale, may_warp=term["kind"] == "curve")
    effect_axis(ax, "y")
    extent = [low, high]
    if points:
        inside = (points.cells >= cells[0]) & (points.cells <= cells[-1])
        scatter(ax, coordinates(scale, points.cells[inside]), points.residuals[inside])
        extent.append(np.quantile(points.residuals, [_CUT, 1 - _CUT]))
    empty = _draw_empty(ax, term, scale) if term["shares"][EMPTY] else []
    ax.set_ylim(limits([_around(effect, high - effect, extent), *empty]))


def draw_factor(ax: "Axes", term: Term, scale: Scale, points: Points | None) -> None:
    """A factor's effect, with the levels down the side."""
    cells, states = commonest(scale, term["shares"], _MOST_LEVELS)
    if not _has_an_order(scale):
        order = np.argsort(-term["values"][states], kind="stable")
        cells, states = cells[order], states[order]
    places, (effect, low, high) = np.arange(len(cells)), band(term, [scale], [cells])
    ax.axvline(0, color=FAINT, linewidth=0.8)
    ax.hlines(places, low, high, color=MAIN, zorder=3)
    ax.plot(effect, places, "o", color=MAIN, markersize=4, zorder=3)
    ax.set_yticks(places, names(scale, cells))
    extent = [low, high]
    if points:
        rows, where = np.nonzero(scale.axis.locate(points.cells).states[:, None] == states)
        scatter(ax, points.residuals[rows], where + fixed_rng().uniform(-0.3, 0.3, len(rows)))
        extent.append(np.quantile(points.residuals, [_CUT, 1 - _CUT]))
    ax.set(ylabel=remark_on_hidden(len(cells), term["shares"]))
    ax.set(xlim=limits([_around(effect, high - effect, extent)]), ylim=(len(cells) - 0.5, -0.5))
    effect_axis(ax, "x")
    ax.set_xlabel("effect, vs the mean")


def _around(effect: Floats, widths: Floats, extent: list[Floats]) -> Floats:
    """These values, but no further from the effect and its typical band than half their height."""
    low, high = effect.min() - np.median(widths), effect.max() + np.median(widths)
    return np.clip(np.concatenate(extent), low - (high - low) / 2, high + (high - low) / 2)


def _has_an_order(scale: Scale) -> bool:
    """Whether the levels are numbers, or their dtype has an order that is not just the alphabet."""
    numbered = all(level[:1].isdigit() or level[:1] in "([" for level in scale.levels)
    return scale.ordered or numbered or bool(np.any(np.diff(scale.axis.levels) < 0))


def _draw_empty(ax: "Axes", term: Term, scale: Scale) -> list[Floats]:
    """The effect of an empty cell, just outside the right edge. Returns its interval."""
    effect, low, high = band(term, [scale], [np.array([np.nan])])
    beside: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "clip_on": False}
    ax.vlines(1.07, low, high, MAIN, **beside)
    ax.plot(1.07, effect, "o", color=MAIN, markerfacecolor="white", markersize=5, **beside)
    ax.text(1.1, effect[0], "empty", va="center", rotation=90, fontsize=8, **beside)
    return [low, high]


def scatter(ax: "Axes", x: Floats, y: Floats) -> None:
    """Rows as points, which are fainter the more there are."""
    opacity = float(np.clip(8 / np.sqrt(len(x) + 1), 0.15, 0.6))
    ax.scatter(x, y, 6, "0.45", alpha=opacity, linewidths=0, rasterized=True, zorder=1)


def limits(extent: list[Floats]) -> tuple[float, float]:
    """Those of an axis that shows all these values."""
    low, high = np.concatenate(extent).min(), np.concatenate(extent).max()
    return low - 0.08 * (high - low), high + 0.05 * (high - low)
