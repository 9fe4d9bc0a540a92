"""The bounds hold whatever they are offered, by the arithmetic of ``Reference``."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Reference, sample
from subproblems import subproblem

from rankgl import solve
from rankgl._fitting.training import Recipe
from rankgl._solver.accelerators.admm.driver import Admm
from rankgl._solver.certificate._bounds import ANY_ROWS
from rankgl._solver.certificate.whole import Certificate
from rankgl._solver.method import Work
from rankgl.exceptions import ConvergenceWarning
from rankgl.penalties import GroupLasso, SparseGroupLasso

FORMS = [{}, {"ridge": 2.0}, {"positive": True}, {"weights": {1: 0}}, {"l1_ratio": 0.5}]


def solved(form, weights, alpha):
    """A subproblem, the factor from its objective to the user's, and the solution."""
    X, y, labels = sample()
    penalty = (SparseGroupLasso if "l1_ratio" in form else GroupLasso)(labels, **form)
    problem = Recipe(penalty).problem(X, weights)
    result = solve(X, y, penalty, alpha, sample_weight=weights, tol=1e-11)
    sub, reference = (
        subproblem(problem, y, alpha),
        Reference(X, y, alpha, labels, sample_weight=weights, **form),
    )
    unit = reference.objective(np.zeros(30)) / sub.bounds.at_zero
    sub.bounds.offer_primal(sub.restrict(problem.from_user(result.coef)) / unit)
    assert_allclose(unit * sub.bounds.primal.objective, reference.objective(result.coef))
    return sub, problem.rows.lower(result.dual_coef)


@pytest.mark.parametrize("form", FORMS, ids=str)
@pytest.mark.parametrize("weighted", [False, True])
def test_no_dual_point_proves_more_than_the_minimum(rng, form, weighted):
    sub, z = solved(form, rng.uniform(0.5, 2, 60) if weighted else None, 0.05)
    for size in 1e200, 1, 1e-3, 1e-6, 1e-9, 0:
        sub.bounds.offer_dual(z + size * rng.normal(size=60))
        sub.bounds.repair(ANY_ROWS)
        sub.bounds.repair(1e-6)
        assert sub.bounds.dual.value <= sub.bounds.primal.objective * (1 + 1e-13)
    assert sub.bounds.gap < 1e-10


@pytest.mark.parametrize("wild", [np.nan, np.inf, 1e300])
def test_a_point_that_is_not_finite_proves_nothing(wild):
    sub, z = solved({}, None, 0.05)
    sub.bounds.offer_primal(np.full(30, wild))
    sub.bounds.offer_dual(np.r_[wild, z[1:]])
    assert sub.bounds.gap == 1


@pytest.mark.parametrize("form", [own for own in FORMS if "ridge" not in own], ids=str)
def test_a_repair_tightens_the_bound_under_a_small_alpha(rng, form):
    sub, z = solved(form, None, 1e-3)
    sub.bounds.offer_dual(z + 1e-6 * rng.normal(size=60))
    plain = sub.bounds.gap
    assert sub.bounds.repair(ANY_ROWS)
    assert sub.bounds.gap < plain / 10


def test_a_method_that_does_nothing_is_not_believed(monkeypatch):
    monkeypatch.setattr(Admm, "advance", lambda *_: Work(1, 0))
    X, y, _ = sample()
    with pytest.warns(ConvergenceWarning):
        assert solve(X, y, "l1", 0.05, max_iter=5).status == "max_iter"


def test_admm_hands_over_below_tol_if_the_real_response_needs_that(monkeypatch):
    proof = Certificate.proof

    def swollen(self):
        found = proof(self)
        return found._replace(shortfall=50 * found.shortfall)

    monkeypatch.setattr(Certificate, "proof", swollen)
    monkeypatch.setattr("rankgl._solver.dispatch._NEWTON_STEPS", 0)
    X, y, labels = sample()
    result = solve(X, y, GroupLasso(labels), 0.05, tol=1e-2)
    assert result.converged
    assert result.gap <= 2e-4
    assert sum(entry.method == "admm" for entry in result.history) <= 2
