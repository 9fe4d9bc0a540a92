"""The panel of a pair or a triple: a curve for each level, or maps."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from .._additive.axes import EMPTY
from .._additive.margins import summed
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
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The most levels that get a curve each, and that lie along one side of a map.
_MOST_CURVES, _MOST_LEVELS = 8, 15
_GRID = 130
# A number has at least so many tiles if it has that many values. A triple has so many maps.
_LEAST_TILES, _MAPS = 10, 3
# A tile reaches at most this share of a number's range beyond its rows.
_REACH = 0.06


class _Tiles(NamedTuple):
    """One side of a map: the cell at which each tile is drawn, the states in it, and its ends."""

    cells: Floats
    states: list[Indices]
    ends: Floats

    def mesh(self) -> tuple[Floats, Indices]:
        """The edges of all the tiles and the gaps, and the place of each tile among those."""
        edges = np.unique(self.ends)
        return edges, np.searchsorted(edges, self.ends[:, 0]).clip(max=len(edges) - 2)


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
        _maps(
            ax,
            [ax],
            term,
            scales,
            [1 - along, along] if other.axis.is_factor else [along, 1 - along],
        )


def draw_triple(ax: "Axes", term: Term, scales: Sequence[Scale]) -> None:
    """Maps side by side, for some parts of the variable that has the fewest values."""
    counts = [np.count_nonzero(summed(term["shares"], side)) for side in range(3)]
    third, *others = np.argsort(counts, kind="stable").tolist()
    others.sort(key=lambda side: scales[side].axis.is_factor)  # levels read best down the side
    count = min(counts[third], _MAPS)
    ax.set_axis_off()
    panels = [ax.inset_axes((k / count, 0, 0.93 / count, 0.88)) for k in range(count)]
    _maps(ax, panels, term, scales, [*others, third])


def _curves(ax: "Axes", term: Term, scales: Sequence[Scale], along: int) -> None:
    """Each level's curve, over the range in which that level had rows."""
    from matplotlib import colormaps

    number, other = scales[along], scales[1 - along]
    shares = term["shares"].T if along else term["shares"]
    cells, (levels, states) = central(number, _GRID), commonest(other, shares.sum(0), _MOST_CURVES)
    effect, low, high = _oriented(term, scales, [along, 1 - along], [cells, levels])
    colours = [f"C{index}" for index in range(len(levels))]
    if not other.axis.is_factor and len(levels) > 2:
        colours = list(colormaps["viridis"](np.linspace(0, 0.9, len(levels))))
    ax.axhline(0, color=FAINT, linewidth=0.8)
    opacity = 0.2 if len(levels) <= 3 else 0.1
    for k, name in enumerate(names(other, levels)):
        held = number.axis.knots[shares[:EMPTY, states[k]] > 1e-12]
        own = (cells >= held.min(initial=np.inf)) & (cells <= held.max(initial=-np.inf))
        own &= np.isin(cells, held) | (not number.is_discrete)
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


