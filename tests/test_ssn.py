"""The Newton step's kernels, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from rankgl import _ssn

N, P = 12, 9


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def X(rng):
    return np.asfortranarray(rng.standard_normal((N, P)))


@pytest.fixture(params=[[0, 1, 5, 6, 8, 12], [0, N], list(range(N + 1))], ids=["some", "all", "no"])
def ties(request, rng):
    """The factors of B, and B."""
    order, bounds, root = rng.permutation(N), np.array(request.param), rng.uniform(0.3, 2, N)
    B = np.zeros((N, N))
    for rows in np.split(order, bounds[1:-1]):
        B[np.ix_(rows, rows)] = np.outer(root[rows], root[rows]) / (root[rows] @ root[rows])
    return (order, bounds, root), B


@pytest.fixture
def shrinkage(rng):
    """The factors of V, and V on its columns."""
    columns, bounds = np.array([0, 1, 2, 4, 7, 8]), np.array([0, 3, 4, 6])
    diagonal, spike = rng.uniform(0.1, 1, 6), rng.standard_normal(6)
    V = np.diag(diagonal) + block_diag(*[np.outer(w, w) for w in np.split(spike, bounds[1:-1])])
    return (columns, bounds, diagonal, spike), V


def test_scale_blocks(rng, ties):
    factors, B = ties
    v = rng.standard_normal(N)
    assert_allclose(_ssn.scale_blocks(v, *factors, 3, 0.5), 3 * B @ v + 0.5 * (v - B @ v))


def test_add_blocks(ties):
    factors, B = ties
    matrix = np.ones((N, N), order="F")
    _ssn.add_blocks(matrix, *factors, 3, 0.5)
    assert_allclose(np.triu(matrix), np.triu(1 + 3 * B + 0.5 * np.eye(N)))


def test_tie_contrasts(X, ties):
    factors, B = ties
    columns = np.array([1, 4, 5])
    C, A = _ssn.tie_contrasts(X, columns, *factors), X[:, columns]
    assert len(C) == N - round(np.trace(B))
    assert_allclose(C.T @ C, A.T @ (A - B @ A), atol=1e-13)


def test_design_factor(X, shrinkage):
    factors, V = shrinkage
    F, A = _ssn.design_factor(X, *factors), X[:, factors[0]]
    assert_allclose(F @ F.T, A @ V @ A.T)


def test_add_inverse_jacobian(shrinkage):
    factors, V = shrinkage
    matrix = np.ones(V.shape, order="F")
    _ssn.add_inverse_jacobian(matrix, *factors[1:], 2)
    assert_allclose(np.triu(matrix), np.triu(1 + 2 * np.linalg.inv(V)))


def test_submatrix(X):
    gram, kept = np.asfortranarray(np.triu(X.T @ X)), np.array([0, 3, 8])
    assert_allclose(_ssn.submatrix(gram, kept, 2), 2 * gram[np.ix_(kept, kept)])


def test_sparse_product(rng, X):
    b = rng.standard_normal(P) * (np.arange(P) % 3 == 1)
    assert_allclose(_ssn.sparse_product(X, b), X @ b)
