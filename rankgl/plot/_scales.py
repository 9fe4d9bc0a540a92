"""A variable of an additive model along an axis of a plot."""

from os.path import commonprefix
from typing import TYPE_CHECKING, Literal

import numpy as np

from .._fitting.effects import Scale
from .._input.cells import DURATIONS
from .._support.types import Floats, Indices
from ._labels import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An axis is logarithmic if the values above the median reach so many times as far as those below.
_SKEW = 12.0
_LONGEST_NAME, _DOTS = 19, "\N{HORIZONTAL ELLIPSIS}"


def coordinates(scale: Scale, cells: Floats) -> Floats:
    """Where a number's cells lie on the plot. Dates count from matplotlib's own epoch."""
    if scale.time in (None, DURATIONS):
        return cells
    from matplotlib.dates import date2num

    origin: float = date2num(np.datetime64("1970-01-01"))  # type: ignore[no-untyped-call]
    return cells + origin


def set_axis(ax: "Axes", which: Literal["x", "y"], scale: Scale, may_warp: bool) -> None:
    """Label and tick an axis for a number. A long right tail gets a log scale, if it may."""
    from matplotlib import dates, ticker

    axis, knots = getattr(ax, f"{which}axis"), scale.axis.values
    axis.set_label_text(literal(scale.name) + " (days)" * (scale.time == DURATIONS))
    least, median, most = knots[0], float(np.median(scale.axis.rug)), knots[-1]
    if scale.time not in (None, DURATIONS):
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    elif may_warp and 0 <= least < median and most - median > _SKEW * median:
        powers = 10.0 ** np.arange(np.floor(np.log10(median)), np.log10(most))
        getattr(ax, f"set_{which}scale")("symlog", linthresh=powers[0], linscale=0.9)
        axis.set_major_locator(ticker.FixedLocator([0, *powers], nbins=5))
        axis.set_major_formatter("{x:,g}")
    elif len(knots) <= 4:
        axis.set_ticks(coordinates(scale, knots))
    else:
        whole, long = np.all(knots % 1 == 0), most - least < 0.01 * abs(most)
        steps = [1, 2, 5, 10]
        axis.set_major_locator(ticker.MaxNLocator(3 if long else 6, steps=steps, integer=whole))


def effect_axis(ax: "Axes", which: Literal["x", "y"]) -> None:
    """Label and tick the axis of the effect."""
    axis = getattr(ax, f"{which}axis")
    axis.set_label_text("effect")
    axis.set_major_formatter(effect_text)
    ax.locator_params(axis=which, nbins=4 if which == "x" else 6)


def tidy(ax: "Axes", size: int = 8) -> None:
    """Make a panel's lettering small, and take away half of its frame."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=size)
    for axis in ax.xaxis, ax.yaxis:
        axis.label.set_fontsize(size + 1)
        axis.get_offset_text().set_fontsize(size)


def effect_text(value: float, position: int | None = None) -> str:
    """A tick's label."""
    return f"{value:,.10g}".replace("-", "\N{MINUS SIGN}")


def central(scale: Scale, count: int) -> Floats:
    """The grid without the furthest half percent at each end, which would take most of a panel."""
    cells, rug = scale.grid(count), scale.axis.rug
    inside = (cells >= rug[0]) & (cells <= rug[-1])
    return cells if scale.is_discrete or inside.sum() < 2 else cells[inside]


def commonest(scale: Scale, shares: Floats, most: int) -> tuple[Floats, Indices]:
    """The cells and the states of the commonest levels or values, in their own order.

    An empty cell is one of them, if there were any.
    """
    axis = scale.axis
    cells = np.append(axis.levels if axis.is_factor else axis.knots, np.nan)
    states = np.argsort(-shares[: len(cells)], kind="stable")[:most]
    states = np.sort(states[shares[states] > 1e-12])
    return cells[states], states


def names(scale: Scale, cells: Floats) -> list[str]:
    """Short labels for some levels or values."""
    texts = []
    for cell in cells:
        if np.isnan(cell):
            text = "(empty)"
        elif scale.axis.is_factor:
            text = scale.levels[int(cell)]
        elif scale.time in (None, DURATIONS):
            text = f"{cell:.8g}"
        else:
            text = np.datetime_as_string(scale.shown(np.array([cell]))[0], unit="auto")
        texts.append(text)
    return list(map(literal, _shortened(texts)))


def _shortened(texts: list[str], start: int = 0) -> list[str]:
    """Each text's two ends. Where those are alike, it shows where the texts begin to differ."""
    short = [
        text
        if len(text) <= _LONGEST_NAME
        else f"{text[:4]}{_DOTS}{text[start : start + _LONGEST_NAME - 6]}{_DOTS}"
        if start
        else f"{text[: _LONGEST_NAME - 7]}{_DOTS}{text[-6:]}"
        for text in texts
    ]
    for label in {own for own in short if short.count(own) > 1}:
        alike = [k for k, own in enumerate(short) if own == label]
        group = [texts[k] for k in alike]
        word = commonprefix(group).rfind(" ") + 1  # noqa: RUF071
        for k, own in zip(alike, _shortened(group, word) if word > start else group, strict=True):
            short[k] = own
    return short if len({*short}) == len({*texts}) else texts


def remark_on_hidden(shown: int, shares: Floats) -> str:
    """A few words, if some levels are not drawn."""
    count = np.count_nonzero(shares[:-1] > 1e-12)
    return f"{shown} commonest of {count:,}" if shown < count else ""
