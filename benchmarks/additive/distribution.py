"""``predict_quantiles`` and ``predict_mean`` on the held-out rows of real tables."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import KFold

from rankgl import RankAdditiveRegressor
from rankgl._fitting import additive
from rankgl._support.types import Floats
from rankgl.scores import Quantile

from .held_out import catboost, folds_of, geometric_mean
from .tables import SKEWED, load

LEVELS = 0.05, 0.25, 0.5, 0.75, 0.95
_FOLDS = KFold(4, shuffle=True, random_state=0)


def _one_fit(X: Any, y: Floats, new: Any) -> Floats:
    return RankAdditiveRegressor().fit(X, y).predict_quantiles(new, LEVELS)


def _of_log_y(X: Any, y: Floats, new: Any) -> Floats:
    return np.exp(_one_fit(X, np.log(y), new)) if y.min() > 0 else _one_fit(X, y, new)


def _five_fits(X: Any, y: Floats, new: Any) -> Floats:
    models = (RankAdditiveRegressor(scores=Quantile(q)) for q in LEVELS)
    return np.column_stack([model.fit(X, y).predict(new) for model in models])


def _multiquantile(X: Any, y: Floats, new: Any) -> Floats:
    both = pd.get_dummies(pd.concat([X, new]), dtype=float)
    loss = f"MultiQuantile:alpha={','.join(map(str, LEVELS))}"
    return catboost(loss_function=loss).fit(both[: len(y)], y).predict(both[len(y) :])


METHODS = {
    "CatBoost's MultiQuantile": _multiquantile,
    "five fits under `Quantile`": _five_fits,
    "`predict_quantiles`": _one_fit,
    "the same of log y, if y > 0": _of_log_y,
}


def held_out(method: Callable, name: str) -> tuple[Floats, Floats]:
    """Some rows' y, and their quantiles by a fit of other rows."""
    warnings.simplefilter("ignore")
    X, y = load(name)
    found = [(y[new], method(X.iloc[old], y[old], X.iloc[new])) for old, new in folds_of(y)]
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _judged(method: Callable, name: str) -> tuple[float, float, float]:
    y, found = held_out(method, name)
    losses = [mean_pinball_loss(y, own, alpha=q) for own, q in zip(found.T, LEVELS, strict=True)]
    covered = (found[:, 0] <= y) & (y <= found[:, -1])
    return np.mean(losses), covered.mean(), np.mean(np.diff(found).min(axis=1) < 0)


def quantiles(groups: Mapping[str, list[str]]) -> Iterator[pd.DataFrame]:
    """The pinball loss over the first method's, the 90% interval's coverage, and crossings."""
    rows = []
    for group, names in groups.items():
        base = None
        for label, method in METHODS.items():
            jobs = (delayed(_judged)(method, name) for name in names)
            losses, covered, crossed = np.transpose(Parallel(n_jobs=-1)(jobs))
            ratios = losses / (base := losses if base is None else base)
            row = {"tables": group, "method": label}
            row["pinball loss"] = f"{geometric_mean(ratios):.3f} ({ratios.max():.2f})"
            rows.append(
                row | {"covered": f"{covered.mean():.1%}", "cross": f"{crossed.mean():.0%}"}
            )
    yield pd.DataFrame(rows)


def _by_third(name: str) -> Floats:
    warnings.simplefilter("ignore")
    (X, y), covered, widths = load(name), [], []
    for old, new in _FOLDS.split(X):
        low, *_, high = _one_fit(X.iloc[old], y[old], X.iloc[new]).T
        covered += list((low <= y[new]) & (y[new] <= high))
        widths += list(high - low)
    return [own.mean() for own in np.array_split(np.take(covered, np.argsort(widths)), 3)]


def thirds(groups: Mapping[str, list[str]]) -> Iterator[pd.DataFrame]:
    """The coverage by third of the interval's width: the mean and the least over the tables."""
    rows = []
    for group, names in groups.items():
        shares = np.array(Parallel(n_jobs=-1)(map(delayed(_by_third), names)))
        columns = zip(["narrow", "middle", "wide"], shares.T, strict=True)
        row = {third: f"{own.mean():.1%} ({own.min():.0%})" for third, own in columns}
        rows.append(
            {"tables": group} | row | {"under 85%": f"{np.sum(shares < 0.85)} of {shares.size}"}
        )
    yield pd.DataFrame(rows)


def _totals(name: str) -> dict[str, str]:
    warnings.simplefilter("ignore")
    X, y = load(name)
    medians, means = np.empty((2, len(y)))
    for old, new in _FOLDS.split(X):
        model = RankAdditiveRegressor().fit(X.iloc[old], y[old])
        medians[new], means[new] = model.predict(X.iloc[new]), model.predict_mean(X.iloc[new])
    return {
        "y": name,
        "`predict`": f"{medians.sum() / y.sum():.1%}",
        "`predict_mean`": f"{means.sum() / y.sum():.1%}",
        "standard error": f"{np.std(y - means) * len(y) ** 0.5 / y.sum():.1%}",
    }


def totals() -> Iterator[pd.DataFrame]:
    """The sum of the predictions of a skewed y, over the true sum."""
    yield pd.DataFrame(Parallel(n_jobs=-1)(map(delayed(_totals), SKEWED)))


def cost(groups: Mapping[str, list[str]]) -> Iterator[pd.DataFrame]:
    """The time of a fit over that of its other parts: the geometric mean and the largest."""
    spent, distribution_of = [], additive.distribution_of

    def timed(*arguments: Any) -> Any:
        start, found = time.process_time(), distribution_of(*arguments)
        spent.append(time.process_time() - start)
        return found

    def ratio(name: str) -> float:
        (X, y), start = load(name), time.process_time()
        RankAdditiveRegressor().fit(X, y)
        return 1 / (1 - spent[-1] / (time.process_time() - start))

    with mock.patch.object(additive, "distribution_of", timed):
        ratios = {group: list(map(ratio, names)) for group, names in groups.items()}
    yield pd.DataFrame([{k: f"{geometric_mean(v):.2f} ({max(v):.2f})" for k, v in ratios.items()}])
