"""The group norm, against slow definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import differences
from scipy.optimize import minimize

from rankgl import _ssn
from rankgl._objective.norm import GroupNorm, starts_of

SIZES = np.array([1, 4, 2, 1, 5, 3])


def uneven_norm(rng):
    """Weights that differ within groups. The last group is unpenalized."""
    weights = 10 ** rng.uniform(-1, 1, SIZES.sum())
    weights[-SIZES[-1] :] = 0
    return GroupNorm(starts_of(SIZES), weights)


def parts(vector):
    return np.split(vector, np.cumsum(SIZES)[:-1])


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
