"""Held-out error and time on real tables, clean and spoiled."""

import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LassoCV
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

from rankgl import RankAdditiveRegressor, RankRegressor
from rankgl._support.types import Floats, Indices

from ..suite.sets import corrupted
from .tables import load


def _indicators() -> FunctionTransformer:
    return FunctionTransformer(lambda frame: pd.get_dummies(frame, dtype=float).to_numpy())


def _lasso() -> Any:
    steps = SimpleImputer(strategy="median"), StandardScaler(), LassoCV(alphas=30, tol=1e-3)
    return make_pipeline(_indicators(), *steps)


def catboost(**options: Any) -> Any:
    """It is quiet, and keeps to one thread."""
    from catboost import CatBoostRegressor

    return CatBoostRegressor(thread_count=1, verbose=0, allow_writing_files=False, **options)


def _ebm() -> Any:
    from interpret.glassbox import ExplainableBoostingRegressor

    return ExplainableBoostingRegressor(outer_bags=2, n_jobs=1)


METHODS: dict[str, Callable[[], Any]] = {
    "LassoCV": _lasso,
    "additive": RankAdditiveRegressor,
    "select": lambda: RankAdditiveRegressor(refine="select"),
    "linear": lambda: RankRegressor(refine="grow"),
    "boosting": lambda: HistGradientBoostingRegressor(random_state=0),
    "CatBoost": lambda: make_pipeline(_indicators(), catboost()),
    "EBM": _ebm,
}


def with_codes(X: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """X with 2% of its numbers replaced by -999 or 99,999."""
    numbers = X.select_dtypes("number")
    codes = rng.choice([-999.0, 99_999.0], numbers.shape)
    return X.assign(**numbers.mask(rng.random(numbers.shape) < 0.02, codes))


def folds_of(y: Floats) -> list[tuple[Indices, Indices]]:
    """Of four folds, a table of 800 rows uses two, and one of 1,600 uses one."""
    folds = list(KFold(4, shuffle=True, random_state=0).split(y))
    return folds[: 4 if len(y) < 800 else 2 if len(y) < 1600 else 1]


def measure(make: Callable[[], Any], name: str, condition: str = "clean") -> tuple[float, float]:
    """The mean absolute error, and the CPU seconds of a fit and its predictions on one thread."""
    X, y = load(name)
    folds = folds_of(y)
    rng, errors, seconds = np.random.default_rng(1), [], 0.0
    warnings.simplefilter("ignore")  # of the rivals, and of ties
    with threadpool_limits(1):
        for train, test in folds:
            seen = with_codes(X.iloc[train], rng) if condition == "codes" else X.iloc[train]
            response = corrupted(y[train], rng) if condition == "corrupted" else y[train]
            start = time.process_time()
            errors.append(y[test] - make().fit(seen, response).predict(X.iloc[test]))
            seconds += time.process_time() - start
    return float(np.abs(np.concatenate(errors)).mean()), seconds / len(folds)


def geometric_mean(values: Iterable[float] | Floats) -> float:
    """That of positive numbers."""
    return float(np.exp(np.mean(np.log(list(values)))))
