"""Controls that are not what the user meant."""

from collections.abc import Hashable

import numpy as np

from .._local.units import Clusters, Units
from .._support.types import Floats
from ..exceptions import ControlsWarning, RankGLWarning

# So many whole numbers look like labels if each has one run of rows, or all have as many rows.
_MANY_VALUES = 30


def numbered_control_warnings(
    label: Hashable, cells: Floats, ways: tuple[Units, ...]
) -> list[RankGLWarning]:
    """A warning if a numeric control seems to label the clusters, or the units of a panel."""
    if (cells != cells.round()).any():
        return []
    values = Clusters.of(cells)
    regular = values.count == np.count_nonzero(np.diff(cells)) + 1 or not np.ptp(values.sizes)
    as_clusters = any(values.count == own.count and own.contain(values.codes) for own in ways)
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
