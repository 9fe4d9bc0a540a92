"""The robust scale and the loss's curvature, against closed forms and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rankgl._local.curvature import Density, wilcoxon_scores
from rankgl._local.scale import robust_sigma, sigma_about_zero
from rankgl._objective.loss import rank_loss
from rankgl._objective.rows import as_rows
from rankgl.scores import Quantile, _as_score_function


def density(residuals, weights=None):
    return Density.around(np.zeros(len(residuals)), residuals, as_rows(len(residuals), weights))


def tau(residuals, scores="wilcoxon", weights=None):
    loss = rank_loss(_as_score_function(scores), as_rows(len(residuals), weights))
    return density(residuals, weights).tau(loss)


@pytest.mark.parametrize("n", [10, 11])
def test_the_robust_scale_is_the_normalized_mad(rng, n):
    values = rng.standard_cauchy((3, n))
    expected = stats.median_abs_deviation(values, axis=1, scale="normal")
    assert_allclose([robust_sigma(row) for row in values], expected)
    assert_allclose(sigma_about_zero(values - np.median(values, axis=1)[:, None]), expected)


@pytest.mark.parametrize(
    ("scores", "errors", "expected"),
    [
        ("wilcoxon", stats.norm, np.sqrt(np.pi / 3)),
        ("wilcoxon", stats.cauchy, np.pi / np.sqrt(3)),
        ("normal", stats.norm, 1),
        ("sign", stats.norm, np.sqrt(np.pi / 2)),
        (Quantile(0.9), stats.norm, 0.3 / stats.norm.pdf(stats.norm.ppf(0.9))),
    ],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_tau_has_its_closed_form(scores, errors, expected, weighted, rng):
    residuals = 3 * errors.rvs(size=100_000, random_state=rng)
    weights = rng.uniform(0.2, 2, 100_000) if weighted else None
    assert tau(residuals, scores, weights) == pytest.approx(3 * expected, rel=0.04)


def test_tau_ignores_how_far_out_an_outlier_is(rng):
    near, far = (np.r_[size + rng.normal(size=10), np.linspace(-1, 1, 90)] for size in (1e3, 1e300))
    assert tau(far) == pytest.approx(tau(near), rel=1e-3)


def ranks(residuals):
    return wilcoxon_scores(residuals, np.ones(len(residuals)))


def test_the_curvature_is_the_slope_of_the_scores(rng):
    residuals, shift = rng.logistic(size=(2, 20_000))
    scores = ranks(residuals)
    assert_allclose(scores, np.sqrt(12) * ((stats.rankdata(residuals) - 0.5) / 20_000 - 0.5))
    moved = ranks(residuals + 0.01 * shift) - ranks(residuals - 0.01 * shift)
    response = density(residuals).score_changes(shift)
    assert response @ shift == pytest.approx(moved @ shift / 0.02, rel=0.02)


def test_the_influences_are_the_jackknifes(rng):
    direction = rng.normal(size=1000)
    direction -= direction.mean()
    residuals = rng.normal(size=1000) * np.exp(direction)

    def product(rows):
        return direction[rows] @ ranks(residuals[rows])

    without = np.array([product(np.delete(np.arange(1000), i)) for i in range(1000)])
    influences = direction * ranks(residuals) - density(residuals).through_others(direction)
    assert np.corrcoef(influences, -without)[0, 1] > 0.99
    assert influences.std() == pytest.approx(without.std(), rel=0.03)
