"""The loss, the norm and their kernels, against slow definitions."""

import os
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import differences, pairwise_loss
from scipy.optimize import isotonic_regression, minimize

from rankgl import _prox, _ssn
from rankgl._loss import rank_loss
from rankgl._norm import GroupNorm, starts_of
from rankgl._scores import Wilcoxon

SIZES = np.array([1, 4, 2, 1, 5, 3])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def values(rng, n, ties):
    return rng.integers(4, size=n).astype(float) if ties else rng.standard_normal(n)


def uneven_norm(rng):
    """Weights that differ within groups. The last group is unpenalized."""
    weights = 10 ** rng.uniform(-1, 1, SIZES.sum())
    weights[-SIZES[-1] :] = 0
    return GroupNorm(starts_of(SIZES), weights)


def parts(vector):
    return np.split(vector, np.cumsum(SIZES)[:-1])


@pytest.mark.skipif("RANKGL_BOUNDSCHECK" not in os.environ, reason="run by `make test-bounds`")
def test_this_build_checks_bounds():
    with pytest.raises(IndexError):
        _prox.sorted_sum(np.zeros(5), np.zeros(4))
    with pytest.raises(IndexError):
        _ssn.sparse_product(np.zeros((3, 3), order="F"), np.zeros(2))


@pytest.mark.parametrize("n", [1, 2, 50, 5000])
@pytest.mark.parametrize("ties", [False, True])
def test_resort_from_any_order(rng, n, ties):
    v, order, ranked = values(rng, n, ties), rng.permutation(n), np.empty(n)
    for moved in (v, v + 1e-3 * rng.standard_normal(n), -v):
        _prox.resort(moved, order, ranked)
        assert_array_equal(ranked, np.sort(moved)[::-1])
        assert_array_equal(moved[order], ranked)
        assert_array_equal(np.sort(order), np.arange(n))


@pytest.mark.parametrize("centre", [0, 1, -1])
def test_resort_of_values_that_differ_in_their_last_bits(rng, centre):
    v = centre + np.spacing(float(centre)) * rng.integers(-900, 900, 5000)
    order, ranked = np.arange(5000), np.empty(5000)
    _prox.resort(v, order, ranked)
    assert_array_equal(v[order], np.sort(v)[::-1])
    assert_array_equal(ranked, v[order])


def test_resort_keeps_a_permutation_whatever_the_values(rng):
    v, order = rng.standard_normal(500), np.arange(500)
    v[[400, 450, 499]] = np.nan, np.inf, -np.inf
    _prox.resort(v, order, np.empty(500))
    assert_array_equal(np.sort(order), np.arange(500))


def test_reflect_and_relax(rng):
    after, before, origin, offset = rng.standard_normal((4, 9))
    assert_allclose(_prox.reflect(after, before, origin), 2 * after - before - origin, rtol=1e-7)
    expected = before + 1.5 * (origin + offset - after)
    _prox.relax(before, after, origin, offset.astype(np.float32), 1.5)
    assert_allclose(before, expected, atol=1e-6)


@pytest.mark.parametrize("n", [2, 3, 41])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
class TestLoss:
    @pytest.fixture
    def weights(self, rng, n, weighted):
        return 10 ** rng.uniform(-1, 1, n) if weighted else None

    def test_value_is_the_pairwise_mean(self, rng, n, ties, weights):
        loss, s = rank_loss(Wilcoxon(), n, weights), values(rng, n, ties)
        assert_allclose(loss.value(s * loss.root), pairwise_loss(s, weights), atol=1e-14)

    @pytest.mark.parametrize("step", [0.01, 3, 1e4])
    def test_prox_is_isotonic_regression(self, rng, n, ties, weights, step):
        loss, v = rank_loss(Wilcoxon(), n, weights), values(rng, n, ties)
        order, m = np.argsort(-v), loss.root**2
        signs = np.sign(np.arange(n) - np.arange(n)[:, None])
        slopes = signs @ m[order] / np.triu(np.outer(m, m), 1).sum()
        expected = np.empty(n)
        expected[order] = isotonic_regression(
            v[order] - step * slopes, weights=m[order], increasing=False
        ).x
        assert_allclose(loss.prox(v * loss.root, step)[0] / loss.root, expected, atol=1e-10)

    def test_jacobian_matches_finite_differences(self, rng, n, ties, weights):
        loss = rank_loss(Wilcoxon(), n, weights)
        v, step = values(rng, n, ties) * loss.root, 0.53 * n
        expected = differences(lambda point: loss.prox(point, step)[0], v)
        blocks = loss.prox(v, step)[1]
        jacobian = [_ssn.scale_blocks(e, *blocks, 1, 0) for e in np.eye(n)]
        assert_allclose(jacobian, expected, atol=1e-6)

    def test_subgradient_counts_tied_pairs_as_zero(self, rng, n, ties, weights):
        loss, s = rank_loss(Wilcoxon(), n, weights), values(rng, n, ties)
        pairs = np.outer(loss.root, loss.root) ** 2
        expected = (pairs * np.sign(s[:, None] - s)).sum(axis=1) / np.triu(pairs, 1).sum()
        assert_allclose(loss.lift(loss.subgradient(s * loss.root)), expected, atol=1e-14)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("n", [2, 3, 8])
