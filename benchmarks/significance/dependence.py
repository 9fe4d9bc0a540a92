"""Small tables whose rows are dependent, unevenly spread or unevenly sampled.

Each has a column ``true`` with an effect, and most have useless ones of the same kind: ``useless``,
and two more that are tested as the group ``both``. It needs only the public names of rankgl.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from rankgl import RankRegressor, group_tests

from .designs import NOISES, Generator

LEVEL = 0.05
Noise = Callable[[int], np.ndarray]
_NAMES = ["true", "useless", "first", "second"]


class Table(NamedTuple):
    """The columns, the errors, the effect of the first column, and the call's other arguments."""

    columns: np.ndarray
    errors: np.ndarray
    effect: float
    options: dict[str, Any] = {}  # noqa: RUF012
    controls: dict[str, np.ndarray] = {}  # noqa: RUF012


def independent(rng: Generator, noise: Noise, n: int, p: int = 4) -> Table:
    return Table(rng.normal(size=(n, p)), noise(n), 2.8 / np.sqrt(n - p))


def uneven(rng: Generator, noise: Noise, n: int, kind: str) -> Table:
    """The spread grows with the first two columns."""
    X = rng.normal(size=(n, 4))
    if kind == "dummies":
        X = 1.0 * (X > 0.8)
    spread = {
        "square": (X[:, :2] ** 2).sum(axis=1),
        "exponential": np.exp(X[:, 0] / 2 + X[:, 1] / 2),
        "dummies": 1 + 4 * X[:, :2].sum(axis=1),
    }[kind]
    return Table(X, spread * noise(n), (25 if kind == "dummies" else 4) / np.sqrt(n))


def pairs(rng: Generator, noise: Noise, count: int, spread: float, others: int = 0) -> Table:
    """One of each pair is treated. The pairs' own effects have this spread."""
    pair = np.tile(np.arange(count), 2)
    X = np.c_[np.repeat([0.0, 1.0], count), rng.normal(size=(2 * count, others))]
    errors = spread * rng.normal(size=count)[pair] + noise(2 * count)
    return Table(X, errors, 4 / np.sqrt(count), {"clusters": pair})


def clusters(
    rng: Generator, noise: Noise, count: int, level: bool, least: int = 2, most: int = 50
) -> Table:
    """Half of the noise is shared. So is half of each column, or all of the first two."""
    site = np.repeat(np.arange(count), rng.integers(least, most + 1, count))
    X = rng.normal(size=(count, 4))[site] + rng.normal(size=(len(site), 4))
    if level:
        X[:, 0], X[:, 1] = rng.permutation(count)[site] % 2, rng.normal(size=count)[site]
    effect = (7 if level else 2) / np.sqrt(count)
    return Table(X, noise(count)[site] + noise(len(site)), effect, {"clusters": site})


def lasting(shocks: np.ndarray, memory: float) -> np.ndarray:
    """An autoregression along the first axis, of about the shocks' spread."""
    start = np.zeros((1, *shocks.shape[1:])) + shocks[0] * (1 - np.sqrt(1 - memory**2))
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=0, zi=start)[0]


def series(rng: Generator, noise: Noise, n: int, memory: float, shaped: bool = False) -> Table:
    """The columns last as the errors do. If ``shaped``, the first two are a step and a trend."""
    X = lasting(rng.normal(size=(n, 4)), memory)
    if shaped:
        X[:, 0], X[:, 1] = np.arange(n) > n / 3, np.arange(n) / n
    effect = (15 if shaped else 3) * np.sqrt((1 + memory**2) / (1 - memory**2) / n)
    return Table(X, lasting(noise(n), memory), effect)


