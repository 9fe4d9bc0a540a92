"""A hash of every bit of some fits, to show that a change of the code changed no result.

python benchmarks/fingerprints.py > after.txt   # and the same before the change; then diff them
"""

import hashlib
from collections.abc import Iterator
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from rankgl import RankRegressor, RankRegressorCV, SolveResult, datasets, rank_path
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

MODELS = {
    "default": RankRegressor(groups=5),
    "lasso": RankRegressor("l1", alpha=0.03, standardize=True, tol=1e-9),
    "free": RankRegressor(GroupLasso(5, {1: 0, 3: np.inf}), scores="normal"),
    "sparse group": RankRegressor(SparseGroupLasso(5), scores=Quantile(0.7)),
    "select": RankRegressor(groups=5, refine="select"),
    "grow": RankRegressor(groups=5, refine="grow"),
    "scad": RankRegressor(groups=5, refine="scad"),
    "cv": RankRegressorCV(groups=5, alphas=6, alpha_min_ratio=0.1, cv=3, standardize=True),
}


def fingerprint(*results: SolveResult) -> str:
    """A hash of the coefficients, the dual points, the bounds and the counts of steps."""
    parts = [
        np.r_[r.coef, r.dual_coef, r.intercept, r.primal_objective, r.gap, r.n_admm, r.n_newton]
        for r in results
    ]
    return hashlib.sha256(np.concatenate(parts).tobytes()).hexdigest()[:16]


def cases() -> Iterator[tuple[str, str]]:
    """Each case's name and fingerprint."""
    X, y, *_ = datasets.make_regression(150, 600, group_size=5, noise="E6", random_state=0)
    storages: dict[str, Any] = {
        "dense": X,
        "sparse": sparse.csr_array(np.where(np.abs(X) > 0.5, X, 0)),
        "dask": da.from_array(X, (80, 250)),
        "frame": pd.DataFrame(X).add_prefix("v").assign(site=list("abc") * 50),
    }
    responses = {"continuous": y, "tied": np.round(y)}
    weights = {"even": None, "weighted": np.r_[0, np.linspace(0.2, 3, 149)]}
    for storage, response, weight in product(storages, responses, weights):
        name = f"{storage}, {response}, {weight}"
        data = storages[storage], responses[response]
        for label, model in MODELS.items():
            yield f"{name}, {label}", fingerprint(model.fit(*data, weights[weight]).result_)
        path = rank_path(*data, alphas=6, alpha_min_ratio=0.1, sample_weight=weights[weight])
        yield f"{name}, path", fingerprint(*path.results)
    yield "no penalty", fingerprint(RankRegressor(alpha=0).fit(X[:, :20], y).result_)


if __name__ == "__main__":
    with threadpool_limits(1):
        for case, digest in cases():
            print(digest, case)
