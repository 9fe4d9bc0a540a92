"""Every second stage: what it finds, what it solves, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from bare import RankRegressor, simulate_alpha
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.preprocessing import scale

from rankgl import datasets, metrics
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

METHODS = pytest.mark.parametrize("refine", ["grow", "select", "scad", "mcp"])
X, y, TRUTH, LABELS = datasets.make_regression(150, 1000, group_size=5, noise="E5", random_state=0)


def fit(refine, X=X, y=y, sample_weight=None, **options):
    return RankRegressor(groups=LABELS, refine=refine, **options).fit(X, y, sample_weight)


@METHODS
@pytest.mark.parametrize("noise", ["E2", "E6"])
@pytest.mark.long
def test_finds_the_true_groups_at_the_size_of_the_paper(refine, noise):
    X, y, truth, labels = datasets.make_regression(signal="S2", noise=noise, random_state=0)
    model = RankRegressor(groups=labels, refine=refine).fit(X, y)
    assert len(model.first_stage_.active_groups_) > 20
    assert_array_equal(model.active_groups_, [0, 1, 2, 3])
    before, after = (metrics.model_error(truth, m.coef_, X) for m in (model.first_stage_, model))
    assert after < before


@METHODS
def test_the_final_fit_solves_the_problem_that_it_reports(refine):
    X, y, labels = sample()
    model = RankRegressor(GroupLasso(labels, {9: 0}), refine=refine).fit(X, y)
    weights = dict(enumerate(model.refinement_.weights))
    problem = Reference(X, y, model.alpha_, labels, weights)
    assert weights[9] == 0
    assert_certified(problem, model.result_)
    assert_matches_clarabel(problem, model.result_)
    assert_allclose(model.intercept_, np.median(y - X @ model.coef_))


def test_the_relaxed_alpha_is_at_most_the_one_simulated_on_the_chosen_columns():
    grown, selected = fit("grow", standardize=True), fit("select", standardize=True)
    chosen = selected.get_support()
    simulated = simulate_alpha(X[:, chosen], groups=LABELS[chosen], standardize=True)
    assert_allclose(grown.refinement_.alphas[:2], [grown.first_stage_.alpha_, simulated], rtol=1e-6)
    assert selected.alpha_ == grown.alpha_ == grown.refinement_.alphas[2] < simulated
    assert selected.refinement_.n_columns[selected.refinement_.chosen] == chosen.sum() == 10


@pytest.mark.parametrize("refine", ["scad", "mcp"])
def test_strong_groups_lose_their_penalty_and_inactive_ones_keep_it(refine):
    model = fit(refine)
    weights, report = model.refinement_.weights, model.refinement_
    assert np.all(weights[:2] < np.sqrt(5) / 2)
    assert np.all(np.delete(weights, model.first_stage_.active_groups_) == np.sqrt(5))
    assert report.criterion[report.chosen] <= report.criterion.min() + 1e-4
    assert report.alphas[report.chosen] == model.alpha_


def errors_under_a_shared_cause(rng, **options):
    """Those of no fit, of the first stage and of the second, on new rows."""
    cause = rng.normal(size=(1050, 1))
    X, y = cause + rng.normal(size=(1050, 2000)), cause[:, 0] + 0.4 * rng.normal(size=1050)
    model = RankRegressor(**options).fit(X[:50], y[:50])
    predictions = 0, model.first_stage_.predict(X), model.predict(X)
    return [np.abs(y - each)[50:].mean() for each in predictions]


@METHODS
@pytest.mark.parametrize("groups", [None, 10])
def test_an_effect_that_many_columns_share_is_not_lost(refine, groups, rng):
    empty, _, after = errors_under_a_shared_cause(rng, groups=groups, refine=refine)
    assert after < 0.7 * empty


@METHODS
@pytest.mark.long
def test_nor_is_it_predicted_much_worse_than_by_the_first_stage(refine, rng):
    """The ratio has a standard deviation of 0.08 between draws, so it takes many."""
    errors = [errors_under_a_shared_cause(rng, refine=refine) for _ in range(20)]
    _, before, after = np.mean(errors, axis=0)
    assert after < 1.1 * before


@METHODS
@pytest.mark.parametrize("name", ["riboflavin", "eyedata", "bardet", "gasoline"])
@pytest.mark.long
def test_real_data_is_predicted_about_as_well_as_by_the_first_stage(data_folder, refine, name):
    values = pd.read_csv(data_folder / f"{name}.csv").to_numpy(dtype=float)
    X, y, folds = scale(values[:, :-1]), values[:, -1], KFold(5, shuffle=True, random_state=0)
    before, after = (
        np.abs(y - cross_val_predict(RankRegressor(refine=r), X, y, cv=folds)).mean()
        for r in (None, refine)
    )
    assert after < (0.7 if (refine, name) == ("grow", "gasoline") else 1.1) * before


@METHODS
def test_the_first_stage_is_the_plain_fit(refine):
    first, plain = fit(refine).first_stage_, fit(None)
    assert vars(first).keys() == vars(plain).keys()
    assert_array_equal(first.predict(X), plain.predict(X))
    assert str(first.summary()) == str(plain.summary())
    assert plain.first_stage_ is plain.refinement_ is first.refine is None


@METHODS
@pytest.mark.parametrize(("scale", "shift"), [(1e-150, 0), (-1e150, 0), (3.7, 1e5)])
def test_equivariant_to_the_units_of_y(refine, scale, shift):
    plain, moved = fit(refine, tol=1e-10), fit(refine, y=scale * y + shift, tol=1e-10)
    assert_allclose(moved.alpha_, plain.alpha_)
    assert_allclose(moved.coef_ / scale, plain.coef_, atol=1e-4)


@METHODS
def test_equivariant_to_the_units_of_x_under_standardize(refine):
    units = 10 ** np.random.default_rng(0).uniform(-4, 4, X.shape[1])
    plain, moved = (fit(refine, X * u, standardize=True, tol=1e-10) for u in (1, units))
    assert_allclose(moved.coef_ * units, plain.coef_, atol=1e-4)


@METHODS
def test_outliers_do_not_swamp_the_criterion(refine):
    near, far = (
        fit(refine, y=np.r_[np.full(10, size), y[10:]], tol=1e-10) for size in (1e4, 1e300)
    )
    assert_array_equal(far.active_groups_, [0, 1])
    assert_allclose(far.refinement_.criterion, near.refinement_.criterion, atol=1e-4)
    assert_allclose(far.coef_, near.coef_, atol=1e-4)


@METHODS
def test_rows_of_weight_zero_are_dropped(refine):
    weights = np.r_[np.zeros(10), np.random.default_rng(0).uniform(0.5, 2, 140)]
    weighted = fit(refine, y=np.r_[np.full(10, 50.0), y[10:]], sample_weight=weights, tol=1e-10)
    dropped = fit(refine, X[10:], y[10:], 5 * weights[10:], tol=1e-10)
    assert_array_equal(weighted.active_groups_, [0, 1])
    assert_allclose(weighted.coef_, dropped.coef_, atol=1e-4)


@METHODS
@pytest.mark.parametrize(
    "options", [{"scores": "normal"}, {"scores": Quantile(0.7)}, {"alpha": 0.1}]
)
def test_other_settings(refine, options):
    model = fit(refine, sparse.csr_array(X), **options)
    lengths = np.linalg.norm(model.coef_.reshape(200, 5), axis=1)
    least = 0.1 * lengths.max() if refine == "grow" else 0  # it may keep small false groups
    assert_array_equal(np.flatnonzero(lengths > least), [0, 1])


@pytest.mark.parametrize("refine", ["grow", "select"])
def test_a_sparse_group_lasso_stays_sparse(refine):
    X, y, _, labels = datasets.make_regression(
        200, 1000, signal="S3", group_size=20, random_state=0
    )
    model = RankRegressor(SparseGroupLasso(labels, 0.9), refine=refine).fit(X, y)
    assert_array_equal(model.active_groups_, [0])
    assert 3 <= np.count_nonzero(model.coef_) < 20


@METHODS
def test_no_signal_constant_y_and_no_noise(refine):
    assert not fit(refine, y=np.random.default_rng(1).standard_cauchy(150)).coef_.any()
    constant = fit(refine, y=np.full(150, 2.5))
    assert (constant.intercept_, constant.coef_.any()) == (2.5, False)
    assert_allclose(fit(refine, y=X @ TRUTH).coef_, TRUTH, atol=1e-4)


@METHODS
def test_a_first_stage_that_interpolates_is_reported(refine):
    with pytest.warns(UserWarning, match="passes through every row"):
        fit(refine, X[:40], y[:40], alpha=1e-3)


@METHODS
def test_one_warning_covers_both_stages(refine):
    with pytest.warns(ConvergenceWarning, match="fits fell short") as caught:
        fit(refine, max_iter=1, tol=1e-12)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_refit_without_refine_forgets_it():
    model = fit("select", warm_start=True).set_params(refine=None).fit(X, y)
    assert model.first_stage_ is model.refinement_ is None
    assert model.result_.n_admm < fit(None).result_.n_admm


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refine": "lasso"}, "'select', 'scad', 'mcp'"),
        ({"refine": True}, "'select', 'scad', 'mcp'"),
        ({"refine": "select", "alpha": 0}, "alpha=0 has no penalty"),
        ({"refine": "mcp", "penalty": SparseGroupLasso()}, "Use refine='select'"),
        ({"refine": "scad", "penalty": GroupLasso(1000, [0])}, "there are none"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(**options).fit(X, y)


@pytest.mark.parametrize("seed", range(3))
def test_select_beside_a_free_group_that_explains_most_of_a_column(seed):
    rng, firm = np.random.default_rng(seed), np.repeat(np.arange(30), 8)
    x = 10 * rng.normal(size=30)[firm] + rng.normal(size=240)
    X = np.c_[x, rng.normal(size=(240, 4)), np.eye(30)[firm]]
    y = x + rng.normal(size=30)[firm] + rng.standard_t(3, 240)
    penalty = GroupLasso({"firm": range(5, 35)}, {"firm": 0})
    model = RankRegressor(penalty, standardize=True, refine="select").fit(X, y)
    unpenalized = RankRegressor(alpha=0).fit(np.delete(X, range(1, 5), axis=1), y)
    assert model.coef_[0] == pytest.approx(unpenalized.coef_[0], rel=0.1)
