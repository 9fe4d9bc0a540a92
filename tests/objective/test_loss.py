"""The loss, against slow definitions."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import differences, pairwise_loss, values
from scipy.optimize import isotonic_regression

from rankgl import _ssn
from rankgl._objective.loss import rank_loss
from rankgl._objective.rows import as_rows
from rankgl._objective.score_functions import Wilcoxon
from rankgl._objective.sorter import Sorter


@pytest.mark.parametrize("n", [2, 3, 41])
@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
class TestLoss:
    @pytest.fixture
    def weights(self, rng, n, weighted):
        return 10 ** rng.uniform(-1, 1, n) if weighted else None

    def test_value_is_the_pairwise_mean(self, rng, n, ties, weights):
        loss, s = rank_loss(Wilcoxon(), as_rows(n, weights)), values(rng, n, ties)
        assert_allclose(loss.value(s * loss.rows.root), pairwise_loss(s, weights), atol=1e-14)

    @pytest.mark.parametrize("step", [0.01, 3, 1e4])
    def test_prox_is_isotonic_regression(self, rng, n, ties, weights, step):
        loss, v = rank_loss(Wilcoxon(), as_rows(n, weights)), values(rng, n, ties)
        order, m = np.argsort(-v), loss.rows.root**2
        signs = np.sign(np.arange(n) - np.arange(n)[:, None])
        slopes = signs @ m[order] / np.triu(np.outer(m, m), 1).sum()
        expected = np.empty(n)
        expected[order] = isotonic_regression(
            v[order] - step * slopes, weights=m[order], increasing=False
        ).x
        assert_allclose(
            loss.prox(v * loss.rows.root, step)[0] / loss.rows.root, expected, atol=1e-10
        )

    def test_jacobian_matches_finite_differences(self, rng, n, ties, weights):
        loss = rank_loss(Wilcoxon(), as_rows(n, weights))
        v, step = values(rng, n, ties) * loss.rows.root, 0.53 * n
        expected = differences(lambda point: loss.prox(point, step)[0], v)
        blocks = loss.prox(v, step)[1]
        jacobian = [_ssn.scale_blocks(e, *blocks, 1, 0) for e in np.eye(n)]
        assert_allclose(jacobian, expected, atol=1e-6)

    def test_subgradient_counts_tied_pairs_as_zero(self, rng, n, ties, weights):
        loss, s = rank_loss(Wilcoxon(), as_rows(n, weights)), values(rng, n, ties)
        pairs = np.outer(loss.rows.root, loss.rows.root) ** 2
        expected = (pairs * np.sign(s[:, None] - s)).sum(axis=1) / np.triu(pairs, 1).sum()
        assert_allclose(loss.rows.lift(loss.subgradient(s * loss.rows.root)), expected, atol=1e-14)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("n", [2, 3, 8])
def test_dual_norm_of_the_loss_is_the_worst_subset(rng, n, weighted):
    weights = 10 ** rng.uniform(-1, 1, n) if weighted else None
    loss = rank_loss(Wilcoxon(), as_rows(n, weights))
    subsets = [
        np.eye(n)[list(c)].sum(axis=0) for k in range(1, n) for c in combinations(range(n), k)
    ]
    for _ in range(20):
        z = loss.rows.centre(rng.standard_normal(n))
        expected = max(loss.rows.lift(z) @ s / pairwise_loss(s, weights) for s in subsets)
        assert_allclose(loss.kernel(Sorter(len(z))).dual_norm(z), expected)
