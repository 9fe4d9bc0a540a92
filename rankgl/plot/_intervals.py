"""The picture of tests."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._input.levels import Line, lines_by_column
from .._support.arguments import check_count
from .._support.types import Floats
from ..inference import GroupTests
from ._canvas import FAINT, MAIN, MARKED, axes_or_new
from ._labels import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A point is seen apart from 0 from this share of the axis. Units are unlike beyond this factor.
_VISIBLE, _UNLIKE = 0.03, 2


def intervals(
    tests: GroupTests,
    terms: Iterable[Hashable] | None = None,
    *,
    level: float = 0.95,
    n_columns: int = 20,
    ax: "Axes | None" = None,
) -> "Axes":
    """Each effect with its interval, marked if its group is a discovery at ``1 - level``.

    A factor's levels keep their order, and each says what it is compared with. A column without an
    estimate is left out. If the columns' units differ so much that a discovery would seem to be
    0, each slope is drawn for one standard deviation of its column, and written beside as it is.

    Parameters
    ----------
    tests : GroupTests
        From `group_tests`.
    terms : labels of groups, or names of columns or of factors, optional
        What to draw, from the top down. By default, the groups from the least p-value on, and of
        the last one its clearest effects.
    level : float, default=0.95
        That of the intervals.
    n_columns : int, default=20
        How many effects to draw, if there are no ``terms``.
    ax : matplotlib Axes, optional
    """
    if not isinstance(tests, GroupTests):
        raise ValueError(f"tests must be the result of group_tests; got {type(tests).__name__}.")
    n_columns = check_count("n_columns", n_columns)
    shown = _clearest(tests, n_columns) if terms is None else _named(tests, terms)
    if not (shown := [line for line in shown if not np.isnan(line.estimate)]):
        raise ValueError(f"There is no interval to draw. {' '.join(tests.notes)}")
    limits, estimates = tests._limits(shown, level), np.array([line.estimate for line in shown])
    found = tests.adjusted_p_values[tests.group_of[[line.column for line in shown]]] < 1 - level
    noun = "effect" if any(line.versus for line in shown) else "slope"
    ax = axes_or_new(ax)
    steps = np.array([1 if line.versus else tests._deviations[line.column] for line in shown])
    if steps.max() > _UNLIKE * steps.min() and _hides_an_effect(estimates, limits):
        as_given = ax.secondary_yaxis("right")
        as_given.set_yticks(range(len(shown)), [f"{estimate:.3g}" for estimate in estimates])
        as_given.set_ylabel(f"{noun} in its own units")
        limits, estimates = limits * steps[:, None], estimates * steps
        noun = f"{noun}, for one standard deviation of a number"
    ax.axvline(0, color=FAINT, zorder=0)
    for own, color, label in (
        (found, MARKED, f"its group has adjusted p < {1 - level:.3g}"),
        (~found, MAIN, "it does not" if found.any() else f"no adjusted p is < {1 - level:.3g}"),
    ):
        if own.any():
            ax.hlines(np.flatnonzero(own), *limits[own].T, color=color)
            ax.plot(estimates[own], np.flatnonzero(own), "o", color=color, label=label)
    ax.set_yticks(range(len(shown)), [literal(line.title) for line in shown])
    ax.set(xlabel=f"{noun}, with its {100 * level:.4g}% interval", ylim=(len(shown) - 0.5, -0.5))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, ncols=2, handletextpad=0)
    return ax


def _hides_an_effect(estimates: Floats, limits: Floats) -> bool:
    """Whether one whose interval leaves out 0 would seem to be 0, on one axis for all."""
    span, clear = (
        max(limits.max(), 0) - min(limits.min(), 0),
        (limits[:, 0] > 0) | (limits[:, 1] < 0),
    )
    return bool((np.abs(estimates[clear]) < _VISIBLE * span).any())


def _clearest(tests: GroupTests, count: int) -> list[Line]:
    """So many effects. A group's numbers come by their evidence, and then its levels in order."""
    lines = [line for line in tests._lines() if not np.isnan(line.estimate)]
    groups = tests.group_of[[line.column for line in lines]]
    evidence = np.array([abs(line.estimate / line.se) for line in lines])
    taken = np.lexsort((-evidence, groups, tests.p_values[groups]))[:count]
    evidence[[line.versus is not None for line in lines]] = 0
    order = np.lexsort((-evidence, groups, tests.p_values[groups]))
    return [lines[k] for k in order[np.isin(order, taken)]]


def _named(tests: GroupTests, terms: Iterable[Hashable] | Hashable) -> list[Line]:
    """The effects of these terms."""
    lines, found = tests._lines(), []
    line_of = lines_by_column(lines, tests._factors)
    places = {line.column: k for k, line in enumerate(lines)}
    for columns in tests._columns_of_each(terms):
        found += sorted((line_of[j] for j in columns), key=lambda line: places[line.column])
    return list({line.column: line for line in found}.values())
