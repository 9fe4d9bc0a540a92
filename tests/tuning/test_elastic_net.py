"""The choice of alpha and ridge together, against separate fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, losses_by_fold, sample
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, KFold

from rankgl import RankElasticNetCV, RankRegressor
from rankgl.penalties import L1, GroupLasso, OverlappingGroupLasso
from rankgl.scores import Quantile

X, y, LABELS = sample(60, 30, noise="cauchy")
QUICK = RankElasticNetCV(ridges=[0, 30], alphas=12, cv=3)


def with_signal(true_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(90, 45))
    return X, 3 * X[:, :true_columns].sum(axis=1) / true_columns**0.5 + rng.standard_t(3, 90)


def test_the_losses_are_those_of_separate_fits_and_the_least_is_refitted():
    alphas, ridges, cv = [0.3, 0.05], [0, 2, 40], KFold(3)
    weights = np.r_[0, np.random.default_rng(0).uniform(0.2, 3, 59)]

    def residuals(ridge, alpha, train, test):
        penalty = GroupLasso(LABELS, ridge=ridge)
        model = RankRegressor(penalty, alpha=alpha, standardize=True, tol=1e-10)
        model.fit(X[train], y[train], weights[train])
        return y[test] - model.predict(X[test])

    def losses(ridge, alpha):
        own = [residuals(ridge, alpha, *split) for split in cv.split(X)]
        return losses_by_fold(own, [weights[test] for _, test in cv.split(X)])

    expected = [[losses(ridge, alpha) for alpha in alphas] for ridge in ridges]
    model = RankElasticNetCV(groups=LABELS, ridges=ridges[::-1], alphas=alphas, cv=cv, tol=1e-10)
    model.fit(X, y, weights)
    assert_allclose(model.loss_path_, expected, rtol=1e-4)
    means = np.mean(expected, axis=2)
    row = np.argmax(means.min(axis=1) <= 1.005 * means.min())
    column = means[row].argmin()
    assert (model.ridge_, model.alpha_) == (ridges[row], alphas[column])
    problem = Reference(
        X, y, model.alpha_, LABELS, None, weights, standardize=True, ridge=model.ridge_
    )
    assert_certified(problem, model.result_, 1e-10)


@pytest.mark.parametrize("scores", ["wilcoxon", "sign", Quantile(0.7)], ids=str)
@pytest.mark.parametrize("true_columns", [1, 45])
def test_the_ridge_follows_the_signal_under_any_scores(scores, true_columns):
    model = clone(QUICK).set_params(scores=scores).fit(*with_signal(true_columns))
    least = [losses.mean(axis=1).min() for losses in model.loss_path_]
    assert model.ridge_ == model.ridges_[np.argmin(least)] == (30 if true_columns > 1 else 0)


def test_a_ridge_must_win_by_more_than_a_hair():
    model = RankElasticNetCV(ridges=[0, 0.1], alphas=[0.02], cv=3).fit(*with_signal(45))
    lasso, ridged = np.mean(model.loss_path_, axis=(1, 2))
    assert ridged < lasso
    assert model.ridge_ == 0


def test_neither_units_nor_the_size_of_an_outlier_matter():
    X, y = with_signal(45)
    units = np.geomspace(1e-3, 1e3, 45)
    near, far, rescaled = (
        clone(QUICK).fit(own, factor * np.r_[outlier, y[1:]])
        for own, factor, outlier in [(X, 1, 1e3), (X, 1, 1e200), (X * units, 1e5, 1e3)]
    )
    assert near.ridge_ == far.ridge_ == rescaled.ridge_ == 30
    assert_allclose([far.alpha_, rescaled.alpha_], near.alpha_)
    assert_allclose(far.coef_, near.coef_, atol=2e-3)
    assert_allclose(rescaled.coef_ * units / 1e5, near.coef_, atol=2e-3)


def test_a_frame_with_a_factor_and_clustered_rows():
    sites = np.array(["north", "south", "east"])[np.arange(60) % 3]
    frame = pd.DataFrame({"dose": 1e4 * X[:, 0], "site": sites, "noise": X[:, 20]})
    response = X[:, 0] + 5 * (sites == "east") + X[:, 29] / 4
    model = clone(QUICK).set_params(cv=GroupKFold(2))
    model.fit(frame, response, groups=np.arange(60) // 10)
    assert {"dose", "site"} <= set(model.active_groups_)
    assert model.named_coef_["site=east"] - model.named_coef_["site=north"] == pytest.approx(5, 0.1)
    assert model.loss_path_[0].shape[1] == 2


def test_a_sign_is_kept():
    X, y = with_signal(45)
    X[:, ::3] *= -1
    model = clone(QUICK).set_params(penalty=L1(positive=True)).fit(X, y)
    assert model.coef_.min() == 0 < model.coef_.max()


def test_the_default_folds_follow_the_seed_and_not_the_jobs():
    one, two, other = (
        RankElasticNetCV(ridges=[3], alphas=4, n_jobs=jobs, random_state=seed).fit(X, y).loss_path_
        for jobs, seed in [(None, 0), (2, 0), (None, np.random.default_rng(1))]
    )
    assert one[0].shape[1] == 5
    assert_allclose(two, one)
    assert not np.allclose(other[0][0], one[0][0])


def test_a_splitter_that_shuffles_afresh_gives_every_ridge_the_same_folds():
    model = RankElasticNetCV(ridges=[0, 1], alphas=[1e3], cv=KFold(3, shuffle=True)).fit(X, y)
    assert_array_equal(*model.loss_path_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ridges": 3}, "ridges must be a list"),
        ({"ridges": []}, "ridges must be a list"),
        ({"ridges": [1, -1]}, "Each of ridges"),
        ({"penalty": L1(ridge=1)}, "Give it in ridges"),
        ({"penalty": OverlappingGroupLasso([[0, 1], [1, 2]])}, "Use RankRegressorCV"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        RankElasticNetCV(**options).fit(X, y)
