"""Wide paths with groups, whose fits are by SQP on the dual."""

import numpy as np
import pytest
from bare import RankRegressorCV, rank_path
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, assert_matches_clarabel, kkt_residual, normal
from scipy import sparse

from rankgl import RankElasticNetCV, solve
from rankgl._design import dense
from rankgl._design.rough import RoughCopy
from rankgl._fitting.training import Recipe
from rankgl._solver import Follower, Options, continuation, group_store, sqp
from rankgl._solver.group_store import GroupStore
from rankgl._solver.hessian import Hessian, Metric
from rankgl.penalties import GroupLasso
from rankgl.scores import Quantile


def table(rng, n=40, p=240):
    """Correlated columns in mixed units and scattered groups."""
    X = (rng.normal(size=(n, p)) + rng.normal(size=(n, 1))) * 10 ** rng.uniform(-1, 1, p) + 5
    X[:, -1] = 3.0
    y = X[:, :5] @ (1 / X[:, :5].std(axis=0)) + rng.standard_t(2, n)
    labels = rng.permutation(p) // 4
    labels[:3] = p + np.arange(3)  # groups of one column
    return X, y, labels


@pytest.fixture(autouse=True)
def rough_copies(monkeypatch):
    monkeypatch.setattr(dense, "_LEAST_COPIED", 0)


@pytest.mark.parametrize("ridge", [0, 3.0])
@pytest.mark.parametrize(
    ("scores", "step_loss"), [("wilcoxon", None), ("normal", normal), (Quantile(0.7), 0.7)]
)
@pytest.mark.parametrize("uneven", [False, True])
def test_each_claim_holds_by_the_slow_definitions(
    rng, whole_solves, ridge, scores, step_loss, uneven
):
    X, y, labels = table(rng)
    weights = (np.arange(len(y)) != 5) * (rng.uniform(0.5, 2, len(y)) if uneven else 1.0)
    model = {"scores": scores, "sample_weight": weights, "standardize": True}
    path = rank_path(X, y, GroupLasso(labels, ridge=ridge), alphas=40, **model)
    assert len(whole_solves) <= len(path.alphas) / 4
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        reference = Reference(X, y, alpha, labels, None, weights, True, step_loss, ridge=ridge)
        assert_certified(reference, result)
        assert_allclose(result.primal_objective, reference.objective(result.coef), rtol=1e-11)


@pytest.mark.parametrize("stored", [np.asfortranarray, sparse.csr_array, np.float32])
def test_a_fit_is_clarabels_in_any_storage(rng, whole_solves, stored):
    X, y, labels = table(rng, 25, 100)
    X = X.astype(np.float32).astype(float)
    path = rank_path(stored(X), y, groups=labels, alphas=20)
    alpha, result = path.alphas[8], path.results[8]
    assert alpha not in whole_solves
    assert_matches_clarabel(Reference(X, y, alpha, labels), result)
    assert_allclose(result.intercept, np.median(y - X @ result.coef), rtol=1e-9)
    assert not np.signbit(result.coef[result.coef == 0]).any()


def test_the_kkt_residual_is_the_papers(rng, whole_solves):
    X, y, labels = table(rng)
    labels = np.unique(labels, return_inverse=True)[1]
    path = rank_path(X, y, groups=labels, alphas=12, alpha_min_ratio=0.2, tol=1e-3)
    assert len(whole_solves) == 1
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        expected = kkt_residual(X, y, labels, alpha, result)
        assert_allclose(result.kkt_residual, expected, rtol=1e-6)


def test_an_outlier_does_not_excuse_a_rough_fit(rng, whole_solves):
    X, y, labels = table(rng)
    y[0] = 1e12
    path = rank_path(X, y, groups=labels, alphas=10, alpha_min_ratio=0.3)
    assert path.alphas[5] not in whole_solves
    exact = solve(X, y, "group", path.alphas[5], groups=labels, tol=1e-10)
    assert_allclose(X @ path.coefs[5], X @ exact.coef, atol=0.02)


def test_a_group_that_was_not_foreseen_still_enters(rng, whole_solves):
    X, y, labels = table(rng)
    path = rank_path(X, y, groups=labels, alphas=8, alpha_min_ratio=0.1)
    assert len(whole_solves) == 1
    assert max(result.n_passes for result in path.results[1:]) > 1
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X, y, alpha, labels), result)


