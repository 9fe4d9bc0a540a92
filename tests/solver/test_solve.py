"""Whole solves, against Clarabel and against a gap that the test computes."""

import dataclasses

import numpy as np
import pytest
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample
from scipy.optimize import isotonic_regression
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import PolynomialFeatures, scale

import rankgl
from rankgl import datasets, solve
from rankgl.penalties import L1, GroupLasso


@pytest.mark.parametrize(("n", "p", "size"), [(50, 10, 1), (40, 90, 1), (50, 24, 4), (30, 200, 20)])
@pytest.mark.parametrize("alpha", [0.01, 0.25])
@pytest.mark.parametrize("noise", ["normal", "cauchy"])
def test_objective_matches_clarabel(n, p, size, alpha, noise):
    X, y, labels = sample(n, p, size, noise=noise)
    problem, result = Reference(X, y, alpha, labels), solve(X, y, GroupLasso(labels), alpha)
    assert_certified(problem, result)
    assert_matches_clarabel(problem, result)


def test_weighted_lasso_matches_clarabel():
    X, y, _ = sample(40, 60)
    weights = np.random.default_rng(0).uniform(0.2, 4, 60)
    problem = Reference(X, y, 0.1, weights=dict(enumerate(weights)))
    assert_matches_clarabel(problem, solve(X, y, L1(weights), 0.1))


@pytest.mark.parametrize("working_sets", [False, True])
@pytest.mark.parametrize("admm_start", [False, True])
@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_every_route_reaches_every_tolerance(working_sets, admm_start, tol):
    X, y, labels = sample(120, 900, 5)
    result = solve(
        X,
        y,
        "group",
        0.15,
        groups=labels,
        tol=tol,
        working_sets=working_sets,
        admm_start=admm_start,
    )
    assert_certified(Reference(X, y, 0.15, labels), result, tol)
    assert (result.n_admm > 0) == admm_start
    assert (result.history[-1].working_columns < 900) == working_sets


@pytest.mark.parametrize("tol", [1e-6, 1e-9])
def test_a_wide_fit_that_interpolates(tol):
    X, y, _, labels = datasets.make_regression(60, 10_000, group_size=50, random_state=0)
    problem, result = Reference(X, y, 0.1, labels), solve(X, y, GroupLasso(labels), 0.1, tol=tol)
    assert_certified(problem, result, tol)
    assert problem.loss(X @ result.coef - y) < 1e-4 * result.primal_objective


@pytest.mark.parametrize("tol", [1e-6, 1e-9])
def test_collinear_polynomial_columns(tol):
    rng = np.random.default_rng(0)
    raw = rng.uniform(20, 30, (400, 4))
    X = scale(PolynomialFeatures(8, include_bias=False).fit_transform(raw / 25))
    y = np.sin(raw[:, 0] / 3) + raw[:, 1] / raw[:, 2] + 0.05 * rng.standard_t(3, 400)
    assert_certified(Reference(X, y, 0.05), solve(X, y, "l1", 0.05, tol=tol), tol)


@pytest.mark.parametrize("size", [1, 4])
def test_raw_polynomials_whose_units_make_alpha_tiny(size):
    rng = np.random.default_rng(0)
    raw = rng.normal([50, 300, 1000, 30, 8], [15, 90, 70, 0.5, 3], (300, 5))
    X = PolynomialFeatures(3, include_bias=False).fit_transform(raw)
    y, labels = (
        np.sqrt(np.abs(raw[:, 0] * raw[:, 1])) + rng.standard_t(3, 300),
        np.arange(55) // size,
    )
    result = solve(X, y, GroupLasso(labels), 1e-3)
    assert result.converged
    assert -1e-12 <= Reference(X, y, 1e-3, labels).gap(result.coef, result.dual_coef) <= 1e-6


def test_single_precision_does_not_limit_the_warm_start():
    X, y, _, labels = datasets.make_regression(200, 30_000, group_size=100, random_state=0)
    result = solve(X, y, GroupLasso(labels), 0.1, tol=1e-9)
    assert result.n_outer == 0
    assert_certified(Reference(X, y, 0.1, labels), result, 1e-9)


