"""Panels with effects of units and periods: the level, coverage and power of ``controls``."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from rankgl import group_tests
from rankgl._support.types import Floats, Indices

from .designs import NOISES, Generator

LEVEL = 0.05
PANEL_NOISES = "normal", "t(3)", "Cauchy"
# The columns that are watched. The first two are true, and the next two are not.
TRUE, NULL = ["dose", "treated"], ["useless", "placebo"]


@dataclass(frozen=True)
class Panel:
    """Every column follows the effects of the units and of the periods."""

    units: int
    periods: int
    columns: int = 6
    unbalanced: bool = False  # a unit has from 2 rows to all of them
    uneven: bool = False  # the spread differs by unit, and grows with the useless columns
    memory: float = 0.0  # the autocorrelation of the errors and of the columns

    def draw(self, noise: str, rng: Generator) -> tuple[pd.DataFrame, Floats, Floats]:
        """X, y and the true slopes, which least squares finds in about 70% of normal draws."""
        shape = self.units, self.periods
        unit, period = np.indices(shape).reshape(2, -1)
        effects = 2 * rng.normal(size=self.units)[unit] + rng.normal(size=self.periods)[period]

        def series(shocks: Floats) -> Floats:
            return signal.lfilter([1], [1, -self.memory], shocks.reshape(shape)).ravel()

        X = np.column_stack([series(rng.normal(size=len(unit))) for _ in range(self.columns)])
        X += effects[:, None] / 2
        for column in 1, 3:  # half of the units start a treatment, each in some period
            starts = rng.integers(1, self.periods, self.units)
            X[:, column] = (period >= starts[unit]) & (rng.permutation(self.units) % 2)[unit]
        spread = np.ones(len(unit))
        if self.uneven:
            spread = np.exp(rng.normal(0, 0.4, self.units))[unit] * (1 + X[:, 3])
            spread *= 0.3 + np.abs(X[:, 2] - effects / 2) / 2
        errors = spread * series(NOISES[noise](rng, len(unit)))
        counts = rng.integers(2 if self.unbalanced else self.periods, self.periods + 1, self.units)
        rows = rng.random(shape).argsort(axis=1).ravel() < counts[unit]
        within = _within(X[rows, :2], unit[rows], period[rows])
        coef = np.zeros(self.columns)
        coef[:2] = 2.6 * np.sqrt(np.mean(spread**2)) / np.linalg.norm(within, axis=0)
        coef[:2] *= 1 + self.memory / 2
        coef[4:6] = 1
        names = [*TRUE, *NULL, *(f"x{column}" for column in range(4, self.columns))]
        frame = pd.DataFrame(X[rows], columns=names)
        ids = pd.DataFrame({"unit": unit[rows], "period": period[rows]}, dtype="category")
        return pd.concat([frame, ids], axis=1), (X @ coef + 3 * effects + errors)[rows], coef


PANELS = {
    "80 x 2": Panel(80, 2),
    "60 x 3": Panel(60, 3),
    "40 x 10": Panel(40, 10),
    "300 x 2": Panel(300, 2),
    "300 x 4": Panel(300, 4),
    "60 x 2 to 10": Panel(60, 10, unbalanced=True),
    "50 x 10, autocorrelated": Panel(50, 10, memory=0.7),
    "80 x 2, uneven": Panel(80, 2, uneven=True),
    "60 x 3, uneven": Panel(60, 3, uneven=True),
    "60 x 2 to 10, uneven": Panel(60, 10, unbalanced=True, uneven=True),
    "20 x 5, uneven": Panel(20, 5, uneven=True),
    "80 x 2, 200 columns": Panel(80, 2, 200),
    "60 x 3, 200 columns, uneven": Panel(60, 3, 200, uneven=True),
    "40 x 2 to 10, 300 columns": Panel(40, 10, 300, unbalanced=True),
}


class PanelRates(NamedTuple):
    """Shares of the watched columns' tests and intervals. An untested true column is missed."""

    null_rejected: float
    covered: float
    power: float
    rival_null_rejected: float
    rival_power: float


def panel_rates(name: str, noise: str, seed: int, draws: int) -> PanelRates:
    """Least squares has no figures where the columns are too many for it."""
    panel, rng = PANELS[name], np.random.default_rng([seed, *name.encode(), *noise.encode()])
    ours, covered, rival = np.full((3, draws, 4), np.nan)
    for k in range(draws):
        X, y, coef = panel.draw(noise, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tests = group_tests(X, y, controls=["unit", "period"])
        low, high = tests.intervals(1 - LEVEL)[:4].T
        ours[k] = tests.p_values[:4]
        covered[k] = np.where(np.isnan(low), np.nan, (low <= coef[:4]) & (coef[:4] <= high))
        if panel.columns < panel.units:
            rival[k] = least_squares_p_values(X, y)[:4]
    rejected = np.where(np.isnan(rival), np.nan, rival < LEVEL)
    return PanelRates(
        np.mean(ours[:, 2:] < LEVEL),
        np.nanmean(covered),
        np.mean(ours[:, :2] < LEVEL),
        rejected[:, 2:].mean(),
        rejected[:, :2].mean(),
    )


def least_squares_p_values(X: pd.DataFrame, y: Floats) -> Floats:
    """With both fixed effects, and errors clustered by unit under Stata's correction (CR1)."""
    unit, period = (X[name].to_numpy(int) for name in ("unit", "period"))
    within = _within(np.column_stack([X.iloc[:, :-2], y]), unit, period)
    A, y = within[:, :-1], within[:, -1]
    solver = np.linalg.pinv(A)
    coef = solver @ y
    sums = np.array([np.bincount(unit, own * (y - A @ coef)) for own in solver])
    count, n = unit.max() + 1, len(y)
    correction = count / (count - 1) * (n - 1) / (n - A.shape[1] - period.max() - 1)
    return 2 * stats.t.sf(np.abs(coef) / np.sqrt(correction * np.sum(sums**2, axis=1)), count - 1)


def _within(values: Floats, unit: Indices, period: Indices) -> Floats:
    both = pd.DataFrame(np.column_stack([values, np.eye(period.max() + 1)[period, 1:]]))
    values, periods = np.hsplit(
        (both - both.groupby(unit).transform("mean")).to_numpy(), [values.shape[1]]
    )
    return values - periods @ np.linalg.lstsq(periods, values, rcond=None)[0]
