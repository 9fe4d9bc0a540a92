"""The ratios in docs/performance.md. Both sides of each are timed in one run, turn about.

python -m benchmarks.timing.ratios [name ...] [--seed 0]
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
from scipy.linalg import blas
from sklearn.base import BaseEstimator
from sklearn.linear_model import ElasticNetCV, LassoCV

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
from rankgl.datasets import Dataset, make_regression
from rankgl.penalties import SparseGroupLasso
from rankgl.scores import Quantile

Call = Callable[[], object]
Row = tuple[str, float, float]
SPARSE_CASES = ("group-ar-cauchy", "lasso-sparse", "lasso-ar")


def best_times(
    first: Call, second: Call, budget: float = 4.0, least: int = 3
) -> tuple[float, float]:
    """The least time of each over a few turns, or up to 25 within the budget."""
    turns: list[list[float]] = []
    while len(turns) < least or (len(turns) < 25 and np.sum(turns) < budget):
        turns.append([])
        for call in (first, second):
            start = time.perf_counter()
            call()
            turns[-1].append(time.perf_counter() - start)
    return tuple(np.min(turns, axis=0))


def fit(data: Dataset, alpha: float | str = "auto", **options: object) -> Call:
    """A fit that must be certified."""

    def call() -> None:
        model = RankRegressor(**{"groups": data.groups, "alpha": alpha, **options}).fit(
            data.X, data.y
        )
        assert model.result_.converged

    return call


def tuned(data: Dataset) -> float:
    return simulate_alpha(data.X, groups=data.groups)


def product(seed: int) -> Iterator[Row]:
    """The default fit over a float32 product of X with 500 vectors."""
    for name in SPARSE_CASES:
        data = cases.load(name, seed)
        X, draws = data.X.astype(np.float32), np.ones((500, len(data.y)), np.float32, order="F")
        yield name, *best_times(fit(data), partial(blas.sgemm, 1, draws, X))


def order(seed: int) -> Iterator[Row]:
    """C order over Fortran order."""
    for name in (*SPARSE_CASES, "group-equi", "group-wide"):
        data = cases.load(name, seed)
        by_rows = data._replace(X=np.ascontiguousarray(data.X))
        for label, alpha in (("default fit", "auto"), ("fixed alpha", tuned(data))):
            yield f"{name}, {label}", *best_times(fit(by_rows, alpha), fit(data, alpha))


def rows(seed: int) -> Iterator[Row]:
    """1,000,000 rows over 100,000, with 20 columns and Cauchy noise."""
    for alpha in ("auto", 0.01, 0.001):
        large, small = (fit(cases.tall(n, seed=seed), alpha) for n in (1_000_000, 100_000))
        yield f"alpha {alpha}", *best_times(large, small)


def columns(seed: int) -> Iterator[Row]:
    """400,000 columns over 40,000, with 500 rows and the same 80 true columns."""
    large, small = cases.wide(400_000, seed), cases.wide(40_000, seed)
    yield "default fit", *best_times(fit(large), fit(small))
    yield "fixed alpha", *best_times(fit(large, tuned(large)), fit(small, tuned(small)))


def small_alpha(seed: int) -> Iterator[Row]:
    """A tiny alpha or none over the simulated one given as a number, for p < n."""
    for n, p in ((200, 20), (500, 100), (2000, 200), (2000, 1000), (20_000, 100)):
        data = cases.tall(n, p, seed)
        for alpha in (1e-4, 1e-8, 0):
            yield (
                f"{n} x {p}, alpha {alpha}",
                *best_times(fit(data, alpha), fit(data, tuned(data)), 1),
            )


def path(seed: int) -> Iterator[Row]:
    """A path of 100 alphas, and one of 30, over separate fits at the same alphas."""
    problems = {name: cases.load(name, seed) for name in ("group-equi", "group-ar-cauchy")}
    problems["lasso, 200 x 1,000"] = make_regression(
        200, 1000, covariance="C2", signal="S3", random_state=seed
    )
    problems["lasso, 3,000 x 200"] = cases.tall(3000, 200, seed)
    for (name, data), count in itertools.product(problems.items(), (100, 30)):
        warm = partial(rank_path, data.X, data.y, groups=data.groups, alphas=count)
        fits = [fit(data, alpha) for alpha in warm().alphas]
        yield (
            f"{name}, {len(fits)} of {count}",
            *best_times(warm, lambda fits=fits: [f() for f in fits], least=1),
        )


def on_tables(ours: BaseEstimator, theirs: BaseEstimator, names: Iterable[str]) -> Iterator[Row]:
    """Our fit and scikit-learn's, on each of these real tables that is at hand."""
    for name in names:
        with suppress(NotImplementedError), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Objective did not converge")  # scikit-learn's
            X, y = waits.table(name)
            calls = partial(ours.fit, X, y), partial(theirs.fit, X, y)
            yield f"{name} {X.shape}", *best_times(*calls, least=1)


