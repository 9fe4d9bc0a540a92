"""Small paths, which ADMM solves on all columns."""

import numpy as np
import pytest
from bare import rank_path
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, kkt_residual, normal

from rankgl import RankElasticNetCV, solve
from rankgl.penalties import GroupLasso


def table(rng, n, p):
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * 10 ** rng.uniform(-1, 1, p)
    X[:, -1] = 3.0
    y = X[:, :5] @ (1 / X[:, :5].std(axis=0)) + rng.standard_t(2, n)
    y[0] += 1e4
    return X, y, rng.permutation(p) // 3


@pytest.mark.parametrize("shape", [(120, 15), (30, 60)])
@pytest.mark.parametrize("ridge", [0, 3.0])
@pytest.mark.parametrize("scores", ["wilcoxon", "normal"])
def test_each_claim_holds_by_the_slow_definitions(rng, shape, ridge, scores):
    X, y, labels = table(rng, *shape)
    weights = 1.0 * (np.arange(len(y)) != 5)
    model = {"scores": scores, "sample_weight": weights, "standardize": True}
    path = rank_path(X, y, GroupLasso(labels, ridge=ridge), alphas=25, **model)
    assert not any(result.n_newton for result in path.results[:13])
    assert not path.coefs[0].any()
    step_loss = normal if scores == "normal" else None
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        reference = Reference(X, y, alpha, labels, None, weights, True, step_loss, ridge=ridge)
        objective, bound = reference.objective(result.coef), reference.lower_bound(result.dual_coef)
        assert_allclose(result.primal_objective, objective, rtol=1e-11)
        assert result.dual_objective <= bound * (1 + 1e-11)
        assert 1 - bound / objective <= result.gap + 1e-11 <= 1e-6
        assert_allclose(result.intercept, np.median((y - X @ result.coef)[weights > 0]), rtol=1e-9)


def test_a_narrow_lasso_needs_about_one_iteration_a_fit(rng):
    X, y, _ = table(rng, 500, 15)
    path = rank_path(X, y, standardize=True)
    assert sum(result.n_iter for result in path.results) < 1.25 * len(path.alphas)
    for alpha, result in zip(path.alphas[1::9], path.results[1::9], strict=True):
        assert_certified(Reference(X, y, alpha, standardize=True), result)


def test_a_crowded_lasso_is_soon_left_to_the_simplex_method(rng):
    X, y = rng.normal(size=(60, 55)), rng.normal(size=60)
    path = rank_path(X, y)
    assert all(result.converged for result in path.results)
    assert 0 < sum(result.n_admm for result in path.results[2:]) < 300


def test_an_outlier_does_not_excuse_a_rough_fit(rng):
    X, y, labels = table(rng, 120, 15)
    y[0] = 1e12
    path = rank_path(X, y, groups=labels, alphas=10)
    exact = solve(X, y, "group", path.alphas[5], groups=labels, tol=1e-10)
    assert_allclose(X @ path.coefs[5], X @ exact.coef, atol=0.02)


@pytest.mark.parametrize("shape", [(120, 15), (60, 600)])
def test_the_kkt_residual_is_the_papers(rng, shape):
    X, y, labels = table(rng, *shape)
    path = rank_path(X, y, groups=labels, alphas=5, tol=1e-3)
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        expected = kkt_residual(X, y, labels, alpha, result)
        assert_allclose(result.kkt_residual, expected, rtol=1e-6)


def test_what_admm_cannot_certify_goes_to_palm(rng):
    X, y, labels = table(rng, 120, 15)
    path = rank_path(X, y, groups=labels, alphas=12, scores="sign", tol=1e-11)
    assert any(result.n_newton for result in path.results)
    assert all(result.converged for result in path.results)


def test_folds_that_keep_their_matrices_agree_with_workers_that_cannot(rng):
    X, y, labels = table(rng, 60, 15)
    X[1:9], y[1:9] = X[9:17], y[9:17].round()
    here, there = (RankElasticNetCV(groups=labels, n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    for one, other in zip(here.loss_path_, there.loss_path_, strict=True):
        assert_array_equal(one, other)


def test_small_alphas_need_few_steps_once_the_bound_is_repaired(rng):
    X, y, labels = table(rng, 200, 15)
    steps = [result.n_admm for result in rank_path(X, y, groups=labels).results[-30:]]
    assert np.mean(steps) < 60  # with one repair at each look it is about 100