def test_dual_norm_of_the_loss_is_the_worst_subset(rng, n, weighted):
    weights = 10 ** rng.uniform(-1, 1, n) if weighted else None
    loss = rank_loss(Wilcoxon(), n, weights)
    subsets = [
        np.eye(n)[list(c)].sum(axis=0) for k in range(1, n) for c in combinations(range(n), k)
    ]
    for _ in range(20):
        z = loss.centre(rng.standard_normal(n))
        expected = max(loss.lift(z) @ s / pairwise_loss(s, weights) for s in subsets)
        assert_allclose(loss.dual_norm(z), expected)


def test_pool_takes_any_nonincreasing_scores(rng):
    ranked, scores = np.sort(rng.standard_normal(30))[::-1].copy(), np.repeat([0.2, -0.1], [10, 20])
    s, _ = _prox.pool(ranked, np.arange(30), scores, 2.0, None)
    assert_allclose(s, isotonic_regression(ranked - 2 * scores, increasing=False).x)


def test_a_shift_costs_the_loss_no_digits():
    s = np.arange(1000.0)
    assert_allclose(
        _prox.sorted_sum(s[::-1] + 1e15, Wilcoxon().scores(np.ones(1000))), pairwise_loss(s)
    )


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_group_lengths(rng, scale):
    norm, v = uneven_norm(rng), rng.standard_normal(SIZES.sum())
    pairs = list(zip(parts(v), parts(norm.weights), strict=True))
    assert_allclose(norm.lengths(scale * v) / scale, [np.linalg.norm(x * w) for x, w in pairs])
    duals = [np.linalg.norm(x / w) for x, w in pairs[:-1]]
    assert_allclose(norm.dual_lengths(scale * v) / scale, [*duals, 0])


@pytest.mark.parametrize(("dtype", "scale"), [(np.float32, 1), (np.float64, 1e200)])
def test_dual_norms_of_many_vectors(rng, dtype, scale):
    norm, _ = uneven_norm(rng).restricted(np.arange(5))
    vectors = rng.standard_normal((7, len(norm.weights)))
    expected = [scale * norm.dual_lengths(v).max() for v in vectors]
    assert_allclose(
        norm.dual_norms((scale * vectors).astype(dtype, order="F")), expected, rtol=1e-6
    )


@pytest.mark.parametrize("step", [0.1, 1.3, 50])
def test_group_prox_with_equal_weights_is_block_soft_thresholding(rng, step):
    v, cuts = rng.standard_normal(SIZES.sum()), rng.uniform(0.5, 2, len(SIZES))
    kept = [max(0, 1 - step * c / np.linalg.norm(x)) for x, c in zip(parts(v), cuts, strict=True)]
    norm = GroupNorm(starts_of(SIZES), np.repeat(cuts, SIZES))
    assert_allclose(norm.prox(v, step), v * np.repeat(kept, SIZES), rtol=1e-12)


@pytest.mark.parametrize("step", [0.1, 1.3])
def test_group_prox_with_uneven_weights_is_the_minimizer(rng, step):
    norm, v = uneven_norm(rng), rng.standard_normal(SIZES.sum())
    for b, x, w in zip(parts(norm.prox(v, step)), parts(v), parts(norm.weights), strict=True):

        def cost(c, x=x, w=w):
            return step * np.linalg.norm(w * c) + np.sum((c - x) ** 2) / 2

        assert cost(b) <= min(minimize(cost, x).fun, cost(0 * x)) + 1e-14


@pytest.mark.parametrize("step", [0.1, 1.3, 50])
def test_group_jacobian_matches_finite_differences(rng, step):
    norm, v = uneven_norm(rng), rng.standard_normal(SIZES.sum())
    factors = norm.jacobian(norm.prox(v, step), step)
    jacobian = [_ssn.times_jacobian(e, *factors) for e in np.eye(len(v))]
    assert_allclose(jacobian, differences(lambda point: norm.prox(point, step), v), atol=1e-6)


def test_gradient_of_the_norm_matches_finite_differences(rng):
    norm, b = uneven_norm(rng), rng.standard_normal(SIZES.sum())
    assert_allclose(norm.gradient(b), differences(norm.value, b)[0], atol=1e-6)