def cross_validation(seed: int) -> Iterator[Row]:
    """The default RankRegressorCV over the default LassoCV, on real tables."""
    return on_tables(RankRegressorCV(), LassoCV(), waits.TABLES)


def elastic_net(seed: int) -> Iterator[Row]:
    """The default RankElasticNetCV over ElasticNetCV with as many mixes, on real tables."""
    names = [name for name in waits.TABLES if name != "wheat"]  # where theirs takes minutes
    return on_tables(RankElasticNetCV(), ElasticNetCV(l1_ratio=[1, 0.5, 0.1, 0.01]), names)


def real_path(seed: int) -> Iterator[Row]:
    """The default path over the default fit, on real tables."""
    for name in waits.TABLES:
        with suppress(NotImplementedError):
            X, y = waits.table(name)
            yield name, *best_times(partial(rank_path, X, y), partial(RankRegressor().fit, X, y), 1)


def dear(seed: int) -> Iterator[Row]:
    """A crowded or a tall default lasso, over its simulation alone."""
    for name in waits.FITS:
        X, y = waits.simulated(name)
        model = RankRegressor("l1")
        times = best_times(partial(model.fit, X, y), partial(simulate_alpha, X), least=2)
        yield f"{name}, {np.count_nonzero(model.coef_)} active", *times


def tall_tables(seed: int) -> Iterator[Row]:
    """Calls on whole raw tables, over numpy's least squares on their indicators."""
    for name in tall.SOURCES:
        X, y = tall.table(name)
        coded = np.c_[np.ones(len(y)), pd.get_dummies(X).to_numpy(float)]
        calls = {
            "fit": RankRegressor(standardize=True).fit,
            "select": RankRegressor(standardize=True, refine="select").fit,
            "tests": group_tests,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of near copies
            for label, call in calls.items():
                times = best_times(partial(call, X, y), partial(np.linalg.lstsq, coded, y), 2, 2)
                yield f"{name} {coded[:, 1:].shape}, {label}", *times
            peak = peak_bytes(partial(group_tests, X, y))
        yield f"{name}, the tests' GB over X's", peak / 1e9, coded[:, 1:].nbytes / 1e9


def grouped_paths(seed: int) -> Iterator[Row]:
    """A path with groups, over adelie's least-squares path to the same share of its first alpha."""
    try:
        import adelie
    except ImportError:
        print("  skipped: adelie is not installed")
        return
    for name in grouped.TABLES:
        with suppress(NotImplementedError):
            X, y, groups = grouped.table(name)
            order = groups.argsort(kind="stable")
            X, groups = np.asfortranarray(X[:, order]), groups[order]
            ours = partial(rank_path, X, y, groups=groups)
            alphas = ours().alphas
            theirs = partial(
                adelie.grpnet,
                X,
                adelie.glm.gaussian(y.copy()),
                groups=np.flatnonzero(np.diff(groups, prepend=-1)),
                min_ratio=alphas[-1] / alphas[0],
                lmda_path_size=len(alphas),
                early_exit=False,
                progress_bar=False,
            )
            yield f"{name} {X.shape}, {len(alphas)} alphas", *best_times(ours, theirs)


def grouped_searches(seed: int) -> Iterator[Row]:
    """Cross-validation and the elastic net with groups, over one path."""
    for name in grouped.TABLES:
        with suppress(NotImplementedError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of far-out rows
            X, y, groups = grouped.table(name)
            for search in RankRegressorCV, RankElasticNetCV:
                fit = partial(search(groups=groups).fit, X, y)
                times = best_times(fit, partial(rank_path, X, y, groups=groups), 2, 1)
                yield f"{name}, {search.__name__}", *times


def variants(seed: int) -> Iterator[Row]:
    """The default fit with other scores or the sparse group lasso, over that without."""
    for name in ("group-equi", "group-ar-cauchy", "lasso-decay-cauchy"):
        data = cases.load(name, seed)
        for scores in ("normal", "sign", Quantile(0.25), Quantile(0.9)):
            yield f"{name}, {scores}", *best_times(fit(data, scores=scores), fit(data), 1)
        sparse = fit(data, groups=None, penalty=SparseGroupLasso(data.groups))
        yield f"{name}, sparse groups", *best_times(sparse, fit(data), 1)


def memory(seed: int) -> Iterator[Row]:
    """The default fit's peak allocation over the size of X, in GB."""
    for name in ("lasso-ar", "group-huge"):
        data = cases.load(name, seed)
        yield name, peak_bytes(fit(data)) / 1e9, data.X.nbytes / 1e9


def main() -> None:
    everything = product, order, rows, columns, small_alpha, path, variants, memory
    everything += cross_validation, elastic_net, real_path, dear
    everything += tall_tables, grouped_paths, grouped_searches
    measures = {measure.__name__: measure for measure in everything}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(measures)}; by default all")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for name in arguments.names or measures:
        print(measures[name].__doc__)
        for label, top, bottom in measures[name](arguments.seed):
            print(f"  {label:40}{top:9.4f} /{bottom:9.4f} = {top / bottom:5.2f}", flush=True)


if __name__ == "__main__":
    main()
