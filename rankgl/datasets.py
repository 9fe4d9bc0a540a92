"""The simulated designs of Lin, Shi, Xiao and Zhang (arXiv:2510.11546, section 4)."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._support.arguments import check_choice, check_count, check_seed
from ._support.blas import times
from ._support.types import Floats, Indices, Seed

__all__ = ["Dataset", "make_regression"]

_EQUAL_CORRELATIONS = {"C1": 0.3, "C3": 0.5}
_NEIGHBOUR_CORRELATION = 0.9
_NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "E1": lambda rng, n: rng.normal(0, 0.5, n),
    "E2": lambda rng, n: rng.normal(0, 1, n),
    "E3": lambda rng, n: rng.normal(0, np.sqrt(2), n),
    "E4": lambda rng, n: rng.normal(0, rng.choice([1, 10], n, p=[0.95, 0.05])),
    "E5": lambda rng, n: rng.standard_t(4, n),
    "E6": lambda rng, n: rng.standard_cauchy(n),
}


class Dataset(NamedTuple):
    """A column-major design, responses, the true coefficients, and each column's group."""

    X: Floats
    y: Floats
    coef: Floats
    groups: Indices


def make_regression(
    n_samples: int = 500,
    n_features: int = 8000,
    *,
    covariance: str = "C1",
    signal: str = "S1",
    noise: str = "E2",
    group_size: int | None = None,
    random_state: Seed = None,
) -> Dataset:
    """Draw ``y = X @ coef + noise``, where the rows of X are Gaussian with unit variances.

    Parameters
    ----------
    n_samples, n_features : int, default=500 and 8000
    covariance : {"C1", "C2", "C3"}, default="C1"
        All correlations 0.3; ``0.9 ** |i - j|``; all correlations 0.5.
    signal : {"S1", "S2", "S3", "S4"}, default="S1"
        S1 and S2 fill the first 1% of the groups (at least one): with ``sqrt(3)``, and with 2,
        1.75, 1.5, ... by group. S3 and S4 ignore groups. S3 starts with ``sqrt(3)`` three times,
        or p / 1000 times beyond 8,000 columns. S4 falls from 2 to 0.25 in eight steps over 25
        columns, or 25 for every 2,500 beyond 8,000 columns.
    noise : {"E1", "E2", "E3", "E4", "E5", "E6"}, default="E2"
        Normal with variance 0.25, 1 and 2; standard normal with 5% at variance 100; Student's t
        with 4 degrees of freedom; Cauchy.
    group_size : int, optional
        The length of the consecutive groups: by default 20 for S1 and S2, and otherwise 1.
    random_state : int, Generator, RandomState or None, default=None
    """
    n, p = check_count("n_samples", n_samples), check_count("n_features", n_features)
    check_choice("covariance", covariance, ["C1", "C2", "C3"])
    check_choice("signal", signal, ["S1", "S2", "S3", "S4"])
    check_choice("noise", noise, _NOISES)
    if group_size is None:
        group_size = 20 if signal in ("S1", "S2") else 1
    groups = np.arange(p) // check_count("group_size", group_size)
    rng = check_seed(random_state)
    X, coef = _design(rng, n, p, covariance), _coefficients(signal, groups)
    return Dataset(X, times(X, coef) + _NOISES[noise](rng, n), coef, groups)


def _design(rng: np.random.Generator, n: int, p: int, covariance: str) -> Floats:
    columns = rng.standard_normal((p, n))
    if covariance in _EQUAL_CORRELATIONS:
        shared = _EQUAL_CORRELATIONS[covariance]
        columns *= np.sqrt(1 - shared)
        columns += rng.normal(0, np.sqrt(shared), n)
    else:
        columns[1:] *= np.sqrt(1 - _NEIGHBOUR_CORRELATION**2)
        for previous, column in pairwise(columns):
            column += _NEIGHBOUR_CORRELATION * previous
    return columns.T


def _coefficients(signal: str, groups: Indices) -> Floats:
    p = len(groups)
    column = np.arange(p)
    if signal == "S3":
        return np.where(column < (3 if p <= 8000 else p // 1000), np.sqrt(3), 0.0)
    if signal == "S4":
        width = 1 if p <= 8000 else -(-p // 2500)
        steps_down = np.maximum(column - width, 0) // (3 * width)
        return np.where(steps_down < 8, 2 - steps_down / 4, 0.0)
    active = groups < max(1, (groups[-1] + 1) // 100)
    return np.where(active, np.sqrt(3) if signal == "S1" else 2 - groups / 4, 0.0)
