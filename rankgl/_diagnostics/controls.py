"""Factors that should have been controls, and controls that are not what the user meant."""

from collections.abc import Hashable

import numpy as np
from scipy import special

from .._inference.layout import Layout
from .._inference.pilot import Pilot
from .._input.indicators import Indicators
from .._local.sandwich import Clusters, Units
from .._support.notices import listed
from .._support.types import Floats
from ..exceptions import ControlsWarning, RankGLWarning

# From so many levels, a factor can bias the test of a column that is not visibly related to it.
_MANY_LEVELS = 5
# The chance that an unrelated column seems related to any narrower factor.
_FALSE_ALARM = 0.01
# So many whole numbers look like labels if each has one run of rows, or all have as many rows.
_MANY_VALUES = 30


def penalized_factor_warnings(layout: Layout, pilot: Pilot) -> list[RankGLWarning]:
    """A warning if the pilot shrinks a factor, whose effects other columns then take over."""
    if not pilot.alpha:
        return []
    shrunk = pilot.problem.penalized[pilot.problem.partition.group_of]
    labels = [
        list(dict.fromkeys(layout.groups.labels[layout.groups.group_of[run.span]].tolist()))
        for run in layout.indicators
        if shrunk[run.span].any() and _may_confound(layout, run)
    ]
    if not (named := [label for own in labels for label in own]):
        return []
    message = (
        f"The levels of {listed(named)} are too many to fit freely beside the other columns, so "
        "their effects are penalized. A column that differs between the levels can take those "
        "effects over, and then get a wrong estimate and p-value. To adjust for them in full, "
        f"pass controls=[{listed(named)}]."
    )
    return [ControlsWarning(message)]


def _may_confound(layout: Layout, factor: Indicators) -> bool:
    """Whether it has many levels, or another column's means differ between them by an F test."""
    if (levels := Clusters(factor.codes)).count >= _MANY_LEVELS:
        return True
    shares = levels.between(layout.X.T) / layout.n
    shares[factor.span] = 0
    df = (layout.n - levels.count) / 2, (levels.count - 1) / 2
    p_value = special.betainc(*df, 1 - min(shares.max(), 1))
    return bool(p_value < _FALSE_ALARM / len(shares) / len(layout.indicators))


def numbered_control_warnings(label: Hashable, cells: Floats, units: Units) -> list[RankGLWarning]:
    """A warning if a numeric control seems to label the clusters, or the units of a panel."""
    if (cells != cells.round()).any():
        return []
    values = Clusters.of(cells)
    regular = values.count == np.count_nonzero(np.diff(cells)) + 1 or not np.ptp(values.sizes)
    as_clusters = values.count == units.count and units.contain(values.codes)
    if 2 * values.count > len(cells) or not (
        as_clusters or (regular and values.count >= _MANY_VALUES)
    ):
        return []
    message = (
        f"The control {label!r} is numeric, so it gets one slope, but its {values.count:,} values "
        "look like labels. For an effect of each, make it a categorical column of a data frame."
    )
    return [ControlsWarning(message)]


def exact_rows_note(lost: int, n: int) -> str:
    """On the rows that the controls fit exactly."""
    return (
        f"The tests leave out {lost:,} of {n:,} rows, which the controls fit exactly, as they do "
        "the only row of a level."
    )
