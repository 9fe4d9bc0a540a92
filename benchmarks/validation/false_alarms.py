"""How often a fit's warnings speak, where they should and should not.

python -m benchmarks.validation.false_alarms [--draws 400]
"""

import argparse
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

from rankgl import RankRegressor, RankRegressorCV, datasets
from rankgl.scores import Quantile

Generator = np.random.Generator
Case = tuple[Any, Any, Any]


def _table(rng: Generator, n: int) -> pd.DataFrame:
    """Age and weight, a dummy, a factor, a rare variant and a skewed column."""
    age = rng.normal(50, 15, n)
    return pd.DataFrame(
        {
            "age": age,
            "weight": 0.5 * age + rng.normal(55, 15, n),
            "treated": rng.integers(2, size=n),
            "site": pd.Categorical(rng.integers(8, size=n)),
            "variant": np.arange(n) < 0.06 * n,
            "income": rng.lognormal(0, 1, n),
        }
    )


def _on_table(model: Any, effect: float, n: int = 200) -> Callable[[Generator], Case]:
    def draw(rng: Generator) -> Case:
        X = _table(rng, n)
        return model, X, 0.2 * X["age"] + effect * X["treated"] + rng.standard_t(3, n)

    return draw


def _paper(rng: Generator) -> Case:
    X, y, _, groups = datasets.make_regression(100, 1000, covariance="C2", random_state=rng)
    return RankRegressor(groups=groups), X, y


def _markers(rng: Generator) -> Case:
    X = rng.binomial(2, np.r_[0.5, 0.4, rng.uniform(0.02, 0.5, 998)], (200, 1000))
    return RankRegressor(), X, X[:, 0] - X[:, 1] + rng.standard_t(3, 200)


def _skewed(rng: Generator) -> Case:
    X = rng.lognormal(size=(100, 300))
    return RankRegressor(), X, rng.standard_cauchy(100)


def _ratings(alpha: Any, effect: float) -> Callable[[Generator], Case]:
    def draw(rng: Generator) -> Case:
        X = rng.integers(2, size=(1000, 5))
        y = np.clip(np.round(3 + effect * X[:, 0] + rng.normal(size=1000)), 1, 5)
        return RankRegressor(alpha=alpha), X, y

    return draw


def _counts(rng: Generator) -> Case:
    X = rng.normal(size=(300, 10))
    return RankRegressor(), X, rng.poisson(np.exp(2 + 0.4 * X[:, 0]))


def _three_true(shape: Any, noise: str, cell: float | None = None) -> Callable[[Generator], Case]:
    def draw(rng: Generator) -> Case:
        X = shape(rng.normal(size=(100, 300)))
        y = X[:, :3] @ [3, 1.5, 2] + getattr(rng, f"standard_{noise}")(100)
        X[0, 0] = cell or X[0, 0]
        return RankRegressor(standardize=True), X, y

    return draw


def _rating(code: float | None) -> Callable[[Generator], Case]:
    def draw(rng: Generator) -> Case:
        X = np.c_[rng.integers(1, 6, 200), rng.poisson(0.5, 200), rng.normal(size=200)]
        y = X @ [1, 1, 1] + rng.standard_t(3, 200)
        X[:4, 0] = code or X[:4, 0]
        return RankRegressor(alpha=0), X, y

    return draw


def _mostly_zero(rng: Generator) -> Case:
    X = rng.lognormal(size=(150, 8)) * (rng.random((150, 8)) < np.linspace(0.03, 0.4, 8))
    return RankRegressor(standardize=True), X, X.sum(axis=1) + rng.standard_t(3, 150)


def _splines(rng: Generator) -> Case:
    x = rng.normal(size=(150, 3))
    y = np.sin(2 * x[:, 0]) + x[:, 1] ** 2 + 0.3 * rng.standard_t(3, 150)
    return RankRegressor(groups=7, standardize=True), SplineTransformer().fit_transform(x), y


def _listed(alphas: list[float]) -> Callable[[Generator], Case]:
    def draw(rng: Generator) -> Case:
        X = rng.normal(size=(80, 10))
        y = X[:, :3] @ [2, 1, 1] + rng.standard_t(3, 80)
        return RankRegressorCV(alphas=alphas, cv=3, tol=1e-3), X, y

    return draw


CASES = {
    "Quiet: the paper's C2, 100 x 1,000": _paper,
    "Quiet: markers of all frequencies, two common ones matter": _markers,
    "Quiet: log-normal columns, pure noise": _skewed,
    "Quiet: a mixed table, only age matters": _on_table(RankRegressor(), 0),
    "Quiet: the same, 0.9 quantile": _on_table(RankRegressor(scores=Quantile(0.9)), 0),
    "Quiet: the same, cross-validated": _on_table(RankRegressorCV(alphas=5, cv=3, tol=1e-3), 0),
    "Quiet: ratings, no effect": _ratings("auto", 0),
    "Quiet: ratings, no effect, alpha=0": _ratings(0, 0),
    "Quiet: counts with a strong effect": _counts,
    "Quiet: log-normal columns, three true": _three_true(np.exp, "normal"),
    "Quiet: the same under Cauchy noise": _three_true(np.exp, "cauchy"),
    "Quiet: a rating and a count": _rating(None),
    "Quiet: skewed columns that are mostly 0": _mostly_zero,
    "Quiet: splines": _splines,
    "Quiet: a list of alphas that spans the best": _listed([0.3, 0.1, 0.03]),
    "Warn: a list of alphas that are all too large": _listed([10, 3, 1]),
    "Warn: four 99s in a rating": _rating(99),
    "Warn: a 99 in a true column": _three_true(np.positive, "normal", 99),
    "Warn: the table, and the dummy shifts y by 2": _on_table(RankRegressor(), 2),
    "Warn: ratings that a dummy shifts by 0.4": _ratings("auto", 0.4),
}


def warns(model: Any, X: Any, y: Any) -> bool:
    """Whether the fit issues any warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, y)
    return bool(caught)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=400)
    draws = parser.parse_args().draws
    seeds = range(10_000, 10_000 + draws)
    print("| data | fits that warn |\n|---|---|")
    for name, draw in CASES.items():
        count = sum(warns(*draw(np.random.default_rng(seed))) for seed in seeds)
        print(f"| {name} | {count / draws:.1%} |", flush=True)


if __name__ == "__main__":
    main()