def test_the_result_describes_the_solve():
    X, y, labels = sample(noise="cauchy")
    problem, result = Reference(X, y, 0.1, labels), solve(X, y, GroupLasso(labels), 0.1, tol=1e-10)
    assert_allclose(result.primal_objective, problem.objective(result.coef), rtol=1e-13)
    assert_allclose(result.dual_objective, -y @ result.dual_coef, rtol=1e-13)
    assert_allclose(result.intercept, np.median(y - X @ result.coef))
    assert_allclose(min(e.objective for e in result.history), result.primal_objective)
    palm = [entry.steps for entry in result.history if entry.method == "palm"]
    assert (result.n_outer, result.n_newton) == (len(palm), sum(palm))
    assert result.n_admm == sum(entry.steps for entry in result.history) - sum(palm) > 0
    assert result.n_iter == len(result.history)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gap = 0


def test_kkt_residual_follows_the_paper():
    X, y, _ = sample()
    result = solve(X, y, "l1", 0.1, tol=1e-2)
    b, z, n = result.coef, result.dual_coef, len(y)
    s = X @ b - y
    s -= np.mean(X @ b) - np.median(y)  # s is defined up to a constant
    order, prox = np.argsort(-s - z), np.empty(n)
    scores = (2 * n - 4 * np.arange(1, n + 1) + 2) / (n * (n - 1))
    prox[order] = isotonic_regression((s + z)[order] - scores, increasing=False).x
    v = b - X.T @ z
    in_penalty = np.linalg.norm(b - v + np.clip(v, -0.1, 0.1)) / (1 + np.linalg.norm(b))
    in_loss = np.linalg.norm(s - prox) / (1 + np.linalg.norm(s))
    assert_allclose(result.kkt_residual, max(in_loss, in_penalty), rtol=1e-8)


def test_a_good_start_saves_work_and_a_bad_one_is_ignored():
    X, y, labels = sample(150, 1500, 5)
    penalty = GroupLasso(labels)
    cold = solve(X, y, penalty, 0.1)
    warm = solve(X, y, penalty, 0.1, initial_coef=cold.coef)
    assert_certified(Reference(X, y, 0.1, labels), warm)
    assert warm.n_passes < cold.n_passes
    assert_array_equal(solve(X, y, penalty, 0.1, initial_coef=np.full(1500, 9)).coef, cold.coef)


@pytest.mark.parametrize("admm_start", [False, True])
@pytest.mark.parametrize("max_iter", [1, 3])
def test_the_iteration_limit_gives_the_best_iterate_and_its_true_gap(admm_start, max_iter):
    X, y, labels = sample(80, 600)
    with pytest.warns(ConvergenceWarning, match=f"max_iter={max_iter}") as caught:
        result = solve(X, y, GroupLasso(labels), 0.05, max_iter=max_iter, admm_start=admm_start)
    problem = Reference(X, y, 0.05, labels)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert (result.status, result.converged, result.n_iter) == ("max_iter", False, max_iter)
    assert_allclose(result.gap, problem.gap(result.coef, result.dual_coef))
    seen = [problem.objective(np.zeros(600)), *(entry.objective for entry in result.history)]
    assert_allclose(problem.objective(result.coef), min(seen))


def test_an_unreachable_tolerance_stalls():
    X, y, labels = sample()
    with pytest.warns(ConvergenceWarning, match="stalled") as caught:
        result = solve(X, y, GroupLasso(labels), 0.1, tol=1e-18, max_iter=10**9)
    assert len(caught) == 1
    assert result.status == "stalled"
    assert result.n_iter < 300
    assert Reference(X, y, 0.1, labels).gap(result.coef, result.dual_coef) < 1e-10


def test_verbose_levels(capsys):
    X, y, labels = sample()
    rankgl.RankRegressor(groups=labels).fit(X, y)
    assert capsys.readouterr() == ("", "")
    rankgl.RankRegressor(groups=labels, verbose=1).fit(X, y)
    simulating, solving, _ = (line.split("\r")[-1] for line in capsys.readouterr().out.split("\n"))
    assert simulating.startswith(f"simulating [{'#' * 30}] alpha = ")
    assert solving.startswith(f"solving    [{'#' * 30}] converged")
    model = rankgl.RankRegressor(groups=labels, alpha=0.1, verbose=2).fit(X, y)
    header, *lines, _, _ = capsys.readouterr().out.split("\n")
    assert "gap" in header
    assert [int(line.split()[0]) for line in lines] == list(range(1, model.n_iter_ + 1))
