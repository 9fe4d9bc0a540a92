"""The real tables on which the rules are tried, and held-out errors on them."""

import os
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import KFold
from sklearn.preprocessing import scale

from rankgl._support.types import Floats

from ..significance.designs import read
from ..suite.sets import SOURCES, load

# These are wide, and are in the folder that RANKGL_DATA names.
_WIDE = ["riboflavin", "eyedata", "bardet", "gasoline", "wheat"]


class Fold(NamedTuple):
    """Training rows, and new ones."""

    X: Floats
    y: Floats
    new_X: Floats
    new_y: Floats


def names() -> list[str]:
    """The tables of the real-data page, and five wide ones if they can be found."""
    return [*SOURCES, *(_WIDE if "RANKGL_DATA" in os.environ else [])]


def table(name: str) -> tuple[Floats, Floats]:
    """Standardized columns, and y."""
    return (
        load(SOURCES[name]) if name in SOURCES else (scale(read(name)[:, :-1]), read(name)[:, -1])
    )


def folds(name: str, seed: int, count: int = 5) -> Iterator[Fold]:
    """So many of a table's five folds."""
    X, y = table(name)
    for train, test in islice(KFold(5, shuffle=True, random_state=seed).split(X), count):
        yield Fold(X[train], y[train], X[test], y[test])


def held_out_error(model: BaseEstimator, parts: list[Fold]) -> float:
    """The mean absolute error on the new rows."""
    errors = [each.new_y - clone(model).fit(each.X, each.y).predict(each.new_X) for each in parts]
    return float(np.abs(np.concatenate(errors)).mean())
