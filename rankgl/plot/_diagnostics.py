"""Pictures of how well one fit went."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._fitting.model import CodedModel
from .._input.vectors import check_response, check_row_order
from .._objective.robust import fences
from .._objective.rows import as_rows
from .._support.arguments import check_count
from .._support.types import Floats
from ..result import SolveResult
from ._canvas import FAINT, MAIN, MARKED, axes_or_new
from ._labels import name_points, row_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond so many rows, counts are drawn on a grid of so many cells, across and up.
_MOST_POINTS, _CELLS = 5000, (80, 40)
# Beyond so many outliers, their marks shrink and fade.
_FEW_OUTLIERS = 200


def residuals(
    model: CodedModel,
    X: Any,
    y: ArrayLike,
    *,
    n_labels: int = 10,
    ax: "Axes | None" = None,
) -> "Axes":
    """Residuals against fitted values, with the outliers marked and the furthest named.

    An outlier is over three interquartile ranges beyond a quartile. If some are much further out,
    the axis turns logarithmic past that range, so that they do not flatten the rest. Beyond 5,000
    rows, the others are shaded by their count, since points would hide each other.

    Parameters
    ----------
    model : a rankgl estimator
        Fitted.
    X, y
        Training data or new data. Rows are named by a pandas index, or else by position.
    n_labels : int, default=10
        How many outliers to name.
    ax : matplotlib Axes, optional
    """
    n_labels = check_count("n_labels", n_labels, least=0)
    check_row_order(X, y=y)
    fitted = model.predict(X)
    errors = check_response(y, len(fitted)) - fitted
    if len(errors) < 2:
        raise ValueError("X must have 2 or more rows.")
    low, high = fences(errors, as_rows(len(errors)))
    beyond = np.maximum(errors - high, low - errors)
    outlying = beyond > 1e-6 * np.ptp(fitted)  # an exact fit's residuals are the solver's error
    ax = axes_or_new(ax)
    ax.axhline(0, color="black", linewidth=0.8)
    if len(errors) <= _MOST_POINTS:
        ax.scatter(fitted[~outlying], errors[~outlying], 12, MAIN, alpha=0.6, rasterized=True)
    else:
        _draw_counts(ax, fitted[~outlying], errors[~outlying])
    crowding = np.clip(np.sqrt(_FEW_OUTLIERS / max(outlying.sum(), 1)), 0.12, 1)
    style: dict[str, Any] = (
        {"linewidths": 0, "rasterized": True, "alpha": crowding**0.5} if crowding < 1 else {}
    )
    ax.scatter(fitted[outlying], errors[outlying], 18 * crowding, MARKED, **style)
    ax.set(xlabel="fitted value", ylabel="residual")
    ax.locator_params(axis="x", nbins=5)
    if beyond.max() > 5 * (high - low) > 0 and outlying.any():
        linear = 10 ** np.ceil(np.log10(max(high, -low) / 2))
        ax.set_yscale(
            "symlog", linthresh=linear, linscale=max(1, np.log10(beyond.max() / linear) / 2)
        )
        ax.set_ylabel(f"residual (log scale beyond {linear:g})")
        ax.locator_params(axis="y", numticks=8)
    furthest = np.argsort(-beyond, kind="stable")[: min(n_labels, int(outlying.sum()))]
    name_points(ax, row_names(X, y, furthest), fitted[furthest], errors[furthest])
    return ax


def _draw_counts(ax: "Axes", x: Floats, y: Floats) -> None:
    """Cells shaded by how many points they hold. A cell with one is still visible."""
    from matplotlib import colormaps, colors

    counts, across, up = np.histogram2d(x, y, _CELLS)
    shades = colors.ListedColormap(colormaps["Blues"](np.linspace(0.25, 1, 64)))
    scale = colors.LogNorm(1, max(counts.max(), 10))
    counts = np.ma.masked_equal(counts.T, 0)
    mesh = ax.pcolormesh(across, up, counts, cmap=shades, norm=scale, rasterized=True, zorder=0)
    ax.use_sticky_edges = False
    ax.figure.colorbar(mesh, ax=ax, label="rows in a cell, without the outliers in red")


def convergence(fit: CodedModel | SolveResult, *, ax: "Axes | None" = None) -> "Axes":
    """The duality gap on the working set at each iteration, and the final gap on all of X.

    The gap jumps where the working set changes.

    Parameters
    ----------
    fit : a fitted estimator, or a SolveResult
    ax : matplotlib Axes, optional
    """
    if not isinstance(fit, SolveResult):
        check_is_fitted(fit)
    result = fit if isinstance(fit, SolveResult) else fit.result_
    history, ax = result.history, axes_or_new(ax)
    steps, gaps = np.arange(1, len(history) + 1), np.array([entry.set_gap for entry in history])
    ax.plot(steps, gaps, color=FAINT)
    names, markers, colors = ("BFGS", "ADMM", "PALM", "simplex"), "Dos^", ("C4", MAIN, "C1", "C2")
    for name, marker, color in zip(names, markers, colors, strict=True):
        if (own := np.array([entry.method == name.lower() for entry in history])).any():
            ax.plot(steps[own], gaps[own], marker, color=color, markersize=5, label=name)
    changes = np.flatnonzero(np.diff([entry.working_columns for entry in history]))
    for count, step in enumerate(changes):
        label = None if count else "new working set"
        ax.axvline(step + 1.5, color=FAINT, linestyle=":", label=label)
    final = f"all of X: {result.gap:.1e}, {result.status}"
    ax.plot(len(history), max(result.gap, 1e-16), "k*", markersize=11, label=final)
    ax.set(yscale="log", xlabel="iteration", ylabel="relative duality gap")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.legend(loc="best")
    return ax