def other_series(rng: Generator, noise: Noise, n: int, kind: str) -> Table:
    """Neighbours are alike, but not as in a plain autoregression of a few columns."""

    def alike(shocks: np.ndarray) -> np.ndarray:
        if kind == "sites":  # ten rows from each, with no labels
            return shocks[:n] + shocks[n : n + n // 10].repeat(10, axis=0)
        taps = {"average": ([0.4] * 6, [1]), "seasons": ([0.7], [1, *[0] * 11, -0.7])}
        return signal.lfilter(*taps.get(kind, ([0.6], [1, -0.8])), shocks, axis=0)[n:]

    X = alike(rng.normal(size=(2 * n, n if kind == "wide" else 4)))
    return Table(X, alike(noise(2 * n)), 6 / np.sqrt(n))


def panel(rng: Generator, noise: Noise, units: int, periods: int, memory: float) -> Table:
    """Two laws, each in half of the units from some period on. The rows are shuffled."""
    n = units * periods
    period, unit = np.indices((periods, units)).reshape(2, -1)
    X = lasting(rng.normal(size=(periods, units, 4)), memory).reshape(n, 4)
    for law in 0, 1:
        starts = rng.integers(periods // 4 + 1, 3 * periods // 4 + 1, units)
        X[:, law] = (period >= starts[unit]) & (rng.permutation(units) % 2)[unit]
    errors = lasting(noise(n).reshape(periods, units), memory).ravel()
    errors += 2 * rng.normal(size=units)[unit] + rng.normal(size=periods)[period]
    rows, effect = rng.permutation(n), 10 * np.sqrt((1 + 4 * memory) / n)
    return Table(X[rows], errors[rows], effect, {}, {"unit": unit[rows], "period": period[rows]})


def survey(rng: Generator, noise: Noise, n: int, sites: int = 0) -> Table:
    """A row's chance to be drawn follows its error times its first two columns."""
    size = 4 * n
    X, errors, site = rng.normal(size=(size, 4)), noise(size), rng.integers(sites or 1, size=size)
    if sites:
        X, errors = X + rng.normal(size=(sites, 4))[site], errors + noise(sites)[site] / 2
    chances = 0.25 + 0.2 * np.tanh(errors * (X[:, 0] + X[:, 1]))
    rows = rng.random(size) < chances
    options = {"sample_weight": 1 / chances[rows]} | ({"clusters": site[rows]} if sites else {})
    return Table(X[rows], errors[rows], 4 / np.sqrt(n), options)


def wild_survey(rng: Generator, noise: Noise, n: int) -> Table:
    """The weights are log-normal, and rows of a large weight have a wide spread."""
    weights = rng.lognormal(size=n)
    options = {"sample_weight": weights}
    return Table(rng.normal(size=(n, 4)), weights**0.5 * noise(n), 10 / np.sqrt(n), options)


def two_way(rng: Generator, noise: Noise, firms: int, years: int, shared: tuple[int, int]) -> Table:
    """The columns and the errors may each have a part for the firm and one for the year."""
    codes = np.indices((firms, years)).reshape(2, -1)
    X, errors = rng.normal(size=(firms * years, 4)), noise(firms * years)
    for own, count, share in zip(codes, (firms, years), shared, strict=True):
        X, errors = X + share * rng.normal(size=(count, 4))[own], errors + share * noise(count)[own]
    effect = 3 * np.sqrt(shared[0] / firms / 3 + shared[1] / years / 3 + 1 / firms / years)
    return Table(X, errors, effect, {"clusters": codes.T})


TABLES: dict[str, Callable[[Generator, Noise], Table]] = {
    "Independent, 30 rows": partial(independent, n=30),
    "Independent, 100 rows": partial(independent, n=100),
    "Independent, 100 x 20": partial(independent, n=100, p=20),
    "Independent, 500 rows": partial(independent, n=500),
    "Spread as a square, 300 rows": partial(uneven, n=300, kind="square"),
    "Spread exponential, 100 rows": partial(uneven, n=100, kind="exponential"),
    "Spread by dummies, 100 rows": partial(uneven, n=100, kind="dummies"),
    "15 pairs": partial(pairs, count=15, spread=3),
    "40 pairs": partial(pairs, count=40, spread=3),
    "40 pairs, barely alike": partial(pairs, count=40, spread=1),
    "40 pairs, 3 more columns": partial(pairs, count=40, spread=3, others=3),
    "150 pairs": partial(pairs, count=150, spread=10),
    "20 clusters of 2": partial(clusters, count=20, least=2, most=2, level=False),
    "20 clusters of 4": partial(clusters, count=20, least=4, most=4, level=False),
    "12 clusters of 50": partial(clusters, count=12, least=50, most=50, level=False),
    "12 clusters of 10, treated whole": partial(clusters, count=12, least=10, most=10, level=True),
    "12 clusters of 2 to 50, treated whole": partial(clusters, count=12, level=True),
    "40 clusters of 2 to 50, treated whole": partial(clusters, count=40, level=True),
    "Series of 100, at 0.3": partial(series, n=100, memory=0.3),
    "Series of 100, at 0.8": partial(series, n=100, memory=0.8),
    "Series of 400, at 0.5": partial(series, n=400, memory=0.5),
    "Series of 400, at 0.8": partial(series, n=400, memory=0.8),
    "Series of 200, at 0.8, a step and a trend": partial(series, n=200, memory=0.8, shaped=True),
    "Series of 300, a moving average": partial(other_series, n=300, kind="average"),
    "Series of 300, seasonal": partial(other_series, n=300, kind="seasons"),
    "Series of 120 x 120, at 0.8": partial(other_series, n=120, kind="wide"),
    "30 sites in a row, not labelled": partial(other_series, n=300, kind="sites"),
    "Panel 12 x 10, at 0.8": partial(panel, units=12, periods=10, memory=0.8),
    "Panel 20 x 5, at 0.5": partial(panel, units=20, periods=5, memory=0.5),
    "Panel 27 x 20, at 0.8": partial(panel, units=27, periods=20, memory=0.8),
    "Panel 32 x 40, at 0.3": partial(panel, units=32, periods=40, memory=0.3),
    "Panel 6 x 60, at 0.8": partial(panel, units=6, periods=60, memory=0.8),
    "Panel 20 x 10, independent": partial(panel, units=20, periods=10, memory=0),
    "Survey of 300": partial(survey, n=300),
    "Survey of 600 in 30 sites": partial(survey, n=600, sites=30),
    "Survey of 200, wild weights": partial(wild_survey, n=200),
    "Two-way, 30 x 20": partial(two_way, firms=30, years=20, shared=(1, 1)),
    "Two-way, 12 x 12": partial(two_way, firms=12, years=12, shared=(1, 1)),
    "Two-way, 50 x 12, by firm alone": partial(two_way, firms=50, years=12, shared=(1, 0)),
    "Two-way, 15 x 15, independent": partial(two_way, firms=15, years=15, shared=(0, 0)),
}  # fmt: skip


class Rates(NamedTuple):
    """Shares of the draws. Where there are several tests or intervals, it is that of the worst.

    A single column's test rejects its true slope just when the interval misses it, so
    ``null_rejected`` counts the column with an effect too. A missing interval does not cover.
    """

    null_rejected: float
    covered: float
    summary_covered: float  # the intercept's interval among them
    power: float
    signed_rank_power: float


def draws_of(name: str, noise: str, seed: int, draws: int) -> np.ndarray:
    """A row for each draw, with NaN for what does not apply."""
    rng = np.random.default_rng([seed, *name.encode(), *noise.encode()])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tables = (TABLES[name](rng, partial(NOISES[noise], rng)) for _ in range(draws))
        return np.array([_judged(table, "pairs" in name) for table in tables], dtype=float)


def rates_of(draws: np.ndarray) -> Rates:
    rejected, covered, by_summary, (power, rival) = np.split(draws.mean(axis=0), [3, 5, 8])
    worst = np.fmax.reduce(rejected), np.fmin.reduce(covered), np.fmin.reduce(by_summary)
    return Rates(*worst, power, rival)


def _judged(table: Table, paired: bool) -> list[float]:
    X = pd.DataFrame(table.columns).rename(columns=dict(enumerate(_NAMES))).rename(columns=str)
    y, truth = table.effect * X["true"].to_numpy() + table.errors, np.array([table.effect, 0])
    alone, controls = X.shape[1] == 1, pd.DataFrame(table.controls, dtype="category")
    groups = None if alone else {"both": _NAMES[2:]}
    tests = group_tests(X.join(controls), y, groups=groups, controls=[*controls], **table.options)
    p_values, (low, high) = (
        dict(zip(tests.labels, tests.p_values, strict=True)),
        tests.intervals().T,
    )
    missed, covered = (low[:2] > truth) | (truth > high[:2]), (low[:2] < truth) & (truth < high[:2])
    if alone:
        missed, covered = missed[[0, 0]], covered[[0, 0]]
    by_summary, rival = [np.nan] * 3, np.nan
    if not table.controls and X.shape[1] < len(X):
        inference = RankRegressor(alpha=0).fit(X, y, **table.options).summary().inference
        low, high = inference.intervals()[[0, 1, 2 - alone]].T if inference else np.zeros((2, 3))
        truth = np.array([0, table.effect, table.effect * alone])
        by_summary = [*(low < truth) & (truth < high)]
    if paired:
        rival = stats.wilcoxon(*np.split(y, 2)).pvalue < LEVEL
    both = np.nan if alone else p_values["both"] < LEVEL
    return [*missed, both, *covered, *by_summary, p_values["true"] < LEVEL, rival]
