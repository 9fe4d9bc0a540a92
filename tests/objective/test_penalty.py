"""Signs and ridges in the penalty's own operations, against CVXPY and finite differences."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import differences, ridge_unit

from rankgl._fitting.training import Recipe
from rankgl._objective.robust import median_deviation
from rankgl._objective.rows import as_rows
from rankgl._solver.certificate._bounds import best_divisor
from rankgl.penalties import SparseGroupLasso

RNG = np.random.default_rng(0)
LABELS = np.repeat(np.arange(5), [3, 1, 4, 2, 2])
X, Y = RNG.normal(size=(21, 12)) * RNG.uniform(0.5, 2, 12), 3 * RNG.normal(size=21)
V = RNG.normal(size=12) * np.where(LABELS == 3, 0.05, 2)
ALPHA, STEP = 0.4, 0.8


@pytest.fixture(
    params=[(r, s, m) for r in (0, 5) for s in (False, True) for m in (0, 0.6)], ids=str
)
def case(request):
    """The penalty, a variable, and the penalty of that variable as the docs define it."""
    ridge, positive, mix = request.param
    given = SparseGroupLasso(LABELS, mix, ridge=ridge, positive=positive)
    b = cp.Variable(12, nonneg=positive)
    x = cp.multiply(X.std(axis=0), b)
    groups = sum(np.sqrt(np.sum(k == LABELS)) * cp.norm(x[k == LABELS]) for k in range(5))
    square = cp.sum_squares(x) / (2 * np.median(np.abs(Y - np.median(Y))))
    plain = ALPHA * (mix * cp.norm1(x) + (1 - mix) * groups + ridge * square)
    return Recipe(given, standardize=True).problem(X).penalty(ALPHA, Y), b, plain


def least(cost):
    return cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)


def test_value_and_prox(case):
    penalty, b, plain = case
    minimum, found = least(STEP * plain + cp.sum_squares(b - V) / 2), penalty.prox(V, STEP)
    b.value = found
    assert_allclose(penalty.value(found), plain.value)
    assert_allclose(STEP * plain.value + np.sum((found - V) ** 2) / 2, minimum, rtol=1e-8)
    assert 0 < np.count_nonzero(found) < 12


def test_jacobian(case):
    penalty = case[0]
    columns, bounds, diagonal, spike = penalty.jacobian(penalty.prox(V, STEP), STEP)
    blocks = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    jacobian = np.zeros((12, 12))
    within = np.outer(spike, spike) * (blocks[:, None] == blocks)
    jacobian[np.ix_(columns, columns)] = np.diag(diagonal) + within
    assert_allclose(jacobian, differences(lambda v: penalty.prox(v, STEP), V), atol=1e-7)


def test_the_conjugate(case):
    penalty, b, plain = case
    norms = penalty.norm.dual_lengths(V)
    assert_allclose(penalty.norm.dual_norms(np.asfortranarray([V])), norms.max())
    assert abs(least(plain + V / norms.max() / 1.00001 @ b)) < 1e-7
    if penalty.ridges is None:
        assert least(plain + V / norms.max() * 1.01 @ b) == -np.inf
        return

    def charge(share, stiffness):
        return np.sum((stiffness * np.maximum(share * norms - 1, 0)) ** 2) / 2

    stiffness, bound = (penalty.norm.overshoots(v, norms) / penalty.ridges for v in (V, None))
    assert_allclose(charge(1, stiffness), -least(plain + V @ b), rtol=1e-7)
    assert charge(0.6, stiffness) >= -least(plain + 0.6 * V @ b) - 1e-7
    assert charge(1, bound) >= charge(1, stiffness) * (1 - 1e-12)


@pytest.mark.parametrize("size", [1e-3, 1, 30, 1e12])
@pytest.mark.parametrize("hard", [False, True])
def test_the_best_divisor_beats_a_grid(rng, size, hard):
    norms, stiffness = rng.uniform(0, 3, 50), size * rng.uniform(0.5, 2, 50)
    if hard:
        norms[0], stiffness[0] = 1.5, np.inf

    def value(divisor):
        over = norms > divisor
        return 2 / divisor - np.sum((stiffness[over] * (norms[over] / divisor - 1)) ** 2) / 2

    divisor, charge = best_divisor(2, 1.1, norms, stiffness)
    assert divisor >= 1.1
    assert_allclose(2 / divisor - charge, value(divisor), rtol=1e-8)
    assert 2 / divisor - charge >= max(map(value, np.linspace(1.1, 3, 2000))) - 1e-12


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("y", [Y, Y[:20], Y.round(), Y * (Y > 2), 1.0 * (Y > 2), 0 * Y])
def test_median_deviation(rng, y, weighted):
    weights = rng.integers(1, 4, len(y)) * 1.0 if weighted else np.ones(len(y))
    found = median_deviation(y, as_rows(len(y), weights))
    assert found > 0
    assert_allclose(found, ridge_unit(y, weights))
    assert_allclose(
        found, ridge_unit(np.repeat(y, weights.astype(int)), np.ones(int(sum(weights))))
    )
