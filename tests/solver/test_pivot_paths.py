"""A lasso's path by pivots alone, and the stand-in for y that any path goes on with."""

import numpy as np
import pytest
from bare import RankRegressorCV, rank_path
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, assert_matches_clarabel, kkt_residual, sample
from scipy import sparse

from rankgl import solve
from rankgl._fitting.training import Recipe
from rankgl._solver import Follower, Options, Trail, costs
from rankgl.penalties import GroupLasso


@pytest.mark.parametrize("p", [80, 600])
@pytest.mark.parametrize("outlier", [0, 1e9])
@pytest.mark.parametrize(("scores", "step_loss"), [("wilcoxon", None), ("sign", 0.5)])
def test_each_claim_holds_by_the_slow_definitions(whole_solves, p, outlier, scores, step_loss):
    X, y, _ = sample(60, p)
    y[-1] += outlier
    weights = np.r_[np.zeros(9), np.ones(51)]
    model = {"scores": scores, "sample_weight": weights, "standardize": True}
    path = rank_path(X, y, alphas=40, alpha_min_ratio=0.3, **model)
    assert len(whole_solves) <= 5
    assert sum(result.n_pivots for result in path.results) > 40
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        reference = Reference(X, y, alpha, None, None, weights, True, step_loss)
        assert_certified(reference, result)
        assert_allclose(result.primal_objective, reference.objective(result.coef), rtol=1e-11)
        assert_allclose(result.intercept, np.median((y - X @ result.coef)[9:]))


@pytest.mark.parametrize("stored", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("positive", [False, True])
def test_a_fit_is_clarabels(whole_solves, stored, positive):
    X, y, _ = sample(30, 300)
    path = rank_path(stored(X), y, GroupLasso(positive=positive), alphas=20, alpha_min_ratio=0.2)
    alpha, result = path.alphas[12], path.results[12]
    assert alpha not in whole_solves
    assert_matches_clarabel(Reference(X, y, alpha, positive=positive), result)


def test_the_kkt_residual_is_the_papers(whole_solves, monkeypatch):
    monkeypatch.setattr(costs, "_SPARE_PRICE", 0)  # so that some fits end short of the vertex
    X, y, _ = sample(60, 600)
    X *= np.geomspace(0.5, 2, 600)
    path = rank_path(X, y, alphas=15, alpha_min_ratio=0.1, tol=0.05)
    pivoted = [pair for pair in zip(path.alphas, path.results, strict=True) if pair[1].n_pivots]
    residuals = [
        (result.kkt_residual, kkt_residual(X, y, np.arange(600), alpha, result))
        for alpha, result in pivoted
        if alpha not in whole_solves
    ]
    assert np.max(residuals) > 1e-4
    assert_allclose(*np.transpose(residuals), rtol=1e-6, atol=1e-12)


def test_a_column_outside_the_tableau_still_enters(whole_solves, monkeypatch):
    monkeypatch.setattr(costs, "_SPARE_PRICE", 0)
    X, y, _ = sample(40, 600)
    path = rank_path(X, y, alphas=10, alpha_min_ratio=0.1)
    quick = [k for k, alpha in enumerate(path.alphas) if alpha not in whole_solves]
    assert max(path.results[k].n_passes for k in quick) > 1
    for k in quick:
        assert_certified(Reference(X, y, path.alphas[k]), path.results[k])


def test_what_pivots_leave_unfinished_goes_to_a_whole_solve(whole_solves, monkeypatch):
    X, y, _ = sample(60, 200)
    monkeypatch.setattr("rankgl._solver.pivot_path._SHARE_OF_BURST", np.inf)
    monkeypatch.setattr(costs, "PIVOT_BURST", costs.LOOK + 1)
    path = rank_path(X, y, alphas=12, alpha_min_ratio=0.3)
    assert len(whole_solves) > 8
    assert_certified(Reference(X, y, path.alphas[-1]), path.results[-1])


def test_a_far_alpha_is_reached_by_pivots_only_on_few_rows():
    for n, pivots in (60, True), (600, False):
        X, y, _ = sample(n, 2 * n)
        follower = Follower(Recipe().training(X, y, None)[0], y)
        options, trail = Options(1e-6, 1000), Trail()
        list(follower.follow(np.geomspace(0.6, 0.4, 4), options, trail))
        assert trail.vertex
        assert bool(follower.start_for(0.01, options, trail).visits) == pivots


@pytest.mark.parametrize("p", [70, 600])
def test_folds_agree_with_workers_that_keep_nothing(p):
    X, y, _ = sample(50, p)
    here, there = (RankRegressorCV(n_jobs=jobs).fit(X, y.round()) for jobs in (1, 2))
    assert_array_equal(here.loss_path_, there.loss_path_)


@pytest.mark.parametrize(("p", "size"), [(12, 3), (400, 1), (400, 4)])
def test_a_path_stays_quick_once_it_has_fitted_a_far_response(rng, whole_solves, p, size):
    """A rare level with a huge effect undoes the first stand-in. A wild row needs the second."""
    X, y, _ = sample(80, p)
    X[:, 0] = 5.0 * (np.arange(80) < 8)
    y += 100 * X[:, 0]
    y[-1] = 1e12
    groups = np.arange(p) // size
    path = rank_path(X, y, groups=groups, alphas=40, alpha_min_ratio=0.2)
    assert path.coefs[-1, 0] > 90
    assert len(whole_solves) < 12
    exact = solve(X, y, "group", path.alphas[-1], groups=groups, tol=1e-10)
    assert_allclose(X @ path.coefs[-1], X @ exact.coef, atol=0.1)
