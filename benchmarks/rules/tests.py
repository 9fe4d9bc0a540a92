"""The rules of `group_tests`, on real tables and on the designs of ``significance``."""

import os
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rankgl import group_tests

from ..significance.designs import DESIGNS, FAILURES
from ..significance.study import LEVEL, draw_on_one_table, rates
from . import tables
from .compare import Case, Figures, off

_FAMILIES = {
    "real X": ("Riboflavin", "Wheat, 150"),
    "correlated": ("AR(0.9), ", "Equal 0.8"),
    "indicators": ("Indicators",),
    "groups": ("AR(0.9) in", "Equal 0.3"),
    "heteroscedastic": ("Uneven",),
    "clusters": ("40 clusters",),
    "dense": ("Dense truth:",),
}
# Each design gets so many draws of X, and on each so many responses under each of four noises.
_TABLES, _RESPONSES = 6, 3
_MOST_COLUMNS = 200


def cases(seed: int) -> Iterator[Case]:
    """Each table beside shuffled copies of its columns, and each design."""
    yield from (partial(_real, name, seed) for name in tables.names())
    yield from (partial(_with_a_sum, [seed, draw]) for draw in range(20))
    for name, share in ("two spreads", 0.5), ("a rare spread", 0.1):
        yield from (partial(_two_spreads, name, share, [seed, draw]) for draw in range(10))
    for family, starts in _FAMILIES.items():
        for name, design in (DESIGNS | FAILURES).items():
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


def _with_a_sum(seed: list[int]) -> Callable[[], Figures]:
    """One of 500 columns is a weighted sum of three others. None of the four should get a test."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(100, 500))
    X[:, 3] = X[:, :3] @ [1, 1, 0.3]
    y = X[:, 10] + rng.standard_t(3, 100)
    return lambda: {"a sum of columns: found": np.isnan(group_tests(X, y).p_values[:4]).mean()}


def _two_spreads(name: str, share: float, seed: list[int]) -> Callable[[], Figures]:
    """An indicator has no effect, but the errors are ten times as wide where it is 1."""

    def measure() -> Figures:
        rng, covered = np.random.default_rng(seed), []
        for _ in range(60):
            X = np.c_[rng.random(200) < share, rng.normal(size=(200, 3))]
            y = X[:, 1] + (1 + 9 * X[:, 0]) * rng.standard_t(3, 200)
            low, high = group_tests(X, y).intervals()[0]
            covered.append(low <= 0 <= high)
        return {f"{name}: coverage": np.mean(covered)}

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


_PILOT, _UNITS = "_inference.pilot:Pilot", "_local.units"
RULES = {
    "A pilot below the simulated alpha": off("_inference.layout", _ALPHA_SHARE=1),
    "Alpha rises to keep the budget": off(
        "_inference.debiasing:Debiasing", _within_budget=lambda *_: True
    ),
    "Clear groups are freed": off("_inference.debiasing", _FREEING_ROUNDS=0),
    "Up to three times": off("_inference.debiasing", _FREEING_ROUNDS=1),
    "Large components of X are damped": off("_inference.nodewise", _HALVED_AT=np.inf),
    "A second round of neighbours": off("_inference.nodewise", _ROUNDS=1),
    "A lower nodewise penalty": off("_inference.nodewise", _LEVEL=1),
    "Lower still for close neighbours": off("_inference.nodewise", _MOST_LEAK=1e9),
    "Variances times 1 + df / n": off(_PILOT, inflation=1.0),
    "A smoother curvature": off(_PILOT, smoothing=1.0),
    "A row's influence on other ranks": off(
        "_local.curvature:Density", through_others=lambda _, directions: 0 * directions
    ),
    "A wider kernel where it holds few rows": off("_inference.pilot", _MANY_ROWS=0),
    "A correction for leverage": off(_UNITS, MOST_LEVERAGE=0, _MOST_TERMS=1),
    "Satterthwaite's degrees of freedom": off(
        f"{_UNITS}:Units", df=lambda self, noise, _: np.full(len(noise), self.count - 1.0)
    ),
    "A test of leading components": off("_local.score_test", _LEADING=1e9),
}
