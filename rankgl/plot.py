"""Pictures of fits and paths. Each function draws on an ``Axes``, a new one by default.

They need matplotlib, which the ``plot`` extra installs.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ._checks import check_count, check_response
from ._grid import group_scores
from ._labels import literal, name_points
from ._loss import rank_loss
from ._progress import Progress
from ._scores import Wilcoxon
from .estimators import RankRegressor, RankRegressorCV
from .path import RankPath
from .result import SolveResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "null_distribution", "path", "residuals"]

_FAINT, _MAIN, _MARKED = "0.72", "C0", "C3"


def path(path: RankPath, *, n_labels: int = 8, ax: "Axes | None" = None) -> "Axes":
    """Each group's norm along a path, with the simulated alpha marked.

    Parameters
    ----------
    path : RankPath
        From `rank_path`. A fit at alpha 0 is off the log scale, and is not drawn.
    n_labels : int, default=8
        How many groups to colour and name: those with the most area under their curves.
    ax : matplotlib Axes, optional
    """
    if not isinstance(path, RankPath):
        raise ValueError(f"path must be a result of rank_path; got {type(path).__name__}.")
    order = np.argsort(-path.group_norms.sum(axis=0), kind="stable")
    named, others = np.split(order, [check_count("n_labels", n_labels, least=0)])
    alphas, norms = path.alphas[path.alphas > 0], path.group_norms[path.alphas > 0]
    ax = _axes(ax)
    if len(others):
        lines = ax.plot(alphas, norms[:, others], color=_FAINT, linewidth=0.6)
        lines[0].set_label(f"{len(others):,} more")
    for group in named:
        ax.plot(alphas, norms[:, group], label=literal(path.group_labels[group]))
    if path.simulated_alpha:
        ax.axvline(path.simulated_alpha, color="black", linestyle="--", label="simulated alpha")
    ax.set(xscale="log", xlabel="alpha", ylabel="norm of the group's coefficients")
    ax.xaxis.set_inverted(True)
    _plain_numbers(ax.xaxis)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
    return ax


def null_distribution(
    model: RankRegressor,
    X: Any,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    n_labels: int = 5,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each group's score, beside the simulated distribution of the largest score under no signal.

    A score is the alpha below which the group would enter an empty fit. A group that scores high
    only by its correlation with others is left out once they are in.

    Parameters
    ----------
    model : RankRegressor
        Fitted. Its settings are used for the simulation, which is run again.
    X, y, sample_weight
        The training data.
    n_labels : int, default=5
        How many of the highest scores to name.
    ax : matplotlib Axes, optional
    """
    if not isinstance(model, RankRegressor):
        raise ValueError(f"model must be a fitted RankRegressor; got {type(model).__name__}.")
    check_is_fitted(model)
    n_labels = check_count("n_labels", n_labels, least=0)
    problem, response, _ = model._read(X, y, sample_weight)
    if problem.design.p != len(model.coef_) or not len(problem.columns):
        raise ValueError("X must be the model's training data, and some group must be penalized.")
    simulation = model._simulation(warns_of_units=False)
    null, scores = simulation.null_scores(problem, Progress(0)), group_scores(problem, response)
    chosen = problem.partition.touched_by(model.coef_)[problem.penalized]
    ax, places = _axes(ax), np.arange(len(scores))
    shares, edges = np.histogram(null, bins=25)
    width = 0.25 * len(scores)  # the histogram stands to the right of the groups
    ax.barh(
        edges[:-1],
        width * shares / shares.max(),
        np.diff(edges),
        left=1.03 * len(scores),
        align="edge",
        color=_MAIN,
        label="largest score under no signal",
    )
    ax.scatter(places[~chosen], scores[~chosen], 10, _FAINT, label="left out", rasterized=True)
    ax.scatter(places[chosen], scores[chosen], 18, _MARKED, label="in the model")
    ax.axhline(simulation.alpha_from(null), color="black", linestyle="--", label="simulated alpha")
    ticks = [int(t) for t in ax.get_xticks() if 0 <= t < len(scores) and t == int(t)]
    ax.set(xlabel="penalized groups, in the order of X", ylabel="score", xticks=ticks)
    ax.set_ylim(0, 1.1 * max(scores.max(), null.max()) or 1)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    top = np.argsort(-scores, kind="stable")[:n_labels]
    name_points(
        ax, problem.partition.labels[problem.penalized][top].tolist(), places[top], scores[top]
    )
    return ax


def residuals(
    model: RankRegressor | RankRegressorCV,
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
    model : RankRegressor or RankRegressorCV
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
    low, high = rank_loss(Wilcoxon(), len(errors), None).fences(errors)
    beyond = np.maximum(errors - high, low - errors)
    outlying = beyond > 1e-6 * np.ptp(fitted)  # an exact fit's residuals are the solver's error
    ax = _axes(ax)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.scatter(fitted[~outlying], errors[~outlying], 12, _MAIN, alpha=0.6, rasterized=True)
    ax.scatter(fitted[outlying], errors[outlying], 18, _MARKED)
    ax.set(xlabel="fitted value", ylabel="residual")
    ax.locator_params(axis="x", nbins=5)
    if beyond.max() > 5 * (high - low) > 0 and outlying.any():
        linear = 10 ** np.ceil(np.log10(max(high, -low) / 2))
        ax.set_yscale(
            "symlog", linthresh=linear, linscale=max(1, np.log10(beyond.max() / linear) / 2)
        )
        ax.set_ylabel(f"residual (log scale beyond {linear:g})")
        ax.locator_params(axis="y", numticks=8)
    indexed: list[Any] = [data for data in (y, X) if hasattr(data, "iloc")]
    rows = indexed[0].index if indexed else np.arange(len(errors))
    furthest = np.argsort(-beyond, kind="stable")[: min(n_labels, int(outlying.sum()))]
    name_points(ax, rows[furthest].tolist(), fitted[furthest], errors[furthest])
    return ax


def convergence(
    fit: RankRegressor | RankRegressorCV | SolveResult, *, ax: "Axes | None" = None
) -> "Axes":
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
    history, ax = result.history, _axes(ax)
    steps, gaps = np.arange(1, len(history) + 1), np.array([entry.set_gap for entry in history])
    ax.plot(steps, gaps, color=_FAINT)
    for method, marker, color in (("admm", "o", _MAIN), ("palm", "s", "C1")):
        if (own := np.array([entry.method == method for entry in history])).any():
            ax.plot(steps[own], gaps[own], marker, color=color, markersize=5, label=method.upper())
    changes = np.flatnonzero(np.diff([entry.working_columns for entry in history]))
    for count, step in enumerate(changes):
        label = None if count else "new working set"
        ax.axvline(step + 1.5, color=_FAINT, linestyle=":", label=label)
    final = f"all of X: {result.gap:.1e}, {result.status}"
    ax.plot(len(history), max(result.gap, 1e-16), "k*", markersize=11, label=final)
    ax.set(yscale="log", xlabel="iteration", ylabel="relative duality gap")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.legend(loc="best")
    return ax


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def _plain_numbers(axis: Any) -> None:
    """Label a log axis 0.02, 0.05, 0.1 and so on, or only at powers of 10 if it is long."""
    from matplotlib import ticker

    if abs(np.diff(np.log10(axis.get_view_interval()))[0]) < 3.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
