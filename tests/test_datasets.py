"""The simulated designs and the metrics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import toeplitz

from rankgl import metrics
from rankgl.datasets import make_regression


@pytest.mark.parametrize(
    ("covariance", "first_row"),
    [("C1", [1, 0.3, 0.3, 0.3]), ("C2", [1, 0.9, 0.81, 0.729]), ("C3", [1, 0.5, 0.5, 0.5])],
)
def test_covariances(covariance, first_row):
    X = make_regression(100_000, 4, covariance=covariance, random_state=0).X
    assert_allclose(np.cov(X.T), toeplitz(first_row), atol=0.02)


@pytest.mark.parametrize(
    ("signal", "p", "head"),
    [
        ("S1", 8000, np.full(80, np.sqrt(3))),
        ("S1", 30, np.full(20, np.sqrt(3))),
        ("S2", 8000, np.repeat([2, 1.75, 1.5, 1.25], 20)),
        ("S3", 8000, np.full(3, np.sqrt(3))),
        ("S3", 20_500, np.full(20, np.sqrt(3))),
        ("S4", 8000, np.repeat(np.linspace(2, 0.25, 8), [4] + [3] * 7)),
        ("S4", 11_000, np.repeat(np.linspace(2, 0.25, 8), [20] + [15] * 7)),
    ],
)
def test_signals(signal, p, head):
    data = make_regression(2, p, signal=signal, random_state=0)
    assert_allclose(data.coef, np.pad(head, (0, p - len(head))))
    assert_array_equal(data.groups, np.arange(p) // (20 if signal in ("S1", "S2") else 1))


@pytest.mark.parametrize(
    ("noise", "cdf"),
    [
        ("E1", stats.norm(0, 0.5).cdf),
        ("E2", stats.norm.cdf),
        ("E3", stats.norm(0, np.sqrt(2)).cdf),
        ("E4", lambda x: 0.95 * stats.norm.cdf(x) + 0.05 * stats.norm.cdf(x / 10)),
        ("E5", stats.t(4).cdf),
        ("E6", stats.cauchy.cdf),
    ],
)
def test_noises(noise, cdf):
    X, y, coef, _ = make_regression(100_000, 2, noise=noise, random_state=0)
    assert stats.kstest(y - X @ coef, cdf).pvalue > 1e-3


def test_an_unknown_design_is_refused():
    with pytest.raises(ValueError, match="noise must be one of 'E1'"):
        make_regression(noise="cauchy")


def test_metrics():
    truth, coef = np.array([3.0, 0, 0, 1, 0]), np.array([0.0, 2, 2, 1, 0])
    X = np.random.default_rng(0).normal(5, 1, (20, 5))
    assert_allclose(metrics.l2_error(truth, coef), np.sqrt(17))
    assert_allclose(
        metrics.model_error(truth, coef, X), (coef - truth) @ np.cov(X.T) @ (coef - truth)
    )
    assert (metrics.false_positives(truth, coef), metrics.false_negatives(truth, coef)) == (2, 1)
    with pytest.raises(ValueError, match=r"coef has shape \(4,\)"):
        metrics.l2_error(truth, coef[1:])
