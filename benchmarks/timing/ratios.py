"""The times in docs/results/speed.md. The calls of a row are timed in one run, turn about.

python -m benchmarks.timing.ratios [fits tall lasso groups]

They need an idle machine. Some tables need RANKGL_DATA, and adelie is left out unless installed.
"""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from sklearn.linear_model import ElasticNetCV, LassoCV

from benchmarks.parts import digits, print_parts
from benchmarks.suite import cases, grouped, tall, waits
from benchmarks.suite.memory import peak_bytes
from rankgl import (
    RankElasticNetCV,
    RankRegressor,
    RankRegressorCV,
    group_tests,
    rank_path,
    simulate_alpha,
)
from rankgl.exceptions import ConvergenceWarning, RankGLWarning

Call = Callable[[], object]
_BUDGET = 10  # seconds for a row's turns, beyond the first two


def best_times(*calls: Call) -> list[float]:
    """The least time of each, over 2 to 25 turns."""
    turns: list[list[float]] = []
    while len(turns) < 2 or (len(turns) < 25 and np.sum(turns) < _BUDGET):
        turns.append([])
        for call in calls:
            start = time.perf_counter()
            call()
            turns[-1].append(time.perf_counter() - start)
    return np.min(turns, axis=0).tolist()


def _shape(X: np.ndarray) -> str:
    return "{:,} x {:,}".format(*X.shape)


def _simulated() -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray | None]]:
    for name, (*_, covariance, signal, noise, size) in cases.CASES.items():
        if name != "group-huge":  # the paper's scaling has that size
            X, y, _, groups = cases.load(name)
            kind = f"groups of {size}" if size > 1 else "lasso"
            yield f"{covariance} {signal} {noise}, {kind}", X, y, groups
    for name in waits.FITS:
        yield f"{name.partition('-')[0]} lasso", *waits.simulated(name), None


def fits() -> Iterator[pd.DataFrame]:
    """The default fit, beside its simulation alone and the same fit of the median."""
    rows = []
    for name, X, y, groups in _simulated():
        model = RankRegressor(groups=groups)
        fit, simulation, median = best_times(
            partial(model.fit, X, y),
            partial(simulate_alpha, X, groups=groups),
            partial(RankRegressor(groups=groups, scores="sign").fit, X, y),
        )
        rows.append(
            {
                "case": name,
                "n x p": _shape(X),
                "active": f"{np.count_nonzero(model.coef_):,}",
                "seconds": digits(fit),
                "over its simulation": digits(fit / simulation),
                "sign scores": digits(median / fit),
                "memory": digits(peak_bytes(partial(model.fit, X, y)) / X.nbytes),
            }
        )
    yield pd.DataFrame(rows)


def tall_tables() -> Iterator[pd.DataFrame]:
    """Calls on whole raw tables, beside NumPy's least squares on their indicators."""
    rows = []
    for name in tall.SOURCES:
        X, y = tall.table(name)
        coded = pd.get_dummies(X).to_numpy(float)
        calls = {
            "default fit": partial(RankRegressor().fit, X, y),
            '`"select"`': partial(RankRegressor(refine="select").fit, X, y),
            "`group_tests`": partial(group_tests, X, y),
        }
        least_squares = partial(np.linalg.lstsq, np.c_[np.ones(len(y)), coded], y)
        *ours, theirs = best_times(*calls.values(), least_squares)
        cells = [f"{digits(own)} ({digits(own / theirs)})" for own in ours]
        memory = digits(peak_bytes(calls["`group_tests`"]) / coded.nbytes)
        row = {"table": name, "n x p": _shape(coded), **dict(zip(calls, cells, strict=True))}
        rows.append(row | {"its memory": memory})
    yield pd.DataFrame(rows)


def _at_hand(load: Callable[[str], tuple], names: Iterable[str]) -> Iterator[tuple]:
    """Each name with its table, but for those that need a missing RANKGL_DATA."""
    for name in names:
        with suppress(NotImplementedError):
            yield name, *load(name)


def _searches(X: np.ndarray, y: np.ndarray, groups: np.ndarray | None) -> dict[str, Call]:
    return {
        "`rank_path`": partial(rank_path, X, y, groups=groups),
        "`RankRegressorCV`": partial(RankRegressorCV(groups=groups).fit, X, y),
        "`RankElasticNetCV`": partial(RankElasticNetCV(groups=groups).fit, X, y),
    }


def _beside(name: str, X: np.ndarray, ours: dict[str, Call], peers: dict[str, Call]) -> dict:
    """A row of our seconds, and in brackets their ratio to the peer of the same key."""
    times = best_times(*ours.values(), *peers.values())
    own = dict(zip(ours, times, strict=False))
    row = {"table": name, "n x p": _shape(X)} | {key: digits(own[key]) for key in ours}
    for key, theirs in zip(peers, times[len(ours) :], strict=True):
        row[key] += f" ({digits(own[key] / theirs)})"
    return row


def lasso() -> Iterator[pd.DataFrame]:
    """Paths and searches on real tables, beside scikit-learn's searches."""
    rows = []
    for name, X, y in _at_hand(waits.table, waits.TABLES):
        peers = {"`RankRegressorCV`": partial(LassoCV().fit, X, y)}
        if name != "wheat":  # where it takes minutes
            net = ElasticNetCV(l1_ratio=[1, 0.5, 0.1, 0.01])
            peers["`RankElasticNetCV`"] = partial(net.fit, X, y)
        rows.append(_beside(name, X, _searches(X, y, None), peers))
    yield pd.DataFrame(rows)


def groups() -> Iterator[pd.DataFrame]:
    """The same with groups, beside adelie's least squares at as many alphas over the same range."""
    rows = []
    for name, X, y, labels in _at_hand(grouped.table, grouped.TABLES):
        order = labels.argsort(kind="stable")
        X, labels = np.asfortranarray(X[:, order]), labels[order]
        ours, peers = _searches(X, y, labels), {}
        if find_spec("adelie"):
            import adelie

            alphas = rank_path(X, y, groups=labels).alphas
            peers["`rank_path`"] = partial(
                adelie.grpnet,
                X,
                adelie.glm.gaussian(y.copy()),
                groups=np.flatnonzero(np.diff(labels, prepend=-1)),
                min_ratio=alphas[-1] / alphas[0],
                lmda_path_size=len(alphas),
                early_exit=False,
                progress_bar=False,
            )
        rows.append(_beside(name, X, ours, peers))
    yield pd.DataFrame(rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Objective did not converge")  # scikit-learn's
    warnings.simplefilter("ignore", RankGLWarning)
    warnings.simplefilter("error", ConvergenceWarning)  # every fit of ours must be certified
    print_parts({"fits": fits, "tall": tall_tables, "lasso": lasso, "groups": groups}, __doc__)
