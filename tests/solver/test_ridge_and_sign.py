"""Fits with a ridge or positive slopes, against Clarabel and an independent certificate."""

import numpy as np
import pytest
from bare import RankRegressor, RankRegressorCV, alpha_max, rank_path
from conic import assert_matches_clarabel
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample

from rankgl import solve
from rankgl.penalties import L1, GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

X, y, LABELS = sample(40, 60, noise="cauchy")
y = y - 2 * X[:, 7] - 2 * X[:, 1]
EXTRAS = [{"ridge": 2}, {"ridge": 500}, {"positive": True}, {"ridge": 2, "positive": True}]
extras = pytest.mark.parametrize("extras", EXTRAS, ids=str)
KINDS = {
    "lasso": (L1, {}),
    "groups": (lambda **rest: GroupLasso(LABELS, **rest), {"labels": LABELS}),
    "sparse": (
        lambda **rest: SparseGroupLasso(LABELS, 0.4, **rest),
        {"labels": LABELS, "l1_ratio": 0.4},
    ),
}
kinds = pytest.mark.parametrize(("make", "plain"), KINDS.values(), ids=KINDS)


def assert_exact(reference, result):
    assert_certified(reference, result)
    assert_matches_clarabel(reference, result)
    assert_allclose(result.primal_objective, reference.objective(result.coef))


@extras
@kinds
@pytest.mark.parametrize("alpha", [0.1, 0.003])
def test_against_clarabel(make, plain, extras, alpha):
    result = solve(X, y, make(**extras), alpha)
    assert_exact(Reference(X, y, alpha, **plain, **extras), result)
    assert result.coef.any()
    assert (result.coef.min() < 0) == ("positive" not in extras)


@extras
@kinds
def test_with_weights_units_and_a_quantile(rng, make, plain, extras):
    weights, scaled = {2: 0, 3: np.inf, 4: 0.3}, X * rng.uniform(0.01, 100, 60)
    shared = {"sample_weight": rng.integers(4, size=40), "standardize": True}
    result = solve(scaled, y, make(weights=weights, **extras), 0.03, scores=Quantile(0.7), **shared)
    options = {"weights": weights, "step_loss": 0.7, **shared, **plain, **extras}
    assert_exact(Reference(scaled, y, 0.03, **options), result)


@extras
@kinds
@pytest.mark.parametrize("linear_solver", ["direct", "woodbury", "cg"])
def test_palm_alone(make, plain, extras, linear_solver):
    alone = {"working_sets": False, "admm_start": False, "linear_solver": linear_solver}
    result = solve(X, y, make(**extras), 0.05, tol=1e-9, **alone)
    assert_certified(Reference(X, y, 0.05, **plain, **extras), result, 1e-9)
    assert result.kkt_residual < 1e-3


@extras
@kinds
@pytest.mark.parametrize("weights", [None, {2: 0}])
def test_paths(make, plain, extras, weights):
    path = rank_path(X, y, make(weights=weights, **extras), alphas=12)
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X, y, alpha, weights=weights, **plain, **extras), result)
    assert np.count_nonzero(path.coefs[-1]) > np.count_nonzero(path.coefs[1]) + 3


@extras
@kinds
def test_alpha_max_is_where_the_fit_empties(make, plain, extras):
    top = alpha_max(X, y, make(**extras))
    above, below = (solve(X, y, make(**extras), f * top, tol=1e-12).coef for f in (1.001, 0.98))
    assert not above.any()
    assert below.any()


@extras
@pytest.mark.filterwarnings("ignore::rankgl.exceptions.GridWarning")  # one list for all ridges
def test_a_fold_is_a_fit_to_its_rows(extras):
    train, test, alphas = np.arange(30), np.arange(30, 40), [0.2, 0.1, 0.05, 0.04, 0.03]
    model = RankRegressorCV(L1(**extras), alphas=alphas, cv=[(train, test)], tol=1e-10).fit(X, y)
    for alpha, (loss,) in zip(alphas, model.loss_path_, strict=True):
        coef = solve(X[train], y[train], L1(**extras), alpha, tol=1e-10).coef
        assert_allclose(loss, Reference(X[test], y[test], 0).objective(coef), rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-150, 1e-6, 1e9, 1e150])
