"""A penalty that the package has never seen, defined in this file alone."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pytest
from bare import RankRegressor, RankRegressorCV, rank_path
from numpy.testing import assert_allclose
from reference import sample

from rankgl import solve
from rankgl._objective.norm import GroupNorm, starts_of
from rankgl.penalties import GroupLasso

DEARER = 3.0


@dataclass(frozen=True)
class TiltedNorm(GroupNorm):
    """The group norm, in which a negative slope counts ``DEARER`` times."""

    def _towards(self, b):
        """The plain norm that agrees with this one wherever the signs are those of b."""
        return GroupNorm(self.starts, self.weights * np.where(b < 0, DEARER, 1))

    def lengths(self, b):
        return self._towards(b).lengths(b)

    def gradient(self, b):
        return self._towards(b).gradient(b)

    def prox(self, v, step):
        return self._towards(v).prox(v, step)

    def jacobian(self, b, step):
        return self._towards(b).jacobian(b, step)

    def dual_lengths(self, v):
        return self._towards(-v).dual_lengths(v)

    def dual_gradient(self, v, dual_lengths):
        return self._towards(-v).dual_gradient(v, dual_lengths)

    def dual_norms(self, vectors):
        return np.array([self.dual_lengths(v.astype(float)).max() for v in vectors])


class TiltedLasso(GroupLasso):
    def _norm_maker(self):
        return lambda sizes, weights: TiltedNorm(starts_of(sizes), np.repeat(weights, sizes))


def table(n, p, size):
    X, y, labels = sample(n, p, size)
    return X * (-1) ** np.arange(p), y, labels


def least_objective(X, y, labels, alpha):
    b, (first, second) = cp.Variable(X.shape[1]), np.triu_indices(len(y), 1)
    residuals, sizes = X @ b - y, cp.maximum(b, 0) + DEARER * cp.maximum(-b, 0)
    members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    penalty = sum(np.sqrt(len(own)) * cp.norm(sizes[own]) for own in members)
    loss = cp.mean(cp.abs(residuals[first] - residuals[second]))
    return cp.Problem(cp.Minimize(loss + alpha * penalty)).solve(cp.CLARABEL)


def methods(*results):
    return {entry.method for result in results for entry in result.history}


@pytest.mark.parametrize(("n", "p", "size"), [(40, 12, 1), (40, 12, 3), (20, 400, 4)])
def test_palm_solves_it_alone(n, p, size):
    X, y, labels = table(n, p, size)
    path = rank_path(X, y, TiltedLasso(labels), alphas=[0.3, 0.2, 0.1, 0.05])
    result = solve(X, y, TiltedLasso(labels), 0.05)
    assert methods(result, *path.results) == {"palm"}
    assert (result.coef < 0).any()
    for alpha, own in (0.05, result), (path.alphas[-1], path.results[-1]):
        assert_allclose(own.primal_objective, least_objective(X, y, labels, alpha), rtol=2e-6)
    assert result.primal_objective > 1.01 * solve(X, y, GroupLasso(labels), 0.05).primal_objective


def test_a_tall_table_goes_to_palm_too():
    X, y, labels = table(4000, 6, 3)
    assert methods(solve(X, y, GroupLasso(labels), 0.05)) == {"bfgs"}
    result = solve(X, y, TiltedLasso(labels), 0.05)
    assert result.converged
    assert methods(result) == {"palm"}


@pytest.mark.parametrize("estimator", [RankRegressor, RankRegressorCV])
def test_the_estimators_take_it(estimator):
    X, y, labels = table(40, 12, 3)
    model = estimator(TiltedLasso(labels)).fit(X, y)
    expected = least_objective(X, y, labels, model.alpha_)
    assert_allclose(model.result_.primal_objective, expected, rtol=2e-6)
