"""Wide paths with groups, whose fits are by SQP on the dual."""

import numpy as np
import pytest
from bare import rank_path
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose
from reference import Reference, assert_certified, kkt_residual, normal, sample
from scipy import sparse

from rankgl import RankElasticNetCV, solve
from rankgl._solver.accelerators.sqp import driver, hessian
from rankgl._solver.dispatch import Dispatcher
from rankgl.penalties import GroupLasso
from rankgl.scores import Quantile


def table(rng, n=40, p=240):
    """Correlated columns in mixed units and scattered groups."""
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * 10 ** rng.uniform(-1, 1, p) + 5
    X[:, -1] = 3.0
    y = X[:, :5] @ (1 / X[:, :5].std(axis=0)) + rng.standard_t(2, n)
    labels = rng.permutation(p) // 4
    labels[[0, 1, 2, -1]] = p + np.arange(4)  # groups of one column
    return X, y, labels


@pytest.fixture(autouse=True)
def sqp_on_any_size(monkeypatch):
    monkeypatch.setattr(Dispatcher, "_sqp_pays", lambda *_: True)
    monkeypatch.setattr("rankgl._solver.dispatch._SQP_PATIENCE", 100)


def by_sqp_alone(result):
    return {entry.method for entry in result.history} == {"sqp"}


@pytest.mark.parametrize("ridge", [0, 3.0])
@pytest.mark.parametrize(
    ("scores", "step_loss"), [("wilcoxon", None), ("normal", normal), (Quantile(0.7), 0.7)]
)
@pytest.mark.parametrize("uneven", [False, True])
def test_each_claim_holds_by_the_slow_definitions(rng, ridge, scores, step_loss, uneven):
    X, y, labels = table(rng)
    weights = (np.arange(len(y)) != 5) * (rng.uniform(0.5, 2, len(y)) if uneven else 1.0)
    model = {"scores": scores, "sample_weight": weights, "standardize": True}
    path = rank_path(X, y, GroupLasso(labels, ridge=ridge), alphas=40, **model)
    assert sum(map(by_sqp_alone, path.results)) >= 0.75 * len(path.alphas)
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        reference = Reference(X, y, alpha, labels, None, weights, True, step_loss, ridge=ridge)
        assert_certified(reference, result)
        assert_allclose(result.primal_objective, reference.objective(result.coef), rtol=1e-11)


@pytest.mark.parametrize("stored", [np.asfortranarray, sparse.csr_array, np.float32])
def test_a_fit_is_clarabels_in_any_storage(rng, stored):
    X, y, labels = table(rng, 25, 100)
    X = X.astype(np.float32).astype(float)
    path = rank_path(stored(X), y, groups=labels, alphas=20)
    alpha, result = path.alphas[8], path.results[8]
    assert by_sqp_alone(result)
    assert_matches_clarabel(Reference(X, y, alpha, labels), result)
    assert_allclose(result.intercept, np.median(y - X @ result.coef), rtol=1e-9)
    assert not np.signbit(result.coef[result.coef == 0]).any()


def test_the_kkt_residual_is_the_papers(rng):
    X, y, labels = table(rng)
    labels = np.unique(labels, return_inverse=True)[1]
    path = rank_path(X, y, groups=labels, alphas=12, alpha_min_ratio=0.2, tol=1e-3)
    assert all(map(by_sqp_alone, path.results[2:]))
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        expected = kkt_residual(X, y, labels, alpha, result)
        assert_allclose(result.kkt_residual, expected, rtol=1e-6)


def test_an_outlier_does_not_excuse_a_rough_fit(rng):
    X, y, labels = table(rng)
    y[0] = 1e12
    path = rank_path(X, y, groups=labels, alphas=10, alpha_min_ratio=0.3)
    assert by_sqp_alone(path.results[5])
    exact = solve(X, y, "group", path.alphas[5], groups=labels, tol=1e-10)
    assert_allclose(X @ path.coefs[5], X @ exact.coef, atol=0.02)


def test_a_group_that_was_not_foreseen_still_enters(rng, monkeypatch):
    monkeypatch.setattr("rankgl._solver.working_set._SPARE_ENTRIES", 0)
    X, y, labels = table(rng)
    path = rank_path(X, y, groups=labels, alphas=8, alpha_min_ratio=0.1)
    assert max(result.n_passes for result in path.results if by_sqp_alone(result)) > 1
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X, y, alpha, labels), result)


def test_where_sqp_diverges_admm_follows(rng, monkeypatch):
    X, y, labels = table(rng)
    factor = hessian.Hessian.factor
    monkeypatch.setattr(hessian.Hessian, "factor", lambda *a: np.asfortranarray(factor(*a) / 30))
    path = rank_path(X, y, groups=labels, alphas=8, alpha_min_ratio=0.1)
    assert [entry.method for entry in path.results[-1].history[:2]] == ["sqp", "admm"]
    assert_certified(Reference(X, y, path.alphas[-1], labels), path.results[-1])


def test_a_fit_takes_few_sweeps_and_seldom_a_new_hessian(monkeypatch):
    X, y, labels = sample(100, 1000, 4)
    sweeps, factors, sweep, factor = [], [], driver.sweep, hessian.cho_factor
    monkeypatch.setattr(driver, "sweep", lambda *a: sweeps.append(1) or sweep(*a))
    monkeypatch.setattr(hessian, "cho_factor", lambda *a, **k: factors.append(1) or factor(*a, **k))
    rank_path(X, y, groups=labels, alphas=np.geomspace(0.5, 0.05, 50), standardize=True)
    assert 50 < len(sweeps) < 500
    assert 0 < len(factors) < 25


def test_sqp_is_chosen_for_large_groups_on_a_wide_table_alone(monkeypatch):
    monkeypatch.undo()
    for n, p, size, chosen in (300, 3000, 20, True), (40, 240, 4, False), (300, 3000, 1, False):
        X, y, labels = sample(n, p, size)
        path = rank_path(X, y, groups=labels, alphas=15, alpha_min_ratio=0.1, simulate=False)
        assert any(map(by_sqp_alone, path.results)) == chosen


def test_a_wild_row_of_weight_0_changes_nothing(rng):
    X, y, labels = table(rng)
    weights, wild = 1.0 * (np.arange(len(y)) != 5), X.copy()
    wild[5] = 1e200
    options = {"groups": labels, "sample_weight": weights, "alphas": 12, "simulate": False}
    plain, other = rank_path(X, y, **options), rank_path(wild, y, **options)
    objectives = [[result.primal_objective for result in path.results] for path in (plain, other)]
    assert_allclose(*objectives, rtol=2e-6)


def test_folds_that_keep_their_hessians_agree_with_workers_that_cannot(monkeypatch):
    monkeypatch.undo()  # as it is in the workers
    X, y, labels = sample(300, 3000, 20)
    options = {"groups": labels, "ridges": (0, 30), "alphas": 8, "alpha_min_ratio": 0.1, "cv": 2}
    here, there = (RankElasticNetCV(**options, n_jobs=jobs).fit(X, y) for jobs in (1, 2))
    for one, other in zip(here.loss_path_, there.loss_path_, strict=True):
        assert_allclose(one, other, rtol=1e-5)
