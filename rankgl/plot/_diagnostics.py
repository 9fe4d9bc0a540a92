"""Pictures of how well one fit went."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._fitting.model import CodedModel
from .._input.vectors import check_response
from .._objective.robust import fences
from .._objective.rows import as_rows
from .._support.arguments import check_count
from ..result import SolveResult
from ._canvas import FAINT, MAIN, MARKED, axes_or_new
from ._labels import name_points, row_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    the axis turns logarithmic past that range, so that they do not flatten the rest.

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
    fitted = model.predict(X)
    errors = check_response(y, len(fitted)) - fitted
    if len(errors) < 2:
        raise ValueError("X must have 2 or more rows.")
    low, high = fences(errors, as_rows(len(errors)))
    beyond = np.maximum(errors - high, low - errors)
    outlying = beyond > 1e-6 * np.ptp(fitted)  # an exact fit's residuals are the solver's error
    ax = axes_or_new(ax)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.scatter(fitted[~outlying], errors[~outlying], 12, MAIN, alpha=0.6, rasterized=True)
    ax.scatter(fitted[outlying], errors[outlying], 18, MARKED)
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
