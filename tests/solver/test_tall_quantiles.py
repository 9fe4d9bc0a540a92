"""Quantiles of tall tables, which the interior point method solves on a few of the rows."""

import numpy as np
import pytest
from bare import rank_path
from memory import peak_bytes
from numpy.testing import assert_allclose
from reference import Reference
from scipy import sparse
from sklearn.linear_model import QuantileRegressor
from tall import LABELS, N, assert_certified, methods, tall_table

from rankgl import RankRegressor, solve
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile


def fitted(X, y, q, alpha=0.0, labels=None, weights=None):
    """A result that this method alone has brought within the bound that the test computes."""
    penalty = GroupLasso(labels)
    result = solve(
        X, y, penalty, alpha, scores=Quantile(q), standardize=True, sample_weight=weights
    )
    assert_certified(Reference(X, y, alpha, labels, None, weights, True, q), result)
    assert methods(result) == {"interior"}
    return result


@pytest.mark.parametrize(("alpha", "q"), [(0.03, 0.5), (1e-3, 0.05), (1e-7, 0.3), (0.01, 0.95)])
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"ridge": 2.0},
        {"positive": True},
        {"weights": {1: 0, 3: 0, 4: np.inf}},
        {"l1_ratio": 0.5},
    ],
    ids=str,
)
def test_it_certifies_every_penalty_alone(alpha, q, form):
    X, y = tall_table()
    penalty = (SparseGroupLasso if "l1_ratio" in form else GroupLasso)(LABELS, **form)
    result = solve(X, y, penalty, alpha, scores=Quantile(q), standardize=True)
    assert_certified(Reference(X, y, alpha, LABELS, standardize=True, step_loss=q, **form), result)
    assert methods(result) == {"interior"}


@pytest.mark.parametrize("q", [0.1, 0.5])
def test_the_slopes_are_those_of_the_linear_program(q):
    X, y = tall_table()
    X, y = X[:2001, :4], y[:2001]
    exact = QuantileRegressor(quantile=q, alpha=0).fit(X, y)
    model = RankRegressor(alpha=0, scores=Quantile(q)).fit(X, y)
    assert methods(model.result_) == {"interior"}
    assert_allclose(model.predict(X), exact.predict(X), atol=1e-5)


@pytest.mark.parametrize(
    "penalty", [GroupLasso(LABELS), SparseGroupLasso(LABELS, l1_ratio=0.9)], ids=str
)
def test_the_zeros_are_exact_and_those_of_palm(penalty):
    X, y = tall_table()
    options = {"scores": "sign", "standardize": True}
    coef = solve(X, y, penalty, 0.025, **options).coef
    by_palm = solve(X, y, penalty, 0.025, **options, admm_start=False, tol=1e-9).coef
    assert 0 < np.count_nonzero(coef) < len(coef)
    assert np.array_equal(coef == 0, by_palm == 0)


@pytest.mark.parametrize("alpha", [0, 0.01])
def test_weights(rng, alpha):
    weights = rng.lognormal(size=N) * (rng.random(N) < 0.8)
    fitted(*tall_table(), 0.8, alpha, LABELS, weights)


@pytest.mark.parametrize("store", [sparse.csr_array, np.float32])
def test_any_storage_will_do(store):
    X, y = tall_table()
    fitted(store(np.float32(X).astype(float)), y, 0.7, 0.01, LABELS)


@pytest.mark.parametrize("alpha", [0, 0.005])
@pytest.mark.parametrize("q", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("ties", ["mostly 0", "a rating", "few distinct rows", "tiny errors"])
def test_ties_and_errors_that_look_like_them(rng, ties, q, alpha):
    X = rng.normal(size=(N, 6))
    X = np.round(X / 2) if ties == "few distinct rows" else X
    signal = X @ [1, 0.5, 0.2, 0, 0, 0]
    y = np.round(signal + rng.normal(size=N))
    y = {"mostly 0": np.maximum(y, 0), "tiny errors": signal + 1e-5 * (y - signal)}.get(ties, y)
    result = solve(X, y, "l1", alpha, scores=Quantile(q))
    assert result.converged
    assert Reference(X, y, alpha, step_loss=q).gap(result.coef, result.dual_coef) <= 1e-6
    assert methods(result) == {"interior"}


@pytest.mark.parametrize("q", [0.05, 0.9])
def test_levels_of_one_row_or_a_few(rng, q):
    levels = np.r_[np.arange(1, 21), np.repeat(np.arange(21, 31), 5), np.zeros(N - 70, dtype=int)]
    X = np.c_[rng.normal(size=N), np.eye(31)[levels]]
    y = X @ rng.normal(0, 5, 32) + rng.exponential(size=N)
    assert fitted(X, y, q).n_iter <= 2


def test_an_exact_fit_is_certified():
    X, _ = tall_table()
    coef = np.r_[1, 2, 3, 4, np.zeros(6)]
    result = solve(X, X @ coef, "l1", 0, scores="sign")
    assert result.converged
    assert_allclose(result.coef, coef, atol=1e-8)


def test_many_columns_are_taken_a_working_set_at_a_time(rng):
    X = rng.normal(size=(3000, 600))
    result = fitted(X, X[:, :70].sum(axis=1) + rng.normal(size=3000), 0.5, 0.028)
    assert result.history[-1].working_columns < 300


def test_a_path_is_certified():
    X, y = tall_table()
    path = rank_path(X, y, groups=LABELS, alphas=6, standardize=True, scores=Quantile(0.25))
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X, y, alpha, LABELS, standardize=True, step_loss=0.25), result)
        assert methods(result) == {"interior"}


def test_a_tol_beyond_its_precision_is_reached_by_the_others():
    X, y = tall_table()
    result = solve(X, y, "group", 0.01, groups=LABELS, scores="sign", tol=1e-12)
    assert_certified(Reference(X, y, 0.01, LABELS, step_loss=0.5), result, 1e-11)


def test_a_fit_does_not_copy_the_table(rng):
    X = rng.normal(size=(50_000, 150))
    y = X.sum(axis=1) + rng.normal(size=len(X))
    _, by_bfgs = peak_bytes(lambda: solve(X, y, "l1", 0))
    assert peak_bytes(lambda: solve(X, y, "l1", 0, scores="sign"))[1] < 1.5 * by_bfgs < X.nbytes
