"""The picture of an additive model's quantiles along one column."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._additive.axes import Axis
from .._fitting.effects import Scale
from .._input.vectors import check_response, check_row_order
from .._support.arguments import check_levels, fixed_rng
from .._support.notices import listed
from .._support.types import Floats
from ..additive import RankAdditiveRegressor
from ._canvas import MAIN, axes_or_new
from ._effects import MOST_POINTS, check_additive
from ._main_effects import limits, scatter
from ._scales import central, coordinates, effect_axis, names, set_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID, _MOST_LEVELS = 250, 20


def quantiles(
    model: RankAdditiveRegressor,
    X: Any,
    y: ArrayLike | None = None,
    *,
    column: Hashable,
    quantiles: ArrayLike = (0.05, 0.25, 0.5, 0.75, 0.95),
    ax: "Axes | None" = None,
) -> "Axes":
    """The predicted quantiles of y along one column, with the others held fixed.

    Parameters
    ----------
    model : RankAdditiveRegressor
        Fitted.
    X : as for ``predict``
        The other columns are held at its medians and commonest levels. So one row gives its own.
    y : array, optional
        With it, up to 2,000 rows are drawn as they would be if their other columns were so held.
    column : name or position
        One that the model uses. A factor shows its 20 commonest levels in X.
    quantiles : list of numbers between 0 and 1
    ax : matplotlib Axes, optional
    """
    check_additive(model)
    levels, cells = np.sort(check_levels(quantiles)), model._cells(X, spread=True)
    scale = _scale_of(model, column)
    along, typical = cells[:, scale.position], _typical(model, cells)

    def held(values: Floats) -> Floats:
        rows = np.tile(typical, (len(values), 1))
        rows[:, scale.position] = values
        return rows

    is_factor = scale.axis.is_factor
    grid = _commonest(scale, along) if is_factor else central(scale, _GRID)
    curves, ax = model._forecast(held(grid)).quantiles(levels).T, axes_or_new(ax)
    if is_factor:  # a short flat piece for each level
        x = np.add.outer(np.arange(len(grid)), [-0.4, 0.4, np.nan]).ravel()
        _draw(ax, x, np.repeat(curves, 3, axis=1), levels)
        ax.set_xticks(np.arange(len(grid)), names(scale, grid), rotation=30, ha="right")
    else:
        _draw(ax, coordinates(scale, grid), curves, levels)
        set_axis(ax, "x", scale, may_warp=True)
    if y is not None:
        check_row_order(X, y=y)
        shown = np.isin(along, grid) if is_factor else (along >= grid[0]) & (along <= grid[-1])
        rows = fixed_rng().permutation(np.flatnonzero(shown))[:MOST_POINTS]
        own, there = model._forecast(cells[rows]), model._forecast(held(along[rows]))
        errors = (check_response(y, len(cells))[rows] - own.centres) / own.spreads
        x = coordinates(scale, along[rows])
        if is_factor:
            x = (x[:, None] == grid).argmax(axis=1) + fixed_rng().uniform(-0.3, 0.3, len(rows))
        scatter(ax, x, np.clip(there.centres + there.spreads * errors, *there.bounds))
        if reach := np.ptp(curves) / 5:
            ax.set_ylim(
                limits([np.clip([curves.min() - reach, curves.max() + reach], *own.bounds)])
            )
    return ax


def _scale_of(model: RankAdditiveRegressor, column: Hashable) -> Scale:
    columns = model._columns()
    if (position := columns.positions([column]).get(column, -1)) not in model._axes:
        used = [columns.name_of(j) for j in model._axes]
        raise ValueError(
            f"The model uses no column {column!r}. It uses {listed(used, 10) or 'none'}."
        )
    return Scale(position, Axis(**model._axes[position]), columns)


def _typical(model: RankAdditiveRegressor, cells: Floats) -> Floats:
    """Each used column's median or commonest level, among the cells that are not empty."""
    typical = np.full(cells.shape[1], np.nan)
    for j, axis in model._axes.items():
        if len(filled := cells[~np.isnan(cells[:, j]), j]):
            values, counts = np.unique(filled, return_counts=True)
            median = np.quantile(filled, 0.5, method="lower")
            typical[j] = values[counts.argmax()] if Axis(**axis).is_factor else median
    return typical


def _commonest(scale: Scale, cells: Floats) -> Floats:
    """The levels to show, in their own order."""
    counts = np.count_nonzero(cells[:, None] == scale.axis.levels, axis=0)
    return scale.grid(0)[np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])]


def _draw(ax: "Axes", x: Floats, curves: Floats, levels: Floats) -> None:
    """A line for each level, from the highest down, shaded between it and its mirror image."""
    from matplotlib import colormaps

    for level, curve, mirror in zip(levels[::-1], curves[::-1], curves, strict=True):
        ax.fill_between(x, curve, mirror, color=MAIN, alpha=0.06, linewidth=0, zorder=2)
        ax.plot(x, curve, color=colormaps["plasma"](0.85 * level), label=f"{level:g}", zorder=3)
    effect_axis(ax, "y")
    ax.set_ylabel("y")
    ax.legend(title="quantile", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