def test_where_sqp_diverges_a_whole_solve_follows(rng, whole_solves, monkeypatch):
    X, y, labels = table(rng)
    factor = Hessian.factor
    monkeypatch.setattr(Hessian, "factor", lambda *a: np.asfortranarray(factor(*a) / 30))
    path = rank_path(X, y, groups=labels, alphas=8, alpha_min_ratio=0.1)
    assert len(whole_solves) == 8
    assert_certified(Reference(X, y, path.alphas[-1], labels), path.results[-1])


def test_a_fit_takes_few_sweeps_and_seldom_a_new_hessian(rng, monkeypatch):
    X, y, labels = table(rng, 100, 1000)
    sweeps, look = [], sqp.Sqp._look
    monkeypatch.setattr(sqp.Sqp, "_look", lambda self: sweeps.append(1) or look(self))
    problem, *_ = Recipe(groups=labels, standardize=True).training(X, y, None)
    visits = list(Follower(problem, y).follow(np.geomspace(0.5, 0.05, 50), Options(1e-6, 1000)))
    assert len(sweeps) < 10 * len(visits)
    assert len({id(visit.metric) for visit in visits}) < len(visits) / 2


def test_a_corrected_hessian_is_that_of_its_multipliers(rng, monkeypatch):
    monkeypatch.setattr(group_store, "_LEAST", 0)  # so the store has to move
    X, y, _ = table(rng)
    problem, *_ = Recipe(groups=4).training(X, y, None)
    hessian, multipliers = Hessian(GroupStore(problem)), np.zeros(60)
    for changed in np.arange(5), np.arange(4, 7), np.arange(30, 59), np.array([1, 40]):
        multipliers = multipliers.copy()
        multipliers[changed] = rng.uniform(size=len(changed)) * (changed != 40)
        lower = np.tril(hessian.factor(Metric(multipliers, 3.0, 50.0)))
        columns = (X - X.mean(axis=0)) / 2 * np.sqrt(np.repeat(multipliers, 4))
        assert_allclose(lower @ lower.T, np.eye(40) + 0.06 * columns @ columns.T, atol=1e-4)


@pytest.mark.parametrize("unit", [1e-42, 1, 1e25])
def test_a_rough_copy_bounds_the_products(rng, unit):
    X, v = unit * (rng.normal(size=(300, 500)) + 1e6 * rng.normal(size=500)), rng.normal(size=300)
    v -= v.mean()
    exact, bounds = np.abs(v @ (X - X.mean(axis=0))), RoughCopy(X).bounds(v)
    assert np.all(bounds >= exact)
    assert unit < 1 or np.all(bounds - exact < 0.02 * unit)


def test_the_folds_share_one_rough_copy(rng, monkeypatch):
    X, y, labels = table(rng)
    copies = []
    monkeypatch.setattr(dense, "RoughCopy", lambda X: copies.append(RoughCopy(X)) or copies[-1])
    RankRegressorCV(groups=labels, alphas=12).fit(X, y)
    assert len(copies) == 1


def test_a_wild_row_of_weight_0_changes_nothing(rng):
    X, y, labels = table(rng)
    weights, wild = 1.0 * (np.arange(len(y)) != 5), X.copy()
    wild[5] = 1e200
    options = {"groups": labels, "sample_weight": weights, "alphas": 12, "simulate": False}
    plain, other = rank_path(X, y, **options), rank_path(wild, y, **options)
    objectives = [[result.primal_objective for result in path.results] for path in (plain, other)]
    assert_allclose(*objectives, rtol=2e-6)


@pytest.mark.parametrize("kept", [True, False])
def test_folds_that_keep_their_hessians_agree_with_workers_that_cannot(rng, monkeypatch, kept):
    X, y, labels = table(rng)
    monkeypatch.setattr(dense, "_LEAST_COPIED", 2**20)  # as it is in the workers
    if not kept:
        monkeypatch.setattr(continuation, "_MOST_KEPT", 0)
    here, there = (
        RankElasticNetCV(groups=labels, ridges=(0, 30), cv=3, n_jobs=jobs).fit(X, y)
        for jobs in (1, 2)
    )
    for one, other in zip(here.loss_path_, there.loss_path_, strict=True):
        assert_allclose(one, other, rtol=1e-5) if kept else assert_array_equal(one, other)
