"""The paper's simulated cases, by name."""

import numpy as np

from rankgl.datasets import Dataset, make_regression

# rows, columns, covariance, signal, noise, group size
CASES = {
    "group-equi": (500, 8000, "C1", "S1", "E2", 20),
    "group-ar-cauchy": (500, 8000, "C2", "S1", "E6", 20),
    "group-wide": (500, 100_000, "C1", "S1", "E5", 100),
    "group-huge": (2000, 400_000, "C1", "S1", "E2", 100),
    "lasso-sparse": (2000, 8000, "C3", "S3", "E2", 1),
    "lasso-decay-cauchy": (2000, 8000, "C3", "S4", "E6", 1),
    "lasso-ar": (4000, 40_000, "C2", "S3", "E2", 1),
}


def load(name: str, seed: int = 0) -> Dataset:
    """One draw of a named case."""
    n, p, covariance, signal, noise, size = CASES[name]
    return make_regression(
        n, p, covariance=covariance, signal=signal, noise=noise, group_size=size, random_state=seed
    )


def tall(n: int, p: int = 20, seed: int = 0) -> Dataset:
    """Many rows and few columns, with Cauchy noise."""
    return make_regression(n, p, signal="S3", noise="E6", random_state=seed)


def wide(p: int, seed: int = 0) -> Dataset:
    """500 rows, and the same 80 true columns in four groups whatever p is."""
    X, y, coef, groups = make_regression(500, p, random_state=seed)
    kept = np.where(np.arange(p) < 80, coef, 0)
    return Dataset(X, y - X @ (coef - kept), kept, groups)
