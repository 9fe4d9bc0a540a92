"""The calls that people wait for: cross-validation, paths, tests, crowded fits and tall data.

Four of the real tables are read from the folder RANKGL_DATA, and skipped without it.
"""

import os
import warnings
from pathlib import Path

import numpy as np

from rankgl import RankRegressor, RankRegressorCV, group_tests, rank_path
from rankgl.datasets import make_regression

from . import sets

IN_FOLDER = ("gasoline", "eyedata", "riboflavin", "wheat")
TABLES = ("chemical yield", "Ames houses", "permeability", *IN_FOLDER)
FITS = ("crowded-small", "crowded-large", "tall")


def table(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Standardized X, and y."""
    return from_folder(name) if name in IN_FOLDER else sets.load(sets.SOURCES[name])


def from_folder(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The same from a file. asv skips a benchmark on NotImplementedError."""
    if "RANKGL_DATA" not in os.environ:
        raise NotImplementedError
    cells = np.loadtxt(Path(os.environ["RANKGL_DATA"], f"{name}.csv"), delimiter=",", skiprows=1)
    X = cells[:, :-1][:, np.ptp(cells[:, :-1], axis=0) > 0]
    return (X - X.mean(axis=0)) / X.std(axis=0), cells[:, -1]


def simulated(name: str) -> tuple[np.ndarray, np.ndarray]:
    """Lassos that use nearly as many columns as there are rows, or a million rows."""
    if name == "crowded-small":
        return make_regression(500, 8000, random_state=0)[:2]
    if name == "crowded-large":
        return make_regression(2000, 40_000, covariance="C3", signal="S4", random_state=0)[:2]
    rng = np.random.default_rng(0)
    X = rng.standard_normal((1_000_000, 20))
    return X, X[:, :10].sum(axis=1) + rng.standard_cauchy(len(X))


class Tables:
    """The defaults on real data."""

    params = TABLES
    param_names = ("table",)

    def setup(self, name: str) -> None:
        self.X, self.y = table(name)
        warnings.simplefilter("ignore", UserWarning)  # of near copies

    def time_cross_validation(self, name: str) -> None:
        RankRegressorCV().fit(self.X, self.y)

    def time_path(self, name: str) -> None:
        rank_path(self.X, self.y)

    def time_resisting(self, name: str) -> None:
        RankRegressor(refine="grow", leverage="resist").fit(self.X, self.y)

    def time_tests(self, name: str) -> None:
        group_tests(self.X, self.y)


class Fits:
    """The default lasso."""

    params = FITS
    param_names = ("case",)
    timeout = 300

    def setup(self, name: str) -> None:
        self.X, self.y = simulated(name)

    def time_fit(self, name: str) -> None:
        RankRegressor("l1").fit(self.X, self.y)
