"""Cross-validation, against separate fits."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, losses_by_fold, pairwise_loss, sample
from scipy import sparse
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    PredefinedSplit,
    ShuffleSplit,
    StratifiedKFold,
    TimeSeriesSplit,
    cross_validate,
)

from rankgl import RankRegressor, RankRegressorCV, alpha_max
from rankgl._objective.score_functions import Pinball
from rankgl._tuning.held_out import held_out_losses
from rankgl.scores import Quantile

X, y, LABELS = sample(60, 30, noise="cauchy")
WEIGHTS = np.r_[0, np.random.default_rng(0).uniform(0.2, 3, 59)]


def held_out_residuals(train, test, alpha, weights):
    model = RankRegressor(groups=LABELS, alpha=alpha, standardize=True, tol=1e-10)
    return y[test] - model.fit(X[train], y[train], weights[train]).predict(X[test])


@pytest.mark.parametrize(
    "cv",
    [KFold(3), ShuffleSplit(2, random_state=0), TimeSeriesSplit(2), GroupKFold(3)],
    ids=lambda cv: type(cv).__name__,
)
@pytest.mark.parametrize("weights", [np.ones(60), WEIGHTS])
def test_the_losses_are_those_of_separate_fits(cv, weights):
    rows = np.arange(60) % 7 if isinstance(cv, GroupKFold) else None
    alphas = [0.5, 0.2, 0.08]
    model = RankRegressorCV(groups=LABELS, alphas=alphas, cv=cv, standardize=True, tol=1e-10)
    model.fit(X, y, weights, groups=rows)
    splits = list(cv.split(X, y, rows))
    expected = [
        losses_by_fold(
            [held_out_residuals(*split, alpha, weights) for split in splits],
            [weights[test] for _, test in splits],
        )
        for alpha in alphas
    ]
    assert_allclose(model.loss_path_, expected, rtol=1e-4)
    assert model.alpha_ == alphas[np.mean(expected, axis=1).argmin()]
    problem = Reference(X, y, model.alpha_, LABELS, None, weights, standardize=True)
    assert_certified(problem, model.result_, 1e-10)


def test_a_splitter_sees_x():
    class BySign(KFold):
        def split(self, X, y, groups):
            yield np.flatnonzero(X[:, 5] > 0), np.flatnonzero(X[:, 5] <= 0)

    by_splitter, by_list = (
        RankRegressorCV(alphas=3, cv=cv).fit(X, y)
        for cv in (BySign(), [(X[:, 5] > 0, X[:, 5] <= 0)])
    )
    assert_array_equal(by_splitter.loss_path_, by_list.loss_path_)


def test_leave_one_out_ranks_all_residuals_together():
    splits = list(LeaveOneOut().split(X))[:12]
    model = RankRegressorCV(groups=LABELS, alphas=[0.2], cv=splits, standardize=True, tol=1e-10)
    residuals = np.hstack([held_out_residuals(*split, 0.2, np.ones(60)) for split in splits])
    assert_allclose(model.fit(X, y).loss_path_, [[pairwise_loss(residuals)]], rtol=1e-4)


def test_an_outlier_does_not_drown_the_choice():
    near, far = (
        RankRegressorCV(groups=LABELS, alphas=12, cv=3).fit(X, np.r_[size, y[1:]])
        for size in (1e3, 1e300)
    )
    assert far.alpha_ == near.alpha_ < near.alphas_[0]
    assert near.alpha_ == near.alphas_[near.loss_path_.mean(axis=1).argmin()]


def test_jobs_change_nothing():
    one, two = (RankRegressorCV(groups=LABELS, alphas=8, n_jobs=n).fit(X, y) for n in (None, 2))
    assert_allclose(two.loss_path_, one.loss_path_)


def test_a_level_that_only_a_held_out_row_has():
    frame = pd.DataFrame({"x": X[:, 0], "site": ["rare"] + ["a", "b"] * 29 + ["a"]})
    model = RankRegressorCV(alphas=5, standardize=True).fit(frame, y)
    assert "x" in model.active_groups_
    assert "selected with the same data" in model.summary().note


def test_folds_that_interpolate_keep_their_last_fit():
    model = RankRegressorCV("l1", alphas=[1.2, 1e-3, 1e-5], cv=3).fit(X[:15], y[:15])
    assert_array_equal(model.loss_path_[2], model.loss_path_[1])


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        ([], "at least one split"),
        ([([0], [1, 2])], "train on 2 or more"),
        (PredefinedSplit([0] + [-1] * 59), "hold out 2 or more"),
    ],
)
def test_useless_splits(cv, message):
    with pytest.raises(ValueError, match=message):
        RankRegressorCV(alphas=2, cv=cv).fit(X, y)


@pytest.mark.parametrize("weights", [np.ones(60), WEIGHTS])
def test_a_quantile_is_judged_by_pinball_with_the_folds_own_intercept(weights):
    options = {"groups": LABELS, "scores": Quantile(0.83), "standardize": True, "tol": 1e-10}

    def loss(alpha, train, test):
        model = RankRegressor(alpha=alpha, **options).fit(X[train], y[train], weights[train])
        predicted = model.predict(X[test])
        return mean_pinball_loss(y[test], predicted, sample_weight=weights[test], alpha=0.83)

    expected = [[loss(alpha, *split) for split in KFold(3).split(X)] for alpha in (0.1, 0.02)]
    model = RankRegressorCV(alphas=[0.1, 0.02], cv=KFold(3), **options).fit(X, y, weights)
    assert_allclose(model.loss_path_, expected, rtol=1e-4)


def test_an_outlier_does_not_drown_a_quantiles_choice():
    model = RankRegressorCV(groups=LABELS, scores=Quantile(0.7), alphas=12, cv=3)
    near, far = (model.fit(X, np.r_[size, y[1:]]).alpha_ for size in (1e3, 1e300))
    assert far == near < model.alphas_[0]


def test_a_rise_of_the_pinball_loss_is_measured_against_the_whole_of_it():
    fits = np.array([[0.0], [0.01]]) + np.zeros(40)
    response = np.linspace(-1, 1, 40)
    losses, offset = held_out_losses(Pinball(0.5), response, fits, np.ones(40))
    assert offset == 0
    assert_allclose(losses, [mean_pinball_loss(response, fit) for fit in fits])


def test_a_splitter_does_not_convert_a_sparse_matrix():
    class Unconvertible(sparse.csc_array):
        def tocsr(self, copy=False):
            raise AssertionError("X was converted whole")

    stored, dense = (RankRegressorCV(alphas=[0.3]).fit(own, y) for own in (Unconvertible(X), X))
    assert_allclose(stored.loss_path_, dense.loss_path_, rtol=1e-4)


def test_a_splitter_sees_y_without_its_jitter():
    ratings, cv = (y > np.median(y)) * 1.0, StratifiedKFold(3)
    by_splitter, by_list = (
        RankRegressorCV(alphas=[0.1], jitter=1, cv=own).fit(X, ratings).loss_path_
        for own in (cv, list(cv.split(X, ratings)))
    )
    assert_array_equal(by_splitter, by_list)


@pytest.mark.parametrize("inner", [GroupKFold(2), 2])
def test_routing_brings_groups_to_the_splitter_that_uses_them(inner):
    rows, model = np.arange(60) % 6, RankRegressorCV(alphas=[0.3], cv=inner)
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(
            model, X, y, cv=GroupKFold(2), params={"groups": rows}, return_estimator=True
        )
    train, _ = next(GroupKFold(2).split(X, y, rows))
    model.fit(X[train], y[train], groups=None if inner == 2 else rows[train])
    assert_array_equal(found["estimator"][0].loss_path_, model.loss_path_)


def whole_grid(X, y, **options):
    """The default alphas as a list, which are all tried, and to ``tol``."""
    ratios = np.geomspace(1, 1e-3 if len(X) > X.shape[1] else 1e-2, 100)
    return RankRegressorCV(alphas=alpha_max(X, y, **options) * ratios, **options).fit(X, y)


@pytest.mark.parametrize(
    "options",
    [{}, {"groups": np.arange(45) // 3}, {"scores": Quantile(0.7)}, {"standardize": True}],
    ids=lambda options: next(iter(options), "lasso"),
)
def test_a_count_stops_after_the_loss_has_risen_and_loses_nothing(options):
    X, y, _ = sample(80, 45, noise="cauchy")
    short, whole = RankRegressorCV(**options).fit(X, y), whole_grid(X, y, **options)
    tried, means = (
        (-whole.alphas_).searchsorted(-1.001 * short.alphas_),
        whole.loss_path_.mean(axis=1),
    )
    best = tried[short.alphas_ == short.alpha_][0]
    assert tried[-1] < 80
    assert len(tried) < 0.6 * tried[-1]
    assert {best - 1, best + 1} <= set(tried)
    assert len(whole.alphas_) == 100
    assert_allclose(short.alphas_, whole.alphas_[tried])
    assert_allclose(short.loss_path_.mean(axis=1), means[tried], rtol=5e-3)
    assert means[best] <= 1.005 * means.min()
    assert short.dual_gap_ <= 1e-6


def test_it_goes_on_past_a_rise_to_columns_that_help_only_together(rng):
    X, hidden = rng.normal(size=(100, 50)), rng.normal(size=100)
    X[:, 1] = X[:, 0] + 0.03 * hidden
    y = hidden + 0.1 * rng.normal(size=100)
    model = RankRegressorCV().fit(X, y)
    means = model.loss_path_.mean(axis=1)
    assert means.max() > 1.1 * means[0] > 3 * means.min()
    assert model.coef_[1] > 20


def test_segments_give_one_result_in_any_process():
    X, y, _ = sample(80, 45)
    one, two = (RankRegressorCV(n_jobs=n, alphas=40).fit(X, y) for n in (None, 2))
    assert_allclose(two.loss_path_, one.loss_path_)


def test_folds_that_interpolate_in_one_segment_keep_their_fit_in_the_next():
    X, *_ = sample(20, 8, 4)
    model = RankRegressorCV(alphas=60, alpha_min_ratio=1e-6).fit(X, X.sum(axis=1))
    assert_allclose(model.alphas_[-1] / model.alphas_[0], 1e-6)
    assert_array_equal(model.loss_path_[-1], model.loss_path_[-20])
