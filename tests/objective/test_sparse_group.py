"""The sparse group lasso: its norm against slow definitions, and its fits against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from bare import RankRegressor, alpha_max, simulate_alpha
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose
from reference import Reference, assert_certified, differences, dual_length, sample
from scipy.stats import rankdata

from rankgl import _ssn, datasets, solve
from rankgl._objective.sparse_norm import SparseGroupNorm
from rankgl.penalties import SparseGroupLasso

RNG = np.random.default_rng(0)
STARTS, MIX = np.array([0, 1, 6, 9, 13, 19]), np.array([0.4, 0.3, 1, 0, 0.9])
GROUPS = list(zip(np.split(np.arange(19), STARTS[1:-1]), MIX, strict=True))
NORM = SparseGroupNorm(STARTS, 10 ** RNG.uniform(-0.7, 0.7, 19), MIX)
V = RNG.standard_normal(19)

X, y, _ = sample(40, 30, noise="cauchy")
X = X * 10 ** RNG.uniform(-0.5, 0.5, 30)
LABELS = RNG.integers(7, size=30)
WEIGHTS = {0: 0.01, 1: 30, 2: 0, 3: np.inf, 4: 1}


@pytest.mark.parametrize("step", [0.05, 0.7])
def test_prox_is_the_minimizer(step):
    b = cp.Variable(19)
    x = cp.multiply(NORM.weights, b)
    norm = sum((1 - mix) * cp.norm(x[c]) + mix * cp.norm1(x[c]) for c, mix in GROUPS)
    cost = step * norm + cp.sum_squares(b - V) / 2
    least = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    b.value = NORM.prox(V, step)
    assert_allclose(cost.value, least, rtol=1e-7)
    assert_allclose(NORM.value(b.value), norm.value)


@pytest.mark.parametrize("step", [0.05, 0.7, 50])
def test_jacobian_matches_finite_differences(step):
    norm, v = NORM.after_free(2), np.r_[0, 1, V]
    factors = norm.jacobian(norm.prox(v, step), step)
    jacobian = [_ssn.times_jacobian(e, *factors) for e in np.eye(21)]
    assert_allclose(jacobian, differences(lambda point: norm.prox(point, step), v), atol=1e-6)


def test_gradients_match_finite_differences():
    assert_allclose(NORM.gradient(V), differences(NORM.value, V)[0], atol=1e-6)
    expected = differences(NORM.dual_lengths, V).sum(axis=0)
    assert_allclose(NORM.dual_gradient(V, NORM.dual_lengths(V)), expected, atol=1e-6)


def test_a_subgradient_near_any_point_is_one():
    b = NORM.prox(V, 0.7)
    subgradient = NORM.balance_near(3 * V, -b, NORM.dual_lengths(3 * V))
    assert_allclose(NORM.prox(b + subgradient, 1), b, atol=1e-12)


@pytest.mark.parametrize(
    ("dtype", "scale"), [(np.float32, 1), (np.float64, 1e-200), (np.float64, 1e200)]
)
def test_dual_norms_match_bisection(dtype, scale):
    vectors = np.random.default_rng(1).standard_normal((50, 19))
    vectors[0], vectors[1, :6] = 0, 0
    expected = scale * np.array(
        [
            [dual_length(u[c], 1 - mix, mix) for c, mix in GROUPS]
            for u in np.abs(vectors) / NORM.weights
        ]
    )
    assert_allclose([NORM.dual_lengths(scale * v) for v in vectors], expected, rtol=1e-13)
    largest = NORM.dual_norms((scale * vectors).astype(dtype, order="F"))
    assert_allclose(largest, expected.max(axis=1), rtol=1e-6)


@pytest.mark.parametrize("l1_ratio", [0, 0.05, 0.5, 0.999, 1])
@pytest.mark.parametrize("alpha", [1e-5, 0.1])
@pytest.mark.parametrize("standardize", [False, True])
def test_agrees_with_clarabel_under_uneven_weights(l1_ratio, alpha, standardize):
    rows = np.random.default_rng(2).lognormal(size=40) if standardize else None
    penalty = SparseGroupLasso(LABELS, l1_ratio, WEIGHTS)
    result = solve(X, y, penalty, alpha, sample_weight=rows, standardize=standardize)
    problem = Reference(X, y, alpha, LABELS, WEIGHTS, rows, standardize, l1_ratio=l1_ratio)
    assert_certified(problem, result)
    assert_matches_clarabel(problem, result)


@pytest.mark.parametrize("linear_solver", ["direct", "woodbury", "cg"])
def test_palm_alone(linear_solver):
    options = {"working_sets": False, "admm_start": False, "linear_solver": linear_solver}
    result = solve(X, y, SparseGroupLasso(LABELS), 0.05, tol=1e-9, **options)
    assert_certified(Reference(X, y, 0.05, LABELS, l1_ratio=0.5), result, 1e-9)


def test_it_drops_columns_within_the_groups_that_it_keeps():
    X, y, _, labels = datasets.make_regression(signal="S3", group_size=20, random_state=0)
    model = RankRegressor(SparseGroupLasso(labels, 0.8)).fit(X, y)
    assert_certified(Reference(X, y, model.alpha_, labels, l1_ratio=0.8), model.result_)
    assert model.coef_[:3].all()
    assert np.count_nonzero(model.coef_[:20]) < 15


@pytest.mark.parametrize(("l1_ratio", "same"), [(0, "group"), (1, "l1")])
def test_the_simulated_alpha_at_either_end(l1_ratio, same):
    expected = simulate_alpha(X, same, groups=LABELS if same == "group" else None)
    assert_allclose(simulate_alpha(X, SparseGroupLasso(LABELS, l1_ratio)), expected, rtol=1e-6)


def test_the_simulated_alpha_covers_nine_null_gradients_in_ten():
    rng, groups = np.random.default_rng(3), [np.flatnonzero(k == LABELS) for k in range(7)]
    alpha = simulate_alpha(X, SparseGroupLasso(LABELS), alpha_safety=1, n_draws=8000)
    z = (4 * rankdata(rng.random((4000, 40)), axis=1) - 82) / (40 * 39)
    beyond = np.maximum(np.abs(z @ X) - alpha / 2, 0)
    within = [np.linalg.norm(beyond[:, c], axis=1) <= alpha * np.sqrt(len(c)) / 2 for c in groups]
    assert 0.882 <= np.all(within, axis=0).mean() <= 0.918  # three standard errors


def test_alpha_max_is_the_threshold():
    penalty = SparseGroupLasso(LABELS, 0.3)
    top = alpha_max(X, y, penalty)
    assert not solve(X, y, penalty, 1.001 * top).coef.any()
    assert solve(X, y, penalty, 0.99 * top, tol=1e-10).coef.any()


@pytest.mark.parametrize("l1_ratio", [-0.1, 1.1, np.nan, "half", None, True])
def test_bad_l1_ratio(l1_ratio):
    with pytest.raises(ValueError, match="l1_ratio must be a number from 0 to 1"):
        RankRegressor(SparseGroupLasso(l1_ratio=l1_ratio)).fit(X, y)
