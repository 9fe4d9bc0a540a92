"""The axes and the colours that all pictures share."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FAINT, MAIN, MARKED = "0.72", "C0", "C3"


def axes_or_new(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def plain_numbers(axis: Any) -> None:
    """Label a log axis 0.02, 0.05, 0.1 and so on, or only at powers of 10 if it is long."""
    from matplotlib import ticker

    if abs(np.diff(np.log10(axis.get_view_interval()))[0]) < 3.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
