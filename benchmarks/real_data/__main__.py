"""Held-out error on real tables, clean and with a tenth of the training responses corrupted.

python -m benchmarks.real_data [--folder build/real-data] [set ...]
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from ..suite.sets import SOURCES, corrupted, load
from .page import write
from .rivals import METHODS


def measure(name: str) -> list[dict[str, Any]]:
    """A record for each fold, method and condition of one set."""
    X, y = load(SOURCES[name])
    rng, records = np.random.default_rng(0), []
    warnings.simplefilter("ignore")  # of the rivals' loose solves, and of ties
    with threadpool_limits(1):
        for train, test in KFold(5, shuffle=True, random_state=0).split(X):
            for condition, seen in ("clean", y[train]), ("corrupted", corrupted(y[train], rng)):
                for method, estimator in METHODS.items():
                    start = time.perf_counter()
                    model = clone(estimator).fit(X[train], seen)
                    record = {"set": name, "condition": condition, "method": method}
                    record |= {"seconds": time.perf_counter() - start, "n": len(X), "p": X.shape[1]}
                    record["error"] = np.abs(y[test] - model.predict(X[test])).sum() / len(y)
                    record["weighed down"] = 1 - np.mean(getattr(model, "row_weights_", 1))
                    records.append(record | {"columns": np.count_nonzero(model.coef_)})
    print(name, flush=True)
    return records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=list(SOURCES))
    parser.add_argument("--folder", type=Path, default=Path("build/real-data"))
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SOURCES):
        parser.error(f"no set is called {unknown.pop()!r}. Choose from: {', '.join(SOURCES)}")
    found = Parallel(n_jobs=-1)(delayed(measure)(name) for name in arguments.sets)
    fits = pd.DataFrame([record for records in found for record in records])
    arguments.folder.mkdir(parents=True, exist_ok=True)
    fits.to_csv(arguments.folder / "fits.csv", index=False)
    print("Wrote", write(fits, arguments.folder))


if __name__ == "__main__":
    main()
