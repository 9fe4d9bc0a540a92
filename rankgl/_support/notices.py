"""Warnings that point at the user's line, however deep in the package they arise."""

import inspect
from collections.abc import Iterable, Sequence
from warnings import warn as issue

_PACKAGE = __name__.partition(".")[0]


def warn(warnings: Iterable[Warning]) -> None:
    """Issue each warning from the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    for warning in warnings:
        issue(warning, stacklevel=level)


def count_of(count: int, noun: str) -> str:
    """As in "1 group" and "1,200 groups"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(things: Sequence[object], most: int = 5) -> str:
    """The first few, quoted, and how many more there are."""
    more = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(map(repr, things[:most])) + more
