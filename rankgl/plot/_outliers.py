"""The picture of outliers in X and in y together."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._fitting.model import RankModel
from .._input.vectors import check_response, check_row_order
from .._leverage.cells import scaled
from .._leverage.distance import outlyingness
from .._leverage.misfits import MISFIT
from .._local.scale import robust_sigma
from .._support.arguments import check_count
from ._canvas import FAINT, MAIN, MARKED, axes_or_new
from ._labels import name_points, row_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def outliers(
    model: RankModel, X: Any, y: ArrayLike, *, n_labels: int = 10, ax: "Axes | None" = None
) -> "Axes":
    """Each row's residual against how far out it is in X, with the weighed-down rows named.

    Rows above and below the dotted lines do not fit. To the left of the upright one they are
    outliers in y alone, which the loss resists. To its right they can pull the slopes, and are
    marked in a fit without ``leverage="resist"``. The distance is in the columns that matter to
    the fit. A dummy or a small count adds to it only by a code, such as 99.

    Parameters
    ----------
    model : RankRegressor, RankRegressorCV or RankElasticNetCV
        Fitted.
    X, y
        The training data. Rows are named by a pandas index, or else by position.
    n_labels : int, default=10
        How many of the marked rows to name.
    ax : matplotlib Axes, optional
    """
    n_labels = check_count("n_labels", n_labels, least=0)
    if not isinstance(model, RankModel):
        raise ValueError(
            f"model must be a linear rankgl estimator; got {type(model).__name__}. "
            "plot.residuals takes any model."
        )
    check_row_order(X, y=y)
    design = model._design(X)
    fitted = design.times(model.coef_) + model.intercept_
    if len(fitted) != len(model.dual_coef_):
        raise ValueError(f"X must be the training data, which had {len(model.dual_coef_):,} rows.")
    errors = check_response(y, len(fitted)) - fitted
    columns, kept = np.flatnonzero(model.coef_), np.ones(len(errors), dtype=bool)
    if down := model._recorded()["outliers"]:
        columns, kept[down["rows"]] = np.union1d(columns, down["columns"]), False
    noise = robust_sigma(errors[kept])
    errors /= max(noise, 1e-6 * np.ptp(fitted[kept]))  # an exact fit's are the solver's error
    cells = scaled(design.gather(columns))
    distances = outlyingness(cells, kept)
    marked = ~kept if down else (distances > 1) & (np.abs(errors) > MISFIT)

    ax = axes_or_new(ax)
    for draw, place in (ax.axhline, MISFIT), (ax.axhline, -MISFIT), (ax.axvline, 1):
        draw(place, color=FAINT, linestyle=":")
    ax.scatter(distances[~marked], errors[~marked], 12, MAIN, alpha=0.6, rasterized=True)
    if marked.any():
        label = "weighed down" if down else "far out, and off the fit"
        ax.scatter(distances[marked], errors[marked], 18, MARKED, label=label)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    ax.set(xlabel="distance in X (far out beyond 1)", ylabel="residual, in standard deviations")
    if distances.max() > 10:
        ax.set_xscale("symlog", linthresh=1)
        ax.xaxis.set_major_formatter("{x:g}")
    if np.abs(errors).max() > 50:
        ax.set_yscale("symlog", linthresh=10)
        ax.yaxis.set_major_formatter("{x:g}")
    rows = np.flatnonzero(marked)
    worst = rows[np.argsort(-np.abs(errors * distances)[rows], kind="stable")[:n_labels]]
    name_points(ax, row_names(X, y, worst), distances[worst], errors[worst])
    return ax
