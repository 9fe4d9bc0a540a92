"""The sandwich and its degrees of freedom, against slow definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal

from rankgl._inference.sandwich import Sandwich, ways_of
from rankgl._inference.series import Series, series_in
from rankgl._local.space import Coordinates
from rankgl._local.units import Clusters, Hat, Units


class LeastSquares:
    """A fit whose scores are its residuals, so that the textbook formulas hold exactly."""

    def __init__(self, X, y):
        self.basis = linalg.orth(np.c_[np.ones(len(y)), X])
        self.root, self.space = np.ones(len(y)), Coordinates(len(y))
        self.scores = y - self.projected(y)
        self.directions = np.linalg.pinv(X - X.mean(axis=0))

    def hat(self, units):
        return Hat(self.basis)

    def projected(self, vectors):
        return vectors @ self.basis @ self.basis.T

    def influences(self, directions):
        return directions, 0.0


def covariance(fit, ways):
    sandwich = Sandwich(fit, ways)
    root = sandwich.root(sandwich.parts(fit.directions))
    return root @ root.T


def adjustments(fit, codes):
    """Bell and McCaffrey's matrix for each cluster, times the directions on its rows."""
    for rows in (codes == code for code in np.unique(codes)):
        inside = np.eye(rows.sum()) - fit.basis[rows] @ fit.basis[rows].T
        yield rows, fit.directions[:, rows] @ np.linalg.inv(linalg.sqrtm(inside))


def cr2(fit, codes):
    sums = np.array([own @ fit.scores[rows] for rows, own in adjustments(fit, codes)])
    return sums.T @ sums


@pytest.fixture
def fit(rng):
    firm, year = np.indices((20, 12)).reshape(2, -1)
    both = rng.normal(size=(20, 3))[firm] + rng.normal(size=(12, 3))[year]
    both += rng.normal(size=(240, 3))
    return LeastSquares(both[:, :2], both[:, 2]), firm, year


def test_rows_get_hc2_and_clusters_cr2(fit):
    fit, firm, _ = fit
    assert_allclose(covariance(fit, (Units(240),)), cr2(fit, np.arange(240)))
    assert_allclose(covariance(fit, ways_of([firm])), cr2(fit, firm), rtol=2e-3)


def test_two_ways_add_up_less_their_cells(fit):
    fit, firm, year = fit
    expected = cr2(fit, firm) + cr2(fit, year) - cr2(fit, firm * 12 + year)
    assert_allclose(covariance(fit, ways_of([firm, year])), expected, rtol=3e-3)


def test_two_ways_stay_positive_definite(rng):
    fit = LeastSquares(rng.normal(size=(144, 20)), rng.normal(size=144))
    firm, year = np.indices((12, 12)).reshape(2, -1)
    assert np.linalg.eigvalsh(cr2(fit, firm) + cr2(fit, year) - cr2(fit, np.arange(144)))[0] < 0
    assert np.linalg.eigvalsh(covariance(fit, ways_of([firm, year])))[0] > 0


def test_a_way_within_the_other_adds_nothing(fit):
    _, firm, _ = fit
    for codes in [firm, firm // 2], [firm // 2, firm]:
        assert [units.count for units in ways_of(codes)] == [10]


@pytest.mark.parametrize("treated", [4, 6, 10])
def test_degrees_of_freedom_are_near_bell_and_mccaffreys(rng, treated):
    codes = np.repeat(np.arange(20), 30)
    fit = LeastSquares(1.0 * (codes < treated)[:, None], rng.normal(size=600))
    left = np.eye(600) - fit.basis @ fit.basis.T
    vectors = np.array([own[0] @ left[rows] for rows, own in adjustments(fit, codes)])
    values = np.linalg.eigvalsh(vectors @ vectors.T)
    df = Sandwich(fit, (Clusters(codes),)).of_each(fit.directions[None])[1].item()
    expected = values.sum() ** 2 / np.sum(values**2)
    assert df == pytest.approx(expected, rel=0.05)


def test_those_of_rows_match_the_noise_of_the_variance(rng):
    direction = rng.standard_t(5, 300)
    variances = rng.uniform(-1, 1, (4000, 300)) ** 2 @ direction**2
    df = Units(300).df(Units(300).noise([direction[None, None]], 0), np.ones(1))
    assert df.item() == pytest.approx(2 * variances.mean() ** 2 / variances.var(), rel=0.1)


def drifting(rng, shape):
    return signal.lfilter([0.6], [1, -0.8], rng.normal(size=shape), axis=0)


def test_a_series_without_lags_is_the_plain_sandwich(fit):
    fit, *_ = fit
    series = Series(Clusters(np.arange(240)), np.ones(1), fit.scores)
    assert_allclose(covariance(fit, (series,)), covariance(fit, (Units(240),)))


@pytest.mark.parametrize("n", [2500, 12_000], ids=["rows", "runs"])
def test_that_of_a_series_is_near_the_true_covariance(rng, n):
    X = np.c_[drifting(rng, n), rng.normal(size=n), np.arange(n) // 100 == 7]
    fit = LeastSquares(X, drifting(rng, n))
    true = fit.directions @ linalg.matmul_toeplitz(0.8 ** np.arange(n), fit.directions.T)
    found = covariance(fit, (series_in(fit, np.arange(n)),))
    assert_allclose(np.diag(found)[:2], np.diag(true)[:2], rtol=0.2)
    assert 0.5 < found[2, 2] / true[2, 2] < 2


def test_the_filter_allows_for_what_slow_columns_took(rng):
    months = np.eye(12)[np.arange(360) // 30][:, 1:]
    fits = [LeastSquares(months, drifting(rng, 360)) for _ in range(40)]
    seen = np.mean([np.corrcoef(fit.scores[1:], fit.scores[:-1])[0, 1] for fit in fits])
    found = np.mean([1 - series_in(fit, np.arange(360)).filter.sum() for fit in fits])
    assert seen < 0.73 < 0.76 < found < 0.82


def test_independent_rows_are_seldom_a_series(rng):
    fits = (LeastSquares(rng.normal(size=(200, 3)), rng.normal(size=200)) for _ in range(500))
    assert sum(series_in(fit, np.arange(200)) is not None for fit in fits) <= 7
