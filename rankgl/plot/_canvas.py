"""The axes and the colours that all pictures share."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


FAINT, MAIN, MARKED = "0.72", "C0", "C3"


def axes_or_new(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new figure."""
    return new_figure().add_subplot() if ax is None else ax


def new_figure(size: tuple[float, float] | None = None) -> "Figure":
    """An empty figure of pyplot's."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot.figure(figsize=size, layout="constrained")


def alpha_axis(ax: "Axes") -> None:
    """Alpha falls to the right on a log scale: 0.1, 0.05, 0.02, or powers of 10 if it is long."""
    from matplotlib import ticker

    ax.set(xscale="log", xlabel="alpha")
    axis = ax.xaxis
    axis.set_inverted(True)
    if abs(np.diff(np.log10(axis.get_view_interval()))[0]) < 3.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())
