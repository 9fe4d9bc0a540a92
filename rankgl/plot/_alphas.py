"""Pictures of how alpha decides which groups enter."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._fitting.grid import entry_alphas
from .._support.arguments import check_count
from .._support.progress import Progress
from ..estimators import RankRegressor
from ..path import RankPath
from ._canvas import FAINT, MAIN, MARKED, alpha_axis, axes_or_new
from ._labels import literal, name_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
    ax = axes_or_new(ax)
    if len(others):
        lines = ax.plot(alphas, norms[:, others], color=FAINT, linewidth=0.6)
        lines[0].set_label(f"{len(others):,} more")
    for group in named:
        ax.plot(alphas, norms[:, group], label=literal(path.group_labels[group]))
    if path.simulated_alpha:
        ax.axvline(path.simulated_alpha, color="black", linestyle="--", label="simulated alpha")
    ax.set(ylabel="norm of the group's coefficients")
    alpha_axis(ax)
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
    """Each group's dual norm, beside the simulated distribution of the largest under no signal.

    A group's dual norm of the loss's gradient is the alpha below which it would enter an empty fit.
    One that is large only by its correlation with others is left out once they are in.

    Parameters
    ----------
    model : RankRegressor
        Fitted. Its settings are used for the simulation, which is run again.
    X, y, sample_weight
        The training data. Rows that the model weighed down are left out here too.
    n_labels : int, default=5
        How many of the largest to name.
    ax : matplotlib Axes, optional
    """
    if not isinstance(model, RankRegressor):
        raise ValueError(f"model must be a fitted RankRegressor; got {type(model).__name__}.")
    check_is_fitted(model)
    n_labels = check_count("n_labels", n_labels, least=0)
    if model._recorded()["outliers"] and np.shape(y)[:1] == model.row_weights_.shape:
        sample_weight = model.row_weights_
    training = problem, *_ = model._recipe().training(X, y, sample_weight)
    if training.width != len(model.coef_) or not len(problem.columns):
        raise ValueError("X must be the model's training data, and some group must be penalized.")
    simulation = model._simulation()
    null = simulation.draws(problem, Progress(0))
    alpha = simulation.alpha_of(null)
    norms = entry_alphas(training)
    chosen = problem.partition.touched_by(model.result_._grouped_coef)[problem.penalized]
    ax, places = axes_or_new(ax), np.arange(len(norms))
    shares, edges = np.histogram(null, bins=25)
    width = 0.25 * len(norms)  # the histogram stands to the right of the groups
    ax.barh(
        edges[:-1],
        width * shares / shares.max(),
        np.diff(edges),
        left=1.03 * len(norms),
        align="edge",
        color=MAIN,
        label="largest under no signal",
    )
    ax.scatter(places[~chosen], norms[~chosen], 10, FAINT, label="left out", rasterized=True)
    ax.scatter(places[chosen], norms[chosen], 18, MARKED, label="in the model")
    ax.axhline(alpha, color="black", linestyle="--", label="simulated alpha")
    ticks = [int(t) for t in ax.get_xticks() if 0 <= t < len(norms) and t == int(t)]
    ax.set(
        xlabel="penalized groups, in the order of X",
        ylabel="dual norm of the gradient",
        xticks=ticks,
    )
    ax.set_ylim(0, 1.1 * max(norms.max(), null.max()) or 1)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    top = np.argsort(-norms, kind="stable")[:n_labels]
    name_points(
        ax, problem.partition.labels[problem.penalized][top].tolist(), places[top], norms[top]
    )
    return ax
