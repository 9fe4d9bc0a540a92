"""The picture of an additive model: a panel for each term."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from .._input.vectors import check_response, check_row_order
from .._support.arguments import fixed_rng
from ..additive import RankAdditiveRegressor
from ._canvas import new_figure
from ._interactions import draw_pair, draw_triple
from ._labels import literal
from ._main_effects import Points, draw_curve, draw_factor
from ._scales import tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACROSS, _PANEL = 3, (4.5, 3.0)
# More partial residuals than this would hide each other.
MOST_POINTS = 2000


def effects(
    model: RankAdditiveRegressor,
    X: Any = None,
    y: ArrayLike | None = None,
    terms: Iterable[Hashable] | None = None,
) -> NDArray[Any]:
    """A panel for each term of an additive model, in a new figure.

    A line or a curve has its 95% band, a rug of the training percentiles, and a point for empty
    cells. A factor has a point and an interval for each level. A pair is a curve for each level, or
    a map that is grey where there were no rows, without the furthest 0.5% at each end of a number.
    A triple is such a map for three parts of its third column. Each panel has its own scale, and
    says if other columns share its effect.

    Parameters
    ----------
    model : RankAdditiveRegressor
        Fitted.
    X, y : optional
        With both, the panels of single columns show the partial residuals of up to 2,000 rows: the
        term plus the row's residual. The axis follows the term, and cuts off the far ones.
    terms : list of keys of ``terms_``, optional
        By default all, the most important first.

    Returns
    -------
    ndarray of matplotlib Axes
        One for each term. ``axes[0].figure`` is the figure.
    """
    check_additive(model)
    if (X is None) != (y is None):
        raise ValueError("Partial residuals need both X and y. Give both, or neither.")
    chosen = [model._term(label)[0] for label in _labels(model, terms)]
    if not chosen:
        raise ValueError(f"There is no term to draw. {model.summary().note}")
    cells = residuals = parts = np.empty((0, 0))
    if X is not None:
        cells = model._cells(X)
        response = check_response(y, len(cells))
        check_row_order(X, y=y)
        rows = fixed_rng().permutation(len(cells))[:MOST_POINTS]
        cells, parts = cells[rows], model._contributions(cells[rows])
        residuals = response[rows] - parts.sum(axis=1) - model.intercept_
    across = min(len(chosen), _ACROSS if len(chosen) != 4 else 2)
    down = -(-len(chosen) // across)
    figure = new_figure((_PANEL[0] * across, _PANEL[1] * down))
    grid, axes = figure.add_gridspec(down, across), np.empty(len(chosen), dtype=object)
    column_of = {id(term): column for column, term in enumerate(model._terms)}
    for index, term in enumerate(chosen):
        ax = axes[index] = figure.add_subplot(grid[divmod(index, across)])
        scales, points = model._scales(term), None
        if len(scales) > 1:
            (draw_pair if len(scales) == 2 else draw_triple)(ax, term, scales)
        else:
            if X is not None:
                points = Points(
                    cells[:, scales[0].position], parts[:, column_of[id(term)]] + residuals
                )
            draw = draw_factor if term["kind"] == "factor" else draw_curve
            draw(ax, term, scales[0], points)
        _finish(ax, " \N{MULTIPLICATION SIGN} ".join(scale.name for scale in scales))
        if others := [model._columns().name_of(j) for j in term["shared"]]:
            remark = (
                f"shares its effect with {', '.join(others[:3])}{' and more' * (len(others) > 3)}"
            )
            ax.set_xlabel(f"{ax.get_xlabel()}\n{literal(remark)}")
    return axes


def check_additive(model: Any) -> None:
    """Refuse anything but a fitted additive model."""
    if not isinstance(model, RankAdditiveRegressor):
        raise ValueError(f"model must be a RankAdditiveRegressor; got {type(model).__name__}.")
    check_is_fitted(model)


def _labels(model: RankAdditiveRegressor, terms: Any) -> list[Any]:
    if terms is None:
        return list(model.terms_)
    groups = [{*label} for label in model.terms_ if isinstance(label, tuple)]
    is_one = isinstance(terms, str | int | np.integer) or (
        isinstance(terms, tuple) and {*terms} in groups
    )
    return [terms] if is_one else list(terms)


def _finish(ax: "Axes", name: str) -> None:
    ax.set_title(literal(name), loc="left", fontsize=10)
    tidy(ax)
