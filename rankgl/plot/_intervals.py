"""The picture of tests."""

from typing import TYPE_CHECKING

import numpy as np

from .._support.arguments import check_count
from ..inference import GroupTests
from ._canvas import FAINT, MAIN, MARKED, axes_or_new
from ._labels import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def intervals(
    tests: GroupTests, *, level: float = 0.95, n_columns: int = 20, ax: "Axes | None" = None
) -> "Axes":
    """Each slope with its interval, marked if its group is a discovery at ``1 - level``.

    The groups run down from the least p-value. A column without an estimate is left out.

    Parameters
    ----------
    tests : GroupTests
        From `group_tests`.
    level : float, default=0.95
        That of the intervals.
    n_columns : int, default=20
        How many columns to draw.
    ax : matplotlib Axes, optional
    """
    if not isinstance(tests, GroupTests):
        raise ValueError(f"tests must be the result of group_tests; got {type(tests).__name__}.")
    limits = tests.intervals(level)
    keys = -np.abs(tests.coef / tests.coef_se), tests.group_of, tests.p_values[tests.group_of]
    order = np.lexsort(keys)
    shown = order[~np.isnan(tests.coef[order])][: check_count("n_columns", n_columns)]
    if not len(shown):
        raise ValueError(f"There is no interval to draw. {' '.join(tests.notes)}")
    found = tests.adjusted_p_values[tests.group_of[shown]] < 1 - level
    ax = axes_or_new(ax)
    ax.axvline(0, color=FAINT, zorder=0)
    for own, color, label in (
        (found, MARKED, f"its group has adjusted p < {1 - level:.3g}"),
        (~found, MAIN, None),
    ):
        if own.any():
            ax.hlines(np.flatnonzero(own), *limits[shown[own]].T, color=color)
            ax.plot(tests.coef[shown[own]], np.flatnonzero(own), "o", color=color, label=label)
    ax.set_yticks(range(len(shown)), [literal(tests.names[j]) for j in shown])
    ax.set(xlabel=f"slope, with its {100 * level:.4g}% interval", ylim=(len(shown) - 0.5, -0.5))
    if found.any():
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return ax
