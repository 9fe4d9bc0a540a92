"""Principal components and the score test, against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from rankgl._design import as_design
from rankgl._local.components import whitening
from rankgl._local.curvature import wilcoxon_scores
from rankgl._local.score_test import score_test, simes
from rankgl._local.space import Space
from rankgl._objective.centred import CentredDesign


@pytest.mark.parametrize("width", [5, 50])
def test_whitening_gives_the_orthonormal_principal_components(rng, width):
    X = rng.normal(size=(30, width - 1))
    X = np.c_[X, X[:, 0]] - np.r_[X.mean(axis=0), X[:, 0].mean()]
    (maps,), (variances,) = whitening(X.T[None], 30)
    left, singular, _ = linalg.svd(X, full_matrices=False)
    rank = np.linalg.matrix_rank(X)
    assert_allclose(variances, singular**2 / 30, atol=1e-12)
    assert_allclose(np.abs(maps @ X.T @ left)[:rank, :rank], np.eye(rank), atol=1e-8)
    assert not maps[rank:].any()


def test_with_symmetric_scores_it_is_the_f_test_of_their_regression(rng):
    X = rng.normal(size=(40, 3))
    basis, scores = (
        linalg.orth(X - X.mean(axis=0)),
        wilcoxon_scores(X[:, 0] + rng.normal(size=40), np.ones(40)),
    )
    explained = np.sum((basis.T @ scores) ** 2)
    f = explained / 3 / ((scores @ scores - explained) / 36)
    rows = Space(CentredDesign(as_design(X), None))
    for inflation in 1, 1.5:
        log_p = score_test(rows, basis.T[None], scores, np.array([3]), np.array([36]), inflation)
        assert_allclose(log_p, stats.f.logsf(f / inflation, 3, 36), rtol=1e-5)


def test_simes_of_two_is_the_least_adjusted_p_value_and_skips_a_missing_test(rng):
    p = rng.random((2, 50))
    assert_allclose(np.exp(simes(*np.log(p))), stats.false_discovery_control(p).min(axis=0))
    assert simes(np.nan, -3.0) == -3
