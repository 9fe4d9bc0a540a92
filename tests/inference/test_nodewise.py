"""The scaled lasso among columns, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest

from rankgl._inference._nodewise import regress


def columns(rng, count, shared):
    X = rng.normal(size=(80, count)) + shared * rng.normal(size=(80, 1))
    X /= np.linalg.norm(X, axis=0)
    return X, np.asfortranarray(X.T @ X)


@pytest.mark.parametrize("count", [2, 10, 60])
@pytest.mark.parametrize("level", [0.05, 0.3, 1])
def test_the_scaled_lasso(rng, count, level):
    X, gram = columns(rng, count, 1)
    w = cp.Variable(count - 1)
    objective = cp.norm2(X[:, 0] - X[:, 1:] @ w) + level * cp.norm1(w)
    least = cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
    w.value = regress(gram, level, np.inf)
    assert objective.value == pytest.approx(least, rel=1e-3)


def test_a_close_neighbour_leaks_no_more_than_allowed(rng):
    X, gram = columns(rng, 2, 10)

    def leak(most):
        residual = X[:, 0] - X[:, 1:] @ regress(gram, 0.3, most)
        return (residual @ X[:, 1]) / (residual @ X[:, 0])

    assert leak(np.inf) > 0.6
    assert leak(1 / 3) == pytest.approx(1 / 3, abs=0.02)


def test_a_copy_leaves_nothing_and_no_neighbour_gives_no_weights():
    assert regress(np.ones((2, 2), order="F"), 0.3, 1 / 3) == pytest.approx([1], abs=1e-5)
    assert len(regress(np.ones((1, 1), order="F"), 0.3, 1 / 3)) == 0
