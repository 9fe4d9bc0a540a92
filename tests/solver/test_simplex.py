"""The simplex method, against HiGHS on the linear program and a gap that the test computes."""

import itertools

import numpy as np
import pytest
from bare import rank_path
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample
from scipy.optimize import linprog

from rankgl import solve
from rankgl._objective.score_functions import Wilcoxon
from rankgl._solver import dispatch
from rankgl._solver.accelerators.simplex import driver
from rankgl._solver.accelerators.simplex._pivots import Tableau
from rankgl.penalties import L1
from rankgl.scores import Quantile


def least_objective(X, y, weights):
    """The pairwise problem, through its dual."""
    first, second = np.array(list(itertools.combinations(range(len(y)), 2))).T
    A, share = (X[first] - X[second]).T, 2 / (len(y) * (len(y) - 1))
    limits = np.r_[weights, weights]
    return -linprog(y[first] - y[second], np.r_[A, -A], limits, bounds=(-share, share)).fun


def tableau_at(X, y, b, delay, bias=0):
    """No ties, and every coefficient resting where it is."""
    n, width = X.shape
    order, none = np.argsort(y - X @ b), np.empty(0, dtype=np.intp)
    table = np.asfortranarray(np.r_[X[order], np.zeros((1, width))])
    levels, scores = np.r_[(X @ b - y)[order], 0], Wilcoxon().scores(np.ones(n)) + bias
    return Tableau(table, levels, order, none, none, none, np.arange(width), b, scores, 0, delay)


@pytest.mark.parametrize(("n", "p"), [(2, 1), (3, 5), (40, 6), (25, 60)])
@pytest.mark.parametrize("delay", [1, 5, 1000])
@pytest.mark.parametrize("start", [0, 1])
def test_pivots_reach_the_minimum_under_one_set_of_weights_after_another(rng, n, p, delay, start):
    X, y, _ = sample(n, p, 1)
    tableau = tableau_at(X, y, start * rng.normal(size=p), delay)
    for alpha in (0.5, 0.1, 0.002, 0.3):
        weights = alpha * rng.uniform(0.5, 2, p)
        _, ended = tableau.advance(weights, 10_000, np.inf)
        b, z, levels, leaders = tableau.point()
        problem = Reference(X, y, 1, weights=dict(enumerate(weights)))
        assert ended
        assert_allclose(problem.objective(b), least_objective(X, y, weights), rtol=1e-8)
        assert abs(problem.gap(b, z)) < 1e-9
        assert_allclose(levels, X @ b - y, atol=1e-9)
        assert np.count_nonzero(leaders != np.arange(n)) == np.count_nonzero(b)


def test_every_pivot_descends():
    X, y, _ = sample(30, 20, 1)
    tableau, problem = tableau_at(X, y, np.zeros(20), 4), Reference(X, y, 0.05)
    objectives = [problem.objective(np.zeros(20))]
    while tableau.advance(np.full(20, 0.05), 1, np.inf) == (1, False):
        objectives.append(problem.objective(tableau.point()[0]))
    assert len(objectives) > 20
    assert np.all(np.diff(objectives) < 0)


def test_a_tableau_that_is_stuck_stays_put():
    X, y, _ = sample(30, 20, 1)
    tableau = tableau_at(X, y, np.zeros(20), 4, bias=100)  # such a loss has no minimum
    assert tableau.advance(np.full(20, 0.05), 10_000, np.inf)[1]
    assert tableau.stuck
    assert tableau.advance(np.full(20, 1e9), 10, np.inf) == (0, True)


def degenerate(kind, rng):
    X, y, _ = sample(50, 70, 2)
    rows = rng.integers(50, size=50)
    return {
        "plain": (X, y),
        "ratings": (X, np.round(y / 2)),
        "duplicate rows": (X[rows], y[rows]),
        "duplicate columns": (np.c_[X[:, :20], X[:, :20], -X[:, :5], np.ones(50)], y),
        "dummies and counts": ((X > 0.5) * 1.0, np.round(np.abs(y))),
        "an outlier": (X, np.r_[1e12, y[1:]]),
    }[kind]


@pytest.mark.parametrize(
    "kind",
    ["plain", "ratings", "duplicate rows", "duplicate columns", "dummies and counts", "an outlier"],
)
@pytest.mark.parametrize("level", [None, 0.5, 0.8])
@pytest.mark.parametrize("free", [False, True])
def test_pivots_follow_a_path_through_degenerate_vertices(rng, kind, level, free):
    X, y = degenerate(kind, rng)
    weights = np.r_[np.full(2, 1.0 - free), np.ones(X.shape[1] - 2)]
    scores = Quantile(level) if level else "wilcoxon"
    path = rank_path(X, y, L1(weights), alphas=25, scores=scores, simulate=False)
    for alpha, result in zip(path.alphas, path.results, strict=True):
        problem = Reference(X, y, alpha, weights=dict(enumerate(weights)), step_loss=level)
        assert_certified(problem, result)
    assert sum(result.n_pivots for result in path.results) > 0
    assert sum(result.n_newton for result in path.results) == 0


def test_the_perturbation_leaves_no_trace_where_ties_pin_slopes_to_zero():
    X, y, _ = sample(80, 30, 1)
    path = rank_path((X > 0) * 1.0, (y > 0) * 1.0, alphas=30, simulate=False)
    pivoted = np.array([result.coef for result in path.results if result.n_pivots])
    assert len(pivoted) > 10
    assert np.abs(pivoted[pivoted != 0]).min() > 1e-6


def test_a_crowded_fit_is_finished_exactly():
    X, y, _ = sample(120, 1500, 40)
    result = solve(X, y, "l1", 0.1)
    assert np.count_nonzero(result.coef) > 80
    assert result.n_pivots > 0 == result.n_newton
    assert abs(Reference(X, y, 0.1).gap(result.coef, result.dual_coef)) < 1e-10


@pytest.mark.parametrize(
    "options",
    [{"linear_solver": "direct"}, {"admm_start": False}, {"sample_weight": 1 + np.arange(80) % 2}],
    ids=lambda options: next(iter(options)),
)
def test_what_asks_for_palm_gets_it(options):
    X, y, _ = sample(80, 150)
    assert solve(X, y, "l1", 0.05, tol=1e-11).n_pivots > 0
    result = solve(X, y, "l1", 0.05, tol=1e-11, **options)
    assert result.n_newton > 0 == result.n_pivots


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [(dispatch, "_PIVOT_PATIENCE", 1e-3), (driver, "_PERTURBATION", 0.3)],
)
def test_palm_takes_over_when_pivots_fall_short(monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    X, y, _ = sample(80, 150)
    result = solve(X, y, "l1", 0.05, tol=1e-9)
    assert_certified(Reference(X, y, 0.05), result, 1e-9)
    assert result.n_pivots > 0
    assert result.history[-1].method == "palm"


def test_a_path_repeats():
    X, y, _ = sample(50, 70, 2)
    first, second = (rank_path(X, np.round(y), alphas=20).coefs for _ in range(2))
    assert_array_equal(first, second)
