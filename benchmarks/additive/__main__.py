"""The additive model beside boosting, and its bands, quantiles and rules.

python -m benchmarks.additive [part ...]   # by default all, which --help lists
"""

import time
import tracemalloc
import warnings
from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.model_selection import KFold, cross_val_predict
from threadpoolctl import threadpool_limits

from rankgl import RankAdditiveRegressor, RankRegressor

from ..parts import Parts, print_parts
from ..suite import sets, tall
from . import distribution, simulations
from .held_out import METHODS, geometric_mean, measure
from .little_noise import derived_responses, tied_responses
from .rules import ablation
from .signs import with_signs
from .tables import HELD_BACK, PRECISE, SHAPING, WATCHED, available, load

GROUPS = {
    "held back": available(HELD_BACK),
    "shaping": available(SHAPING),
    "precise": available(PRECISE),
    "watched": available(WATCHED),
}
MAIN_GROUPS = {group: GROUPS[group] for group in ("held back", "shaping")}
# The seeds below this one shaped the rules.
FIRST_SEED = 1000


@cache
def _measured(method: str, group: str, condition: str = "clean") -> np.ndarray:
    """A row for each table: the error, and the seconds."""
    jobs = (delayed(measure)(METHODS[method], name, condition) for name in GROUPS[group])
    return np.array(Parallel(n_jobs=-1)(jobs))


def _tables() -> Iterator[pd.DataFrame]:
    for group, names in GROUPS.items():
        frame = pd.DataFrame({group: [*names, "**geometric mean**", "seconds"]})
        frame["rows x columns"] = [
            *("{:,} x {}".format(*load(name)[0].shape) for name in names),
            "",
            "",
        ]
        for method in list(METHODS)[1:]:
            if method != "EBM" or group == "held back":
                errors, seconds = _measured(method, group).T
                ratios = errors / _measured("LassoCV", group)[:, 0]
                means = f"**{geometric_mean(ratios):.3f}**", f"{geometric_mean(seconds):.2f}"
                frame[method] = [*(f"{ratio:.2f}" for ratio in ratios), *means]
        yield frame


def _spoiled() -> Iterator[pd.DataFrame]:
    rows = []
    for condition in "corrupted", "codes":
        for group in "held back", "shaping":
            row = {"training data": condition, "tables": group}
            for method in "additive", "boosting", "CatBoost":
                ratios = _measured(method, group, condition)[:, 0] / _measured(method, group)[:, 0]
                row[method] = f"{geometric_mean(ratios):.3f} ({ratios.max():.2f})"
            rows.append(row)
    yield pd.DataFrame(rows)


def _over_linear(name: str) -> tuple[str, bool, float]:
    X, y = sets.load(sets.SOURCES[name])
    folds, models = (
        KFold(5, shuffle=True, random_state=0),
        [RankAdditiveRegressor(), RankRegressor(refine="grow")],
    )
    warnings.simplefilter("ignore")
    ours, linear = (np.abs(y - cross_val_predict(m, X, y, cv=folds)).mean() for m in models)
    return name, X.shape[1] >= len(y), ours / linear


def _wide() -> Iterator[pd.DataFrame]:
    found = Parallel(n_jobs=-1)(map(delayed(_over_linear), sets.SOURCES))
    rows = []
    for wide, own in pd.DataFrame(found, columns=["set", "wide", "ratio"]).groupby("wide"):
        worst = ", ".join(f"{r.set} {r.ratio:.2f}" for r in own.nlargest(3, "ratio").itertuples())
        mean = f"{geometric_mean(own['ratio']):.2f}"
        rows.append(
            {"shape": "wide" if wide else "tall", "sets": len(own), "mean": mean, "worst": worst}
        )
    yield pd.DataFrame(rows)


def _tall() -> Iterator[pd.DataFrame]:
    rows = []
    for name in "diamonds", "log diamonds", "movies", "flights":
        X, y = tall.table(name.removeprefix("log "))
        prices, cut = np.exp(y) if "diamonds" in name else y, len(y) * 3 // 4
        fitted, back = (y, np.exp) if name == "log diamonds" else (prices, np.asarray)
        row = {"table": name, "rows": f"{len(y):,}"}
        for method in "additive", "boosting":
            with threadpool_limits(1):
                start = time.perf_counter()
                METHODS[method]().fit(X, fitted)
                row[f"{method}, seconds"] = f"{time.perf_counter() - start:.1f}"
            predicted = back(METHODS[method]().fit(X[:cut], fitted[:cut]).predict(X[cut:]))
            row[f"{method}, error"] = f"{np.abs(prices[cut:] - predicted).mean():.3g}"
        tracemalloc.start()
        RankAdditiveRegressor().fit(X, fitted)
        rows.append(row | {"GB": f"{tracemalloc.get_traced_memory()[1] / 1e9:.1f}"})
        tracemalloc.stop()
    yield pd.DataFrame(rows)


PARTS: Parts = {
    "tables": _tables,
    "spoiled": _spoiled,
    "wide": _wide,
    "tall": _tall,
    "selection": lambda: [simulations.selection(50, FIRST_SEED)],
    "bands": lambda: [simulations.coverage(50, FIRST_SEED)],
    "signs": lambda: [with_signs()],
    "quantiles": lambda: distribution.quantiles(MAIN_GROUPS),
    "thirds": lambda: distribution.thirds(MAIN_GROUPS),
    "totals": distribution.totals,
    "cost": lambda: distribution.cost(MAIN_GROUPS),
    "rules": lambda: [ablation({group: GROUPS[group] for group in ("held back", "precise")})],
    "ties": lambda: [tied_responses()],
    "derived": lambda: [derived_responses()],
}


if __name__ == "__main__":
    print_parts(PARTS, __doc__)
