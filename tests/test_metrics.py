"""A model's own loss on new rows, and searches that score by it."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from reference import pairwise_loss, sample
from sklearn.linear_model import Ridge
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rankgl import RankRegressor, RankRegressorCV, metrics
from rankgl.scores import Quantile

X, y, _ = sample(80, 10, noise="cauchy")
WEIGHTS = pytest.mark.parametrize("weights", [np.ones(80), np.arange(80.0) % 4])


@WEIGHTS
def test_the_rank_loss_is_the_mean_over_pairs(weights):
    for model in (RankRegressor(), make_pipeline(StandardScaler(), RankRegressorCV(alphas=2))):
        expected = pairwise_loss(y - model.fit(X[:40], y[:40]).predict(X), weights)
        assert_allclose(metrics.rank_loss(model, X, y, weights), expected)
        assert_allclose(metrics.scorer(model, X, y, weights), -expected)


@WEIGHTS
@pytest.mark.parametrize(("scores", "level"), [(Quantile(0.9), 0.9), ("sign", 0.5)])
def test_a_quantiles_loss_is_pinball(weights, scores, level):
    model = RankRegressor(scores=scores).fit(X[:40], y[:40])
    expected = mean_pinball_loss(y, model.predict(X), sample_weight=weights, alpha=level)
    assert_allclose(metrics.rank_loss(model, X, y, weights), expected)


@pytest.mark.parametrize(
    ("scores", "cv"),
    [("wilcoxon", [(np.arange(50), np.arange(50, 80))]), (Quantile(0.8), KFold(3))],
)
def test_a_search_agrees_with_the_built_in_cross_validation(scores, cv):
    """A scorer sees one fold at a time, so under a rank loss they agree only on a single split."""
    alphas, options = [0.5, 0.1, 0.02], {"scores": scores, "tol": 1e-10}
    search = GridSearchCV(
        RankRegressor(**options), {"alpha": alphas}, scoring=metrics.scorer, cv=cv
    )
    losses = RankRegressorCV(alphas=alphas, cv=cv, **options).fit(X, y).loss_path_
    assert_allclose(
        search.fit(X, y).cv_results_["mean_test_score"], -losses.mean(axis=1), rtol=1e-4
    )
    assert search.score(X, y) == metrics.scorer(search, X, y)


def test_ties_do_not_make_a_jittered_model_lose_to_an_empty_one(rng):
    dummy = rng.integers(2, size=(3000, 1))
    ratings = np.round(0.4 * dummy[:, 0] + rng.normal(size=3000))
    empty, full = (RankRegressor(alpha=alpha).fit(dummy, ratings) for alpha in (9, 0))
    assert metrics.rank_loss(full, dummy, ratings) < metrics.rank_loss(empty, dummy, ratings)


def test_refusals():
    with pytest.raises(ValueError, match="got Ridge"):
        metrics.rank_loss(Ridge().fit(X, y), X, y)
    with pytest.raises(ValueError, match="2 or more"):
        metrics.rank_loss(RankRegressor().fit(X, y), X[:1], y[:1])


@pytest.mark.parametrize(("routing", "among_others"), [(False, False), (True, False), (True, True)])
def test_a_searchs_weights_reach_the_scorer(routing, among_others):
    if not routing and sklearn.__version__.startswith("1.6"):
        pytest.skip("without routing, this scikit-learn gives no scorer the weights")
    weights, scoring, key = np.arange(80.0) % 4, metrics.scorer, "mean_test_score"
    if among_others:
        scoring, key = {"rank": scoring, "again": scoring}, "mean_test_rank"
    with sklearn.config_context(enable_metadata_routing=routing):
        model = RankRegressor().set_fit_request(sample_weight=True) if routing else RankRegressor()
        search = GridSearchCV(model, {"alpha": [0.1]}, scoring=scoring, cv=2, refit=False)
        found = search.fit(X, y, sample_weight=weights).cv_results_[key]
    losses = []
    for train, test in KFold(2).split(X):
        model = RankRegressor(alpha=0.1).fit(X[train], y[train], weights[train])
        losses.append(pairwise_loss(y[test] - model.predict(X[test]), weights[test]))
    assert_allclose(found, -np.mean(losses))


def test_the_pinball_loss_of_one_weighted_row():
    model = RankRegressor(scores="sign").fit(X, y)
    expected = abs(y[0] - model.predict(X[:1])[0]) / 2
    assert_allclose(metrics.rank_loss(model, X[:1], y[:1], [3.0]), expected)
