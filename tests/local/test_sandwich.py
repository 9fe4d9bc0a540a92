"""Sandwich variances and their degrees of freedom, against slow definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rankgl._local.sandwich import Clusters, Units


def orthonormal(rng, n, k):
    columns = rng.standard_t(5, (n, k))
    return np.linalg.qr(columns - columns.mean(axis=0))[0].T


def test_covariances_are_summed_over_clusters(rng):
    codes, stack = rng.permutation(60) % 12, orthonormal(rng, 60, 3)[None]
    parts = stack * rng.normal(size=60)
    sums = np.array([parts[0][:, codes == k].sum(axis=1) for k in range(12)])
    assert_allclose(Clusters(codes).sandwich(parts)[0], sums.T @ sums)


def test_leverage_is_allowed_for_as_by_hc2(rng):
    fitted, scores = orthonormal(rng, 60, 5).T, rng.normal(size=60)
    stack = fitted.T[None, :1]
    expected = np.sum((stack * scores) ** 2 / (1 - np.diag(fitted @ fitted.T)))
    for units in Units(60), Clusters(np.arange(60)):
        assert units.sandwich(stack * scores, stack, fitted).item() == pytest.approx(expected)


@pytest.mark.parametrize("clustered", [False, True])
def test_degrees_of_freedom_match_the_noise_of_the_variance(rng, clustered):
    codes, stack = np.arange(300) // (3 if clustered else 1), orthonormal(rng, 300, 1)[None]
    units = Clusters(codes) if clustered else Units(300)
    if clustered:
        scores = (rng.normal(size=(4000, 300)) + rng.normal(size=(4000, 100))[:, codes]) / 2**0.5
    else:
        scores = rng.uniform(-(3**0.5), 3**0.5, (4000, 300))
    variances = units.sandwich(stack * scores[:, None]).ravel()
    df = np.median([units.df(stack, each) for each in scores[:20]])
    assert df == pytest.approx(2 * variances.mean() ** 2 / variances.var(), rel=0.15)