def test_a_ridge_follows_the_units_of_y(unit):
    model = RankRegressor(GroupLasso(LABELS, ridge=3), tol=1e-10)
    coef = model.fit(X, y).coef_
    assert_allclose(model.fit(X, unit * (y + 7)).coef_ / unit, coef, atol=1e-4)
    assert coef.any()


def test_outliers_do_not_move_a_ridge():
    def slopes(distance):
        moved = y + distance * np.r_[1, 2, -1, 3, np.zeros(36)]
        return RankRegressor(L1(ridge=10), alpha=0.05, tol=1e-10).fit(X, moved).coef_

    assert_allclose(slopes(1e12), slopes(1e3), atol=1e-4)


def test_a_ridge_shares_a_slope_among_copies():
    coef = solve(np.c_[X, X[:, 3]], y, L1(ridge=1), 0.05, tol=1e-10).coef
    assert coef[3] > 0.1
    assert_allclose(coef[-1], coef[3], rtol=1e-4)


@pytest.mark.parametrize("ridge", [1e-300, 1e-12, 1e12, 1e100])
def test_extreme_ridges(ridge):
    assert_certified(Reference(X, y, 0.05, ridge=ridge), solve(X, y, L1(ridge=ridge), 0.05))


def test_nearly_pure_ridge_forms_nothing_of_p_by_p():
    wide, response, _ = sample(50, 20_000)
    result, peak = peak_bytes(lambda: solve(wide, response, L1(ridge=1e6), 1e-4, tol=1e-10))
    assert np.count_nonzero(result.coef) > 19_000
    assert result.converged
    assert peak < 6 * wide.nbytes


@pytest.mark.parametrize("width", [10, 60])
def test_positive_without_a_penalty(width):
    model = RankRegressor(L1(positive=True), alpha=0).fit(X[:, :width], y)
    reference = Reference(X[:, :width], y, 0, positive=True)
    assert_exact(reference, model.result_)
    assert model.coef_[7] == 0
    assert "positive=True" in model.summary().note


def test_an_unpenalized_group_keeps_the_sign_too():
    weights = {0: 0, 7: 0}
    model = RankRegressor(L1(weights, positive=True)).fit(X, y)
    assert_exact(Reference(X, y, model.alpha_, weights=weights, positive=True), model.result_)
    assert model.coef_[0] > 0 == model.coef_[7]


def test_a_positive_lasso_is_finished_by_pivots():
    X, y, _ = sample(80, 150)
    result = solve(X, y, L1(positive=True), 0.01, tol=1e-12)
    assert result.n_pivots > 0 == result.n_newton
    assert_certified(Reference(X, y, 0.01, positive=True), result, 1e-12)


def test_a_start_of_the_wrong_sign():
    start = solve(X, y, L1(), 0.05).coef
    result = solve(X, y, L1(positive=True), 0.05, initial_coef=start)
    assert_certified(Reference(X, y, 0.05, positive=True), result)


def test_an_effect_of_the_wrong_sign_is_not_blamed_on_ties_or_scale(rng):
    table = np.c_[rng.integers(2, size=2000), 30 * rng.normal(size=2000)]
    rating = np.clip(np.round(3 - table[:, 0] + rng.normal(size=2000)), 1, 5)
    for alpha in (0, "auto"):
        model = RankRegressor(L1(positive=True), alpha=alpha).fit(table, rating)
        assert model.coef_[0] == 0
    assert "positive=True" in model.summary().note


def test_the_summary_names_the_ridge():
    assert "with ridge 2" in str(RankRegressor(L1(ridge=2)).fit(X, y).summary())


def test_a_ridge_leaves_the_simulated_alpha_alone():
    assert_array_equal(*(RankRegressor(L1(ridge=r)).fit(X, y).alpha_ for r in (0, 9)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": L1(ridge=-1)}, "ridge must be a finite number of 0 or more"),
        ({"penalty": GroupLasso(ridge=np.inf)}, "ridge must be"),
        ({"penalty": SparseGroupLasso(positive="yes")}, "positive must be True or False"),
        ({"penalty": L1(ridge=1), "refine": "grow"}, "cannot keep a ridge or a sign"),
        ({"penalty": L1(positive=True), "refine": "scad"}, "cannot keep a ridge or a sign"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(**options).fit(X, y)
