"""The picture of a cross-validation."""

from typing import TYPE_CHECKING

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._support.types import Floats
from ..elastic_net import RankElasticNetCV
from ..estimators import RankRegressorCV
from ._canvas import alpha_axis, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def cross_validation(
    model: RankRegressorCV | RankElasticNetCV, *, ax: "Axes | None" = None
) -> "Axes":
    """The mean held-out loss by alpha, with a curve for each ridge and the choice marked.

    A band is one standard error of the difference from the chosen fit, over the folds. So where it
    reaches the dotted line, the data cannot tell the two fits apart.

    Parameters
    ----------
    model : RankRegressorCV or RankElasticNetCV
        Fitted. An alpha of 0 is off the log scale, and is not drawn.
    ax : matplotlib Axes, optional
    """
    if not isinstance(model, RankRegressorCV | RankElasticNetCV):
        raise ValueError(
            "model must be a fitted RankRegressorCV or RankElasticNetCV; got "
            f"{type(model).__name__}."
        )
    check_is_fitted(model)
    curves, chosen = _curves(model)
    alphas, losses = curves[chosen]
    best = losses[int(np.argmax(alphas == model.alpha_))]
    ax, folds = axes_or_new(ax), len(best)
    for label, (alphas, losses) in curves.items():
        alphas, losses = alphas[alphas > 0], losses[alphas > 0]
        means = losses.mean(axis=1)
        (line,) = ax.plot(alphas, means, ".-", markersize=4, label=label)
        if folds > 1:
            errors = np.std(losses - best, axis=1, ddof=1) / np.sqrt(folds)
            low, high = means - errors, means + errors
            ax.fill_between(alphas, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    ax.axhline(best.mean(), color="black", linestyle=":", linewidth=0.8)
    if model.alpha_:
        label = f"chosen: {chosen + ', ' if len(curves) > 1 else ''}alpha {model.alpha_:.3g}"
        ax.plot(model.alpha_, best.mean(), "k*", markersize=11, label=label)
    ax.set(ylabel="held-out loss")
    alpha_axis(ax)
    ax.legend(loc="best", fontsize="small")
    return ax


def _curves(
    model: RankRegressorCV | RankElasticNetCV,
) -> tuple[dict[str, tuple[Floats, Floats]], str]:
    """The alphas and the losses of each search by its label, and the label of the chosen one."""
    if isinstance(model, RankRegressorCV):
        label = "mean over the folds"
        return {label: (model.alphas_, model.loss_path_)}, label
    labels = {ridge: f"ridge {ridge:.12g}" for ridge in model.ridges_.tolist()}
    searches = zip(model.alphas_, model.loss_path_, strict=True)
    return dict(zip(labels.values(), searches, strict=True)), labels[model.ridge_]
