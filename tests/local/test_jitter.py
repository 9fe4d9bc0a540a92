"""Scores and fits that are averaged over a jitter, against sums over all pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rankgl._fitting.training import Recipe
from rankgl._inference.smoothed import fit_smoothed
from rankgl._local.jitter import JitteredDensity, average_scores
from rankgl._objective.rows import as_rows


def by_pairs(residuals, jitter):
    """Two jitters differ by a triangular variable, whose CDF is the chance to rank above."""
    above = stats.triang(0.5, -jitter, 2 * jitter).cdf(residuals[:, None] - residuals)
    return 12**0.5 * (above.mean(axis=1) - 0.5)


@pytest.mark.parametrize("jitter", [0.01, 1, 30])
def test_average_scores(jitter, rng):
    residuals = np.r_[np.round(rng.normal(size=60), 1), 1e100, -1e30]
    assert_allclose(
        average_scores(residuals, jitter, np.ones(62)), by_pairs(residuals, jitter), atol=1e-9
    )


def test_they_are_the_mean_over_draws(rng):
    residuals = np.round(rng.normal(size=30), 1)
    ranks = stats.rankdata(residuals + rng.uniform(-0.5, 0.5, (40_000, 30)), axis=1).mean(axis=0)
    assert_allclose(
        average_scores(residuals, 1, np.ones(30)), 12**0.5 * (ranks - 15.5) / 30, atol=0.01
    )


def test_their_change_is_their_derivative(rng):
    residuals, shifts = rng.normal(size=(2, 50))
    after, before = (by_pairs(residuals + step * shifts, 0.7) for step in (1e-6, -1e-6))
    found = JitteredDensity(residuals, as_rows(50), 0.7).score_changes(shifts[None])[0]
    floor = (found - (after - before) / 2e-6) / shifts  # every row's density is raised by a little
    assert_allclose(floor, np.median(floor), atol=1e-5)
    assert 0 < np.median(floor) < 0.02


@pytest.mark.parametrize("p", [6, 120])
def test_the_smoothed_fit_meets_the_lassos_conditions(p, rng):
    X = stats.zscore(rng.normal(size=(80, p)))
    y, alpha = np.round(X[:, 0] - X[:, 1] + rng.normal(size=80)), 0.1
    problem = Recipe().problem(X)
    coef = fit_smoothed(problem, y, alpha, 1.0, np.zeros(p))
    pulls = X.T @ by_pairs(y - X @ coef, 1.0) / 80 * problem.loss.score_size / alpha
    assert coef[0] > 0.5
    assert_allclose(pulls[coef != 0], np.sign(coef[coef != 0]), atol=0.02)
    assert np.abs(pulls).max() < 1.02