def _maps(
    ax: "Axes", panels: list["Axes"], term: Term, scales: Sequence[Scale], sides: list[int]
) -> None:
    """The variables on these ``sides`` lie along x, along y, and from one panel to the next."""
    from matplotlib.colors import CenteredNorm
    from matplotlib.ticker import FuncFormatter

    held, turned = term["shares"].transpose(sides).astype(float), [scales[k] for k in sides]
    # The more combinations of states have rows, the finer the tiles can be and still hold some.
    most = max(int(np.sqrt(np.count_nonzero(held)) / 2 / len(panels)), _LEAST_TILES)
    tiles = [
        _tiles(scale, summed(held, k), most if k < 2 else len(panels))
        for k, scale in enumerate(turned)
    ]
    headings = [
        _heading(scale, len(tiles[k].cells), summed(held, k) * scale.axis.is_factor)
        for k, scale in enumerate(turned)
    ]
    for k, side in enumerate(tiles):
        held = np.stack([held.take(states, k).sum(axis=k) for states in side.states], k)
    effect = _oriented(term, scales, sides, [side.cells for side in tiles])[0]
    shown = np.ma.atleast_3d(np.ma.masked_where(held <= 0, effect))
    norm = CenteredNorm(halfrange=float(np.abs(shown.filled(0)).max()) or 1)
    for k, panel in enumerate(panels[: shown.shape[2]]):
        _side(panel, "x", turned[0], tiles[0], headings[0])
        _side(panel, "y", turned[1], tiles[1], headings[1])
        panel.set_facecolor("0.85")
        (x, columns), (y, rows) = tiles[0].mesh(), tiles[1].mesh()
        colours = np.ma.masked_array(np.zeros((len(y) - 1, len(x) - 1)), mask=True)
        colours[np.ix_(rows, columns)] = shown[:, :, k].T
        mesh = panel.pcolormesh(x, y, colours, cmap="RdBu_r", norm=norm, rasterized=True)
        panel.set(xlim=x[[0, -1]], ylim=y[[-1, 0] if turned[1].axis.is_factor else [0, -1]])
        if len(sides) == 3:
            (name,) = names(turned[2], tiles[2].cells[[k]])
            above = headings[2].replace("\n", ", ") if k == shown.shape[2] // 2 else ""
            panel.set_title(f"{above}\n{name}", size=7, pad=2)
            tidy(panel, 6)
            if k:
                panel.set_ylabel("")
                panel.tick_params(left=False, labelleft=False)
    bar = ax.figure.colorbar(
        mesh, cax=ax.inset_axes((1.03, 0, 0.04, 0.9)), format=FuncFormatter(effect_text)
    )
    bar.ax.tick_params(labelsize=8)
    bar.ax.set_title("effect", size=8, loc="left")


def _tiles(scale: Scale, shares: Floats, most: int) -> _Tiles:
    """A factor's commonest levels, or at most so many runs of a number's knots that have rows."""
    axis = scale.axis
    if axis.is_factor:
        cells, states = commonest(scale, shares, most if most <= _MAPS else _MOST_LEVELS)
        return _Tiles(cells, list(states[:, None]), np.add.outer(range(len(cells)), [-0.5, 0.5]))
    states = np.flatnonzero(shares[:EMPTY])
    inside = states[(axis.knots[states] >= axis.rug[0]) & (axis.knots[states] <= axis.rug[-1])]
    states = states if scale.is_discrete or len(inside) < _MAPS else inside
    x, count = coordinates(scale, axis.knots[states]), len(states)
    most = count if scale.is_discrete and most > _MAPS else min(most, count)
    reach = np.ptp(axis.values) * _REACH or 0.5
    gaps = np.flatnonzero((np.diff(x) > 2 * reach) & (most > _MAPS)) + 1
    cuts = np.union1d(np.arange(1, most) * count // most, gaps).astype(np.intp)
    runs, middles = np.split(states, cuts), x[cuts - 1] / 2 + x[cuts] / 2
    cells = axis.knots[[run[len(run) // 2] for run in runs]]
    # The outer tiles reach halfway to the next knots, whose rows are left out.
    outer = [max(states[0] - 1, 1), min(states[-1] + 1, len(axis.knots) - 2)]
    beyond = np.minimum(np.abs(axis.knots[outer] - axis.knots[states[[0, -1]]]) / 2, reach)
    beyond = np.diff(x).min(initial=2 * reach) / 2 if scale.is_discrete else beyond
    ends = x[[0, -1]] + np.array([-1, 1]) * beyond
    lows = np.r_[ends[0], np.maximum(middles, x[cuts] - reach)]
    highs = np.r_[np.minimum(middles, x[cuts - 1] + reach), ends[1]]
    return _Tiles(cells, runs, np.column_stack([lows, highs]))


def _side(ax: "Axes", which: Literal["x", "y"], scale: Scale, tiles: _Tiles, heading: str) -> None:
    if scale.axis.is_factor:
        axis = getattr(ax, f"{which}axis")
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if which == "x" else {}
        axis.set_ticks(range(len(tiles.cells)), names(scale, tiles.cells), **slant)
        axis.set_label_text(heading)
    else:
        set_axis(ax, which, scale, may_warp=True)


def _oriented(
    term: Term, scales: Sequence[Scale], sides: list[int], cells: list[Floats]
) -> list[Floats]:
    """The effect and its band, with an axis for the cells of each of these sides."""
    tables = band(term, scales, [cells[sides.index(k)] for k in range(len(sides))])
    return [table.transpose(sides) for table in tables]
