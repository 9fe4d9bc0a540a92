"""The local model's degrees of freedom and covariances, against definitions and simulations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rankgl import RankRegressor
from rankgl._fitting.training import Recipe
from rankgl._local.model import LocalModel
from rankgl.penalties import GroupLasso


def local_model(X, y, weights=None, **options):
    estimator = RankRegressor(**options).fit(X, y, weights)
    problem, y, *_ = Recipe.of(estimator).training(X, y, weights)
    alpha = estimator.alpha_
    return LocalModel(problem.as_solved(alpha), y, alpha, estimator.coef_, estimator.dual_coef_)


def hessians(model, X):
    """Those of the loss and of the penalty in all slopes, the second by finite differences."""
    problem, p = model.problem, X.shape[1]
    b, bend = model.coef[problem.columns], np.zeros((p, p))
    changes = [
        problem.norm.gradient(b + h) - problem.norm.gradient(b - h) for h in 1e-7 * np.eye(len(b))
    ]
    bend[np.ix_(problem.columns, problem.columns)] = model.alpha * np.array(changes) / 2e-7
    return problem.loss.score_size / model.tau * np.cov(X.T, ddof=0), bend


@pytest.mark.parametrize("standardize", [False, True])
class TestAPenalizedFit:
    @pytest.fixture
    def fit(self, rng, standardize):
        X = (rng.normal(size=(40, 11)) + rng.normal(size=(40, 1))) * rng.uniform(1, 2, 11)
        y = X @ np.r_[3, 0.2 * rng.normal(size=10)] + 2 * rng.normal(size=40)
        penalty = GroupLasso([0, 1, 1, 1, 1, 2, 2, 3, 3, 3, 3], {2: 0})
        model = local_model(X, y, penalty=penalty, alpha=0.05, standardize=standardize)
        assert model.coef.all()
        return model, *hessians(model, X)

    def test_degrees_of_freedom_are_each_groups_part_of_the_hat_matrix(self, fit):
        model, loss, bend = fit
        expected = np.add.reduceat(np.diag(np.linalg.solve(loss + bend, loss)), [0, 1, 5, 7])
        assert 1.1 < expected[1] < 3.9
        assert_allclose(model.df_by_group(), expected, rtol=1e-5)

    def test_the_inverse_hessian(self, fit):
        model, loss, bend = fit
        expected = np.linalg.inv(loss + bend) * model.tau * model.problem.loss.score_size / 40
        found = model.inverse_hessian / 40 * np.outer(*[model.tau / model.scales] * 2)
        assert_allclose(found, expected[np.ix_(model.active, model.active)], atol=1e-7)


def test_more_active_columns_than_rows_and_an_inactive_group(rng):
    X = rng.normal(size=(20, 45)) * np.repeat([1, 1, 0.01], 15)
    model = local_model(X, X @ rng.normal(size=45), groups=15, alpha=0.12)
    assert model.groups.tolist() == [0, 1]
    loss, bend = (each[:30, :30] for each in hessians(model, X))
    expected = np.diag(np.linalg.solve(loss + bend, loss)).reshape(2, 15).sum(axis=1)
    assert_allclose(model.df_by_group(), [*expected, 0], rtol=1e-4)


def test_a_factors_levels_count_one_less_than_their_number(rng):
    X = np.c_[rng.normal(size=60), np.eye(4)[np.arange(60) % 4]]
    model = local_model(X, X @ np.arange(5) + rng.normal(size=60), groups=[0, 1, 1, 1, 1], alpha=0)
    assert_allclose(model.df_by_group(), [1, 3])


@pytest.mark.parametrize("kind", ["plain", "weights", "quantile"])
@pytest.mark.long
def test_tau_and_the_hessian_match_the_spread_of_the_slopes(kind, rng):
    codes = np.arange(400) // 4
    X = np.c_[rng.normal(size=100)[codes], 10 * rng.normal(size=400)]
    weights = rng.uniform(0.1, 2, 400) if kind == "weights" else None
    scores = "sign" if kind == "quantile" else "wilcoxon"
    slopes, variances = [], []
    for _ in range(1000):
        y = rng.standard_t(4, 400)
        model = local_model(X, y, weights, alpha=0, scores=scores)
        slopes.append(model.coef)
        sizes = model.tau / model.scales / np.sqrt(model.problem.rows.effective_n)
        variances.append(np.diag(model.inverse_hessian) * sizes**2)
    assert_allclose(np.sqrt(np.mean(variances, axis=0)), np.std(slopes, axis=0), rtol=0.12)
