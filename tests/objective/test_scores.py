"""Scores other than Wilcoxon's, against Clarabel, scikit-learn and their definitions."""

import math

import numpy as np
import pytest
from bare import RankRegressor, alpha_max, simulate_alpha
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose
from reference import Reference, assert_certified, normal, sample
from scipy import integrate, special
from sklearn.linear_model import QuantileRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV

from rankgl import datasets, solve
from rankgl.penalties import GroupLasso
from rankgl.scores import Quantile, _as_score_function

X, y, LABELS = sample(40, 30, noise="cauchy")
COUNTS = np.random.default_rng(0).integers(0, 4, 40).astype(float)


def square(u):
    return u**2


def square_step(before, after):
    """Minus the integral of ``u**2``, brought to mean 0 and variance 1."""
    return before * after * (1 + before) / 3 / np.sqrt(4 / 45)


KINDS = pytest.mark.parametrize(
    ("scores", "step_loss"),
    [("normal", normal), ("sign", 0.5), (Quantile(0.15), 0.15), (square, square_step)],
)
SCORES = pytest.mark.parametrize("scores", ["normal", "sign", Quantile(0.8), square])


@KINDS
@pytest.mark.parametrize("weights", [None, COUNTS])
@pytest.mark.parametrize("alpha", ["auto", 0.03])
def test_agrees_with_clarabel(scores, step_loss, weights, alpha):
    model = RankRegressor(GroupLasso(LABELS, {5: 0}), alpha=alpha, scores=scores)
    model.fit(X, y, weights)
    problem = Reference(X, y, model.alpha_, LABELS, {5: 0}, weights, step_loss=step_loss)
    assert_matches_clarabel(problem, model.result_)
    assert problem.gap(model.coef_, model.dual_coef_) <= model.dual_gap_ + 1e-8 <= 1.01e-6


@pytest.mark.parametrize(("scores", "step_loss"), [("normal", normal), (Quantile(0.9), 0.9)])
@pytest.mark.parametrize(("covariance", "noise"), [("C1", "E2"), ("C2", "E6")])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.long
def test_certified_at_the_size_of_the_paper(scores, step_loss, covariance, noise, weighted):
    X, y, _, labels = datasets.make_regression(covariance=covariance, noise=noise, random_state=0)
    weights = np.random.default_rng(0).lognormal(0, 0.5, len(y)) if weighted else None
    model = RankRegressor(groups=labels, scores=scores, tol=1e-9).fit(X, y, weights)
    problem = Reference(X, y, model.alpha_, labels, None, weights, step_loss=step_loss)
    assert_certified(problem, model.result_, 1e-9)


@pytest.mark.parametrize("q", [0.01, 0.25, 0.5, 0.83])
@pytest.mark.parametrize("alpha", [0, 0.004, 0.05])
@pytest.mark.parametrize("weights", [None, COUNTS + 0.3])
def test_quantile_lasso_is_that_of_scikit_learn(q, alpha, weights):
    def objective(model):
        loss = mean_pinball_loss(y, model.predict(X), alpha=q, sample_weight=weights)
        return loss + alpha * np.abs(model.coef_).sum()

    ours = RankRegressor("l1", alpha=alpha, scores=Quantile(q)).fit(X, y, weights)
    theirs = QuantileRegressor(quantile=q, alpha=alpha).fit(X, y, weights)
    assert_allclose(objective(ours), objective(theirs), rtol=2e-6)
    assert_allclose(ours.result_.primal_objective, objective(ours), rtol=1e-12)


@SCORES
def test_whole_number_weights_repeat_the_rows(scores):
    rows = np.repeat(np.arange(40), COUNTS.astype(int))
    options = {"groups": LABELS, "scores": scores, "tol": 1e-10}
    weighted = solve(X, y, "group", 0.05, sample_weight=7 * COUNTS, **options)
    repeated = solve(X[rows], y[rows], "group", 0.05, **options)
    assert_allclose(weighted.primal_objective, repeated.primal_objective, rtol=1e-9)
    assert_allclose(weighted.intercept, repeated.intercept, atol=1e-4)


