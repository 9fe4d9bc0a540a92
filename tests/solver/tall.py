"""A tall table, and checks of its fits."""

import numpy as np
from numpy.testing import assert_allclose

N = 8000
LABELS = np.r_[0, 0, 1, 2, 3, 3, 3, 3, 3, 4]


def tall_table():
    """Correlated numbers in their own units, a factor with all its levels, and uneven errors."""
    rng = np.random.default_rng(0)
    numbers = (rng.normal(size=(N, 4)) + rng.normal(size=(N, 1))) * [1, 30, 0.01, 1] + [
        0,
        900,
        0,
        5,
    ]
    levels = np.eye(5)[rng.choice(5, N, p=[0.5, 0.3, 0.15, 0.045, 0.005])]
    X = np.c_[numbers, levels, rng.normal(size=N)]
    signal = X @ [1, -0.02, 50, 0, 0, 1, -1, 0.5, 2, 0]
    return X, signal + rng.standard_t(2, N) * (1 + levels[:, 1])


def methods(result):
    return {entry.method for entry in result.history}


def assert_certified(reference, result, tol=1e-6):
    objective = reference.objective(result.coef)
    assert result.converged
    assert_allclose(result.primal_objective, objective, rtol=1e-11)
    assert objective - reference.lower_bound(result.dual_coef) <= tol * objective
