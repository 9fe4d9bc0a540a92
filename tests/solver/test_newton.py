"""PALM's inner problem, and the three linear solvers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Reference, assert_certified, sample
from scipy.linalg import LinAlgError
from subproblems import subproblem

import rankgl
from rankgl._fitting.training import Recipe
from rankgl._solver.method import Iterate
from rankgl._solver.paper import linear
from rankgl._solver.paper.newton import InnerProblem, Steps
from rankgl.penalties import GroupLasso


@pytest.fixture(params=[(30, 24, 3, False), (15, 40, 4, False), (25, 10, 1, True)], ids=str)
def inner(request):
    """An inner problem with tied rows, and with both active and inactive groups."""
    n, p, size, weighted = request.param
    rng = np.random.default_rng(0)
    X, y, labels = sample(n, p, size)
    weights = rng.uniform(0.2, 3, n) if weighted else None
    problem = Recipe(GroupLasso(labels, {0: 0})).problem(X, weights)
    z = problem.rows.centre(rng.standard_normal(n)) / n
    sub = subproblem(problem, y, problem.dual_norms(z, problem.norm).mean())
    inner = InnerProblem(sub, Iterate(-y, np.zeros(sub.width), z, 1), Steps(2 * n, 5, 0.7))
    H = inner.hessian(inner.at(np.zeros(n), np.zeros(sub.width)))
    assert 1 < len(H.ties.bounds) - 1 < n
    assert size < len(H.shrinkage.columns) < p
    return inner, H


def test_hessian_matches_finite_differences(inner):
    problem, H = inner
    direction = H.sub.rows.centre(np.random.default_rng(1).standard_normal(H.sub.n))
    product = H.times(direction)
    ahead, behind = (
        problem.gradient(problem.at(t * direction, t * H.sub.correlate(direction)))
        for t in (1e-8, -1e-8)
    )
    assert_allclose(product, (ahead - behind) / 2e-8, rtol=1e-5, atol=1e-5)


def test_linear_solvers_agree(inner):
    _, H = inner
    rhs = np.random.default_rng(1).standard_normal(H.sub.n)
    expected = np.linalg.solve([H.times(e) for e in np.eye(H.sub.n)], rhs)
    assert_allclose(linear.direct(H, rhs), expected, atol=1e-11)
    assert_allclose(linear.woodbury(H, rhs), expected, atol=1e-11)
    assert_allclose(linear.conjugate_gradients(H, rhs, rtol=1e-13), expected, atol=1e-11)


def test_the_line_search_ends_where_the_slope_is_flat(inner):
    problem, H = inner
    start = problem.at(np.zeros(H.sub.n), np.zeros(H.sub.width))
    direction = -100 * problem.gradient(start)
    slope = problem.gradient(start) @ direction
    end = problem._line_search(start, direction, slope)
    assert 0 < end.shift @ direction < 0.1 * direction @ direction
    assert abs(problem.gradient(end) @ direction) <= -0.3 * slope


@pytest.mark.parametrize(
    ("n", "active", "expected"),
    [(5000, 50, "woodbury"), (500, 5000, "direct"), (30_000, 30_000, "cg")],
)
def test_the_cheapest_solver_depends_on_the_shape(n, active, expected):
    prices = linear.solver_prices(n, active, active, min(n, active))
    assert min(prices, key=prices.get) == expected


@pytest.mark.parametrize("name", linear.SOLVERS)
@pytest.mark.parametrize(("n", "p", "size"), [(50, 20, 1), (30, 120, 6)])
def test_palm_alone_converges_with_each_solver(monkeypatch, name, n, p, size):
    X, y, labels = sample(n, p, size)
    calls, solver = [], linear.SOLVERS[name]
    monkeypatch.setitem(linear.SOLVERS, name, lambda *a: calls.append(1) or solver(*a))
    result = rankgl.solve(
        X,
        y,
        GroupLasso(labels),
        0.1,
        tol=1e-9,
        working_sets=False,
        admm_start=False,
        linear_solver=name,
    )
    assert_certified(Reference(X, y, 0.1, labels), result, 1e-9)
    assert result.n_admm == 0
    assert 0 < len(calls) <= result.n_newton + result.n_outer
    assert {entry.working_columns for entry in result.history} == {p}


def test_a_failed_factorization_falls_back_on_conjugate_gradients(monkeypatch):
    failures = []

    def fail(*args, **kwargs):
        failures.append(1)
        raise LinAlgError

    for module in ("_support.blas", "_solver.accelerators.admm.factorization"):
        monkeypatch.setattr(f"rankgl.{module}.cho_factor", fail)
    X, y, labels = sample()
    assert_certified(Reference(X, y, 0.1, labels), rankgl.solve(X, y, GroupLasso(labels), 0.1))
    assert failures
