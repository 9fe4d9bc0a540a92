"""A lasso's path by pivots alone, and the clipping level that any path goes on with."""

import numpy as np
import pytest
from bare import RankRegressorCV, rank_path
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample
from scipy import sparse

from rankgl import solve
from rankgl._solver import working_set
from rankgl.penalties import GroupLasso


def by_pivots_alone(result):
    return {entry.method for entry in result.history} == {"simplex"}


@pytest.mark.parametrize("p", [80, 600])
@pytest.mark.parametrize("outlier", [0, 1e9])
@pytest.mark.parametrize(("scores", "step_loss"), [("wilcoxon", None), ("sign", 0.5)])
def test_each_claim_holds_by_the_slow_definitions(p, outlier, scores, step_loss):
    X, y, _ = sample(60, p)
    y[-1] += outlier
    weights = np.r_[np.zeros(9), np.ones(51)]
    model = {"scores": scores, "sample_weight": weights, "standardize": True}
    path = rank_path(X, y, alphas=40, alpha_min_ratio=0.3, **model)
    assert sum(map(by_pivots_alone, path.results)) >= 30
    assert sum(result.n_pivots for result in path.results) > 40
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        reference = Reference(X, y, alpha, None, None, weights, True, step_loss)
        assert_certified(reference, result)
        assert_allclose(result.primal_objective, reference.objective(result.coef), rtol=1e-11)
        assert_allclose(result.intercept, np.median((y - X @ result.coef)[9:]))


@pytest.mark.parametrize("stored", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("positive", [False, True])
def test_a_fit_is_clarabels(stored, positive):
    X, y, _ = sample(30, 300)
    path = rank_path(stored(X), y, GroupLasso(positive=positive), alphas=20, alpha_min_ratio=0.2)
    alpha, result = path.alphas[12], path.results[12]
    assert by_pivots_alone(result)
    assert_matches_clarabel(Reference(X, y, alpha, positive=positive), result)


def test_a_column_outside_the_tableau_still_enters(monkeypatch):
    monkeypatch.setattr(working_set, "_SPARE_ENTRIES", 0)
    X, y, _ = sample(40, 600)
    path = rank_path(X, y, alphas=10, alpha_min_ratio=0.1)
    quick = [k for k, result in enumerate(path.results) if by_pivots_alone(result)]
    assert max(path.results[k].n_passes for k in quick) > 1
    for k in quick:
        assert_certified(Reference(X, y, path.alphas[k]), path.results[k])


@pytest.mark.parametrize("p", [70, 600])
def test_folds_agree_with_workers_that_keep_nothing(p):
    X, y, _ = sample(50, p)
    here, there = (RankRegressorCV(n_jobs=jobs).fit(X, y.round()) for jobs in (1, 2))
    assert_array_equal(here.loss_path_, there.loss_path_)


@pytest.mark.parametrize(("p", "size"), [(12, 3), (400, 1), (400, 4)])
def test_a_path_stays_quick_once_it_has_fitted_a_far_response(rng, p, size):
    """A rare level with a huge effect undoes the first clipping. A wild row needs the second."""
    X, y, _ = sample(80, p)
    X[:, 0] = 5.0 * (np.arange(80) < 8)
    y += 100 * X[:, 0]
    y[-1] = 1e12
    groups = np.arange(p) // size
    path = rank_path(X, y, groups=groups, alphas=40, alpha_min_ratio=0.2)
    assert path.coefs[-1, 0] > 90
    assert sum(result.n_passes > 2 for result in path.results) < 12
    exact = solve(X, y, "group", path.alphas[-1], groups=groups, tol=1e-10)
    assert_allclose(X @ path.coefs[-1], X @ exact.coef, atol=0.1)
