"""The simulated studies. Each draws an X, and then many sets of slopes and errors on it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal, stats

from rankgl._support.types import Floats, Indices

Generator = np.random.Generator
Maker = Callable[[Generator], Floats]

NOISES: dict[str, Callable[[Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "skewed": lambda rng, n: rng.lognormal(size=n) - 1,
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
}


def autoregressive(n: int, p: int, rho: float) -> Maker:
    """Gaussian columns whose correlation is rho to the power of their distance."""

    def make(rng: Generator) -> Floats:
        shocks = rng.standard_normal((n, p))
        shocks[:, 1:] *= np.sqrt(1 - rho**2)
        return signal.lfilter([1], [1, -rho], shocks)

    return make


def equicorrelated(n: int, p: int, rho: float) -> Maker:
    """Gaussian columns with one correlation."""
    return lambda rng: rng.normal(0, (1 - rho) ** 0.5, (n, p)) + rng.normal(0, rho**0.5, (n, 1))


def clustered(n: int, p: int, size: int) -> Maker:
    """Columns that owe from none to all of their variance to the cluster."""

    def make(rng: Generator) -> Floats:
        shared = np.repeat(autoregressive(n // size, p, 0.5)(rng), size, axis=0)
        shares = rng.choice([0, 0.5, 1], p)
        return np.sqrt(shares) * shared + np.sqrt(1 - shares) * autoregressive(n, p, 0.5)(rng)

    return make


def indicators(n: int, p: int) -> Maker:
    """Columns of 0 and 1, with 1 in from 1% to 30% of the rows."""
    return lambda rng: (rng.random((n, p)) < np.geomspace(0.01, 0.3, p)).astype(float)


@cache
def read(name: str) -> Floats:
    """A table with its response last, from the folder that RANKGL_DATA names."""
    return np.loadtxt(Path(os.environ["RANKGL_DATA"]) / f"{name}.csv", delimiter=",", skiprows=1)


def sampled(name: str, p: int, n: int | None = None) -> Maker:
    """Random columns of a real table, and perhaps only some of its rows."""

    def make(rng: Generator) -> Floats:
        X = read(name)[:, :-1]
        return X[rng.permutation(len(X))[:n]][:, np.sort(rng.permutation(X.shape[1])[:p])]

    return make


@dataclass(frozen=True)
class Design:
    """``true`` groups, at random, have standardized slopes of this ``size`` and either sign."""

    make: Maker
    true: int
    size: float
    width: int = 1  # of the groups
    uneven: bool = False  # the spread grows with the distance of a null column from its mean
    cluster: int = 0  # the rows in each, which share an error
    real: bool = False
    one_sided: bool = False  # the spread grows with that column itself

    def table(self, rng: Generator) -> tuple[Floats, Indices, Indices | None]:
        """A standardized X, its groups and its clusters."""
        X = self.make(rng)
        X = X[:, np.ptp(X, axis=0) > 0]
        clusters = np.arange(len(X)) // self.cluster if self.cluster else None
        return (X - X.mean(axis=0)) / X.std(axis=0), np.arange(X.shape[1]) // self.width, clusters

    def response(self, X: Floats, noise: str, rng: Generator) -> tuple[Floats, Floats]:
        """y and the true slopes. Half of the true groups have one sign throughout."""
        n, p = X.shape
        *chosen, null = rng.choice(p // self.width, self.true + 1, replace=False)
        coef = np.zeros((p // self.width, self.width))
        for k, group in enumerate(chosen):
            coef[group] = self.size * rng.choice([-1, 1], self.width if k % 2 else 1)
        errors, driver = NOISES[noise](rng, n), X[:, null * self.width]
        if self.uneven:
            errors *= np.exp(driver / 2) if self.one_sided else 0.2 + np.abs(driver)
        if self.cluster:
            errors += np.repeat(NOISES[noise](rng, n // self.cluster), self.cluster)
            errors /= np.sqrt(2)
        return X @ coef.ravel() + errors, coef.ravel()


class Total(Design):
    """The first columns are true and alike. The last has no effect, but measures their total."""

    def table(self, rng: Generator) -> tuple[Floats, Indices, Indices | None]:
        X, groups, clusters = super().table(rng)
        X[:, -1] = stats.zscore(X[:, -1] + 3 * stats.zscore(X[:, : self.true].sum(axis=1)))
        return X, groups, clusters

    def response(self, X: Floats, noise: str, rng: Generator) -> tuple[Floats, Floats]:
        coef = self.size * (np.arange(X.shape[1]) < self.true)
        return X @ coef + NOISES[noise](rng, len(X)), coef


DESIGNS = {
    "AR(0.9), 100 x 500, 3 true": Design(autoregressive(100, 500, 0.9), 3, 1.5),
    "AR(0.9), 100 x 500, 8 true": Design(autoregressive(100, 500, 0.9), 8, 1.5),
    "Equal 0.8, 100 x 500, 5 true": Design(equicorrelated(100, 500, 0.8), 5, 1.5),
    "Riboflavin, 71 x 500, 5 true": Design(sampled("riboflavin", 500), 5, 1.5, real=True),
    "Riboflavin, 71 x 500, 15 true": Design(sampled("riboflavin", 500), 15, 1.5, real=True),
    "Riboflavin, 71 x 1,000, 3 true": Design(sampled("riboflavin", 1000), 3, 1.5, real=True),
    "Wheat, 150 x 500, 5 true": Design(sampled("wheat", 500, 150), 5, 1, real=True),
    "Wheat, 599 x 1,000, 15 true": Design(sampled("wheat", 1000), 15, 0.5, real=True),
    "Indicators, 200 x 500, 5 true": Design(indicators(200, 500), 5, 0.6),
    "AR(0.9) in fives, 100 x 500, 3 true": Design(autoregressive(100, 500, 0.9), 3, 0.5, 5),
    "Equal 0.3 in twenties, 300 x 1,000, 2 true": Design(
        equicorrelated(300, 1000, 0.3), 2, 0.15, 20
    ),
    "Uneven spread, 100 x 500, 3 true": Design(autoregressive(100, 500, 0.5), 3, 0.8, uneven=True),
    "Uneven spread, 200 x 20, 3 true": Design(autoregressive(200, 20, 0.5), 3, 0.4, uneven=True),
    "40 clusters, 200 x 500, 3 true": Design(clustered(200, 500, 5), 3, 1, cluster=5),
    "40 clusters, 400 x 20, 3 true": Design(clustered(400, 20, 10), 3, 0.5, cluster=10),
}
# These break an assumption, and are shown for that.
FAILURES = {
    "Dense truth: AR(0.9), 100 x 500, 40 true": Design(autoregressive(100, 500, 0.9), 40, 1.5),
    "Dense truth and its total, 100 x 500, 400 true": Total(autoregressive(100, 500, 0), 400, 0.1),
    "One-sided spread, 10,000 x 20, 3 true": Design(
        autoregressive(10_000, 20, 0.5), 3, 0.05, uneven=True, one_sided=True
    ),
}
