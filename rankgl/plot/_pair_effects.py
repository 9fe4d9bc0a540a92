"""The panel of a pair: a curve for each level, or a map."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import ndimage

from .._additive.axes import EMPTY
from .._additive.terms import Term
from .._fitting.effects import Scale, band
from .._support.types import Floats, Indices
from ._canvas import FAINT
from ._labels import literal
from ._scales import (
    central,
    commonest,
    coordinates,
    effect_axis,
    effect_text,
    names,
    remark_on_hidden,
    set_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The most levels that get a curve each, and that lie along one side of a map.
_MOST_CURVES, _MOST_LEVELS = 8, 15
_GRID = 130
# A map is drawn up to this share of a number's knots away from the nearest rows.
_NEAR = 0.05


def draw_pair(ax: "Axes", term: Term, scales: Sequence[Scale]) -> None:
    """Curves if a number meets a factor or a number with few values, and else a map."""
    counts = [np.count_nonzero(term["shares"].sum(axis=1 - side) > 1e-12) for side in (0, 1)]
    # The variable along x is a number if there is one, and else the one with more values.
    along = max((0, 1), key=lambda side: (not scales[side].axis.is_factor, counts[side], -side))
    other = scales[1 - along]
    few = counts[1 - along] <= _MOST_CURVES or other.axis.is_factor
    if few and not scales[along].axis.is_factor:
        _curves(ax, term, scales, along)
    else:
        _map(ax, term, scales, 1 - along if other.axis.is_factor else along)


def _curves(ax: "Axes", term: Term, scales: Sequence[Scale], along: int) -> None:
    """Each level's curve, over the range in which that level had rows."""
    from matplotlib import colormaps

    number, other = scales[along], scales[1 - along]
    shares = term["shares"].T if along else term["shares"]
    cells, (levels, states) = central(number, _GRID), commonest(other, shares.sum(0), _MOST_CURVES)
    effect, low, high = _oriented(term, scales, along, cells, levels)
    colours = [f"C{index}" for index in range(len(levels))]
    if not other.axis.is_factor and len(levels) > 2:
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(levels))))
    ax.axhline(0, color=FAINT, linewidth=0.8)
    opacity = 0.2 if len(levels) <= 3 else 0.1
    for k, name in enumerate(names(other, levels)):
        held = number.axis.knots[shares[:EMPTY, states[k]] > 1e-12]
        own = (cells >= held.min(initial=np.inf)) & (cells <= held.max(initial=-np.inf))
        x, marker = coordinates(number, cells[own]), "o" if number.is_discrete else ""
        ax.fill_between(x, low[own, k], high[own, k], color=colours[k], alpha=opacity, linewidth=0)
        ax.plot(x, effect[own, k], color=colours[k], marker=marker, markersize=3, label=name)
    set_axis(ax, "x", number, may_warp=True)
    effect_axis(ax, "y")
    sizes = {"fontsize": 7, "title_fontsize": 8, "handlelength": 1, "borderaxespad": 0}
    title = _heading(other, len(levels), shares.sum(axis=0))
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **sizes)


def _heading(scale: Scale, shown: int, shares: Floats) -> str:
    return f"{literal(scale.name)}\n{remark_on_hidden(shown, shares)}".rstrip()


def _map(ax: "Axes", term: Term, scales: Sequence[Scale], along: int) -> None:
    from matplotlib.colors import CenteredNorm
    from matplotlib.ticker import FuncFormatter

    shares = term["shares"].T if along else term["shares"]
    x_cells, x_states, x_edges = _side(ax, "x", scales[along], shares.sum(axis=1))
    y_cells, y_states, y_edges = _side(ax, "y", scales[1 - along], shares.sum(axis=0))
    effect = _oriented(term, scales, along, x_cells, y_cells)[0]
    reach = [1 + 2 * round(_NEAR * len(scales[side].axis.knots)) for side in (along, 1 - along)]
    near = ndimage.maximum_filter(shares, reach, mode="constant")[np.ix_(x_states, y_states)]
    shown = np.ma.masked_where(near <= 1e-12, effect).T
    norm = CenteredNorm(halfrange=float(np.abs(shown.filled(0)).max()) or 1)
    ax.set_facecolor("0.85")
    mesh = ax.pcolormesh(x_edges, y_edges, shown, cmap="RdBu_r", norm=norm, rasterized=True)
    ax.set(xlim=x_edges[[0, -1]], ylim=y_edges[[0, -1]])
    if scales[1 - along].axis.is_factor:
        ax.invert_yaxis()
    bar = ax.figure.colorbar(
        mesh, cax=ax.inset_axes((1.03, 0, 0.04, 0.9)), format=FuncFormatter(effect_text)
    )
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_title("effect", size=8, loc="left")


def _side(
    ax: "Axes", which: Literal["x", "y"], scale: Scale, shares: Floats
) -> tuple[Floats, Indices, Floats]:
    """Set up one side of a map. Returns its tiles' cells, states and edges."""
    if scale.axis.is_factor:
        cells, states = commonest(scale, shares, _MOST_LEVELS)
        axis = getattr(ax, f"{which}axis")
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if which == "x" else {}
        axis.set_ticks(range(len(cells)), names(scale, cells), **slant)
        axis.set_label_text(_heading(scale, len(cells), shares))
        return cells, states, np.arange(len(cells) + 1, dtype=np.float64) - 0.5
    cells = central(scale, _GRID)
    set_axis(ax, which, scale, may_warp=True)
    x = coordinates(scale, cells)
    overhang = np.diff(x)[[0, -1]] / 2 if scale.is_discrete else np.zeros(2)
    edges = np.r_[x[0] - overhang[0], x[1:] / 2 + x[:-1] / 2, x[-1] + overhang[1]]
    return cells, scale.axis.locate(cells).states, edges


def _oriented(
    term: Term, scales: Sequence[Scale], along: int, x_cells: Floats, other_cells: Floats
) -> list[Floats]:
    """The effect and its band, with a row for each of the cells ``along`` x."""
    cells = [other_cells, x_cells] if along else [x_cells, other_cells]
    return [table.T if along else table for table in band(term, scales, cells)]
