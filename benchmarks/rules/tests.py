"""The rules of `group_tests`, on real tables and on the designs of docs/results/significance.md."""

import os
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rankgl import group_tests

from ..significance.designs import DESIGNS
from ..significance.study import LEVEL, draw_on_one_table, rates
from . import tables
from .compare import Case, Figures

_FAMILIES = {
    "real X": ("Riboflavin", "Wheat, 150"),
    "correlated": ("AR(0.9), ", "Equal 0.8"),
    "indicators": ("Indicators",),
    "groups": ("AR(0.9) in", "Equal 0.3"),
    "heteroscedastic": ("Uneven",),
    "clusters": ("40 clusters",),
}
# Each design gets so many draws of X, and on each so many responses under each of four noises.
_TABLES, _RESPONSES = 6, 3
_MOST_COLUMNS = 200


def cases(seed: int) -> Iterator[Case]:
    """Each table beside shuffled copies of its columns, and each design."""
    yield from (partial(_real, name, seed) for name in tables.names())
    for family, starts in _FAMILIES.items():
        for name, design in DESIGNS.items():
            if name.startswith(starts) and ("RANKGL_DATA" in os.environ or not design.real):
                seeds = range(100 * seed, 100 * seed + _TABLES)
                yield from (partial(_simulated, family, name, each) for each in seeds)


def _real(name: str, seed: int) -> Callable[[], Figures]:
    """The copies keep their columns' shapes and correlations, and have no effect."""
    (X, y), rng = tables.table(name), np.random.default_rng(seed)
    X = X[:, np.sort(rng.permutation(X.shape[1])[:_MOST_COLUMNS])]
    both = np.hstack([X, rng.permutation(X)])

    def measure() -> Figures:
        real, copies = np.split(group_tests(both, y).p_values, 2)
        return {
            "real tables: found": np.mean(real < LEVEL / len(real)),
            "real tables: copies rejected": np.mean(copies < LEVEL),
        }

    return measure


def _simulated(family: str, name: str, seed: int) -> Callable[[], Figures]:
    def measure() -> Figures:
        by_noise = draw_on_one_table(name, seed, _RESPONSES, rival=False)
        found = rates([draw for draws in by_noise.values() for draw in draws])
        figures = {
            "false discovery": found.false_discovery,
            "coverage": found.true_covered,
            "power": found.power,
        }
        return {f"{who}: {what}": x for who in (family, "all") for what, x in figures.items()}

    return measure


RULES = {}