@pytest.mark.parametrize(("scores", "step_loss"), [("normal", normal), (Quantile(0.3), 0.3)])
def test_weights_over_many_orders_of_magnitude(scores, step_loss):
    weights = np.r_[np.ones(20), 10.0 ** -np.arange(2, 82, 4)]
    result = solve(X, y, "l1", 0.05, scores=scores, sample_weight=weights)
    assert_certified(Reference(X, y, 0.05, None, None, weights, step_loss=step_loss), result)


@SCORES
def test_moving_an_outlier_further_changes_nothing(scores):
    near, far = (
        solve(X, np.r_[far, y[1:]], "l1", 0.05, scores=scores, tol=1e-9) for far in (1e4, 1e300)
    )
    assert_allclose(far.coef, near.coef, atol=1e-6)


@SCORES
@pytest.mark.parametrize("weights", [None, COUNTS])
def test_alpha_max_is_the_threshold(scores, weights):
    options = {"groups": LABELS, "scores": scores, "sample_weight": weights}
    top = alpha_max(X, y, **options)
    assert not solve(X, y, "group", 1.001 * top, **options).coef.any()
    assert solve(X, y, "group", 0.99 * top, tol=1e-10, **options).coef.any()


@KINDS
@pytest.mark.parametrize("weights", [np.ones(40), COUNTS])
@pytest.mark.long
def test_the_simulated_alpha_covers_nine_null_gradients_in_ten(scores, step_loss, weights):
    def largest_score(order):
        before = np.r_[0, np.cumsum(weights[order])] / weights.sum()
        z = np.diff(step(before, 1 - before))
        return np.linalg.norm((z @ X[order]).reshape(10, 3), axis=1).max() / np.sqrt(3)

    rng, step = np.random.default_rng(1), Reference(X, y, 0, step_loss=step_loss).step_loss
    options = {"groups": LABELS, "scores": scores, "sample_weight": weights}
    alpha = simulate_alpha(X, alpha_safety=1, n_draws=8000, **options)
    covered = [largest_score(rng.permutation(40)) <= alpha for _ in range(2000)]
    assert 0.877 <= np.mean(covered) <= 0.923  # three standard errors


@pytest.mark.parametrize(
    ("function", "same"),
    [
        (lambda u: 1e-200 * u + 1e-199, "wilcoxon"),
        (special.ndtri, "normal"),
        (lambda u: 1 if u > 0.3 else 0, Quantile(0.3)),
    ],
)
def test_a_function_gives_the_fit_of_the_scores_that_it_spells(function, same):
    ours, named = (
        RankRegressor(groups=LABELS, scores=scores, tol=1e-10).fit(X, y)
        for scores in (function, same)
    )
    assert named.coef_.any()
    assert_allclose(ours.coef_, named.coef_, atol=1e-4)


def test_a_row_scores_the_integral_over_its_cell():
    masses = np.array([0.1, 0.05, 0.5, 0.35])
    edges = np.r_[0, np.cumsum(masses)]
    expected = [-integrate.quad(lambda u: np.log(u) + 1, *edges[k : k + 2])[0] for k in range(4)]
    assert_allclose(_as_score_function(math.log).scores(masses), expected, atol=1e-8)


def test_a_grid_search_reaches_the_quantile():
    model = RankRegressor(groups=LABELS, scores=Quantile(0.1))
    search = GridSearchCV(model, {"scores__q": [0.05, 0.5]}, scoring="neg_mean_absolute_error")
    assert search.fit(X, y).best_params_ == {"scores__q": 0.5}


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        ("median", "scores must be 'wilcoxon'"),
        (Quantile, "an instance such as"),
        (0.5, "scores must be"),
        (Quantile(1), "q of Quantile"),
        (Quantile("0.5"), "q of Quantile"),
        (lambda u: -u, "nondecreasing"),
        (lambda u: np.sin(3 * u), "nondecreasing"),
        (lambda u: 2, "must rise"),
        (lambda u: np.where(u > 0.5, np.inf, u), "finite on"),
        (lambda u: np.tan(np.pi * (u - 0.5)), "finite variance"),
        (lambda u: "high", "to a number"),
    ],
)
def test_bad_scores(scores, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(scores=scores).fit(X, y)
