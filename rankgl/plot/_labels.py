"""Writing the user's labels on a plot, clear of each other and of their points."""

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.types import Floats, Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where a label may go, in points to the side of and above what it names, nearest first.
_LABEL_PLACES = sorted(product((7, 22, 40), range(-40, 41, 10)), key=lambda at: np.hypot(*at))


def literal(label: Any) -> str:
    """A label that matplotlib neither typesets as mathematics nor hides from a legend."""
    from matplotlib import rcParams

    typesets = rcParams["text.parse_math"] or rcParams["text.usetex"]
    text = str(label).replace("$", r"\$") if typesets else str(label)
    return f" {text}" if text.startswith("_") else text


def row_names(X: Any, y: Any, positions: Indices) -> list[Any]:
    """Those of a pandas index, or else the positions themselves."""
    indexed = [data.index for data in (y, X) if hasattr(data, "iloc")]
    return list((indexed[0][positions] if indexed else positions).tolist())


def name_points(ax: "Axes", labels: Sequence[Any], x: ArrayLike, y: Floats) -> None:
    """Write each label at the nearest free place inside the axes, with a line to its point."""
    from matplotlib.transforms import Bbox

    ax.autoscale_view()
    to_points = 72 / ax.figure.dpi
    frame, points = Bbox(ax.bbox.get_points() * to_points), np.column_stack([x, y])
    origins = ax.transData.transform(points) * to_points
    taken = [Bbox([origin - 2, origin + 2]) for origin in origins]
    for label, point, origin in zip(labels, points, origins, strict=True):
        text = literal(label)
        size = np.array([5.2 * len(text), 9])
        places = [
            np.array([reach if right else -reach - size[0], rise - size[1] / 2])
            for reach, rise in _LABEL_PLACES
            for right in (True, False)
        ]
        boxes = [Bbox([origin + place, origin + place + size]) for place in places]
        faults = [
            box.count_overlaps(taken) + 2 - frame.count_contains(box.get_points()) for box in boxes
        ]
        best = int(np.argmin(faults))
        taken.append(boxes[best])
        line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
        style = {"textcoords": "offset points", "fontsize": 8, "va": "bottom", "arrowprops": line}
        ax.annotate(text, tuple(point), tuple(places[best]), **style)  # type: ignore[arg-type]
