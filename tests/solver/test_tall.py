"""Tall tables, which BFGS solves on the moments of X, or hands over."""

import numpy as np
import pandas as pd
import pytest
from bare import RankRegressor, RankRegressorCV, rank_path
from memory import peak_bytes
from numpy.testing import assert_allclose
from reference import Reference, normal
from scipy import sparse
from tall import LABELS, N, assert_certified, methods, tall_table

from rankgl import solve
from rankgl.exceptions import ConvergenceWarning
from rankgl.penalties import GroupLasso, SparseGroupLasso


@pytest.fixture(scope="module")
def table():
    return tall_table()


@pytest.mark.parametrize("alpha", [0.03, 1e-3, 1e-7, 0])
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
def test_bfgs_alone_certifies_every_penalty(table, alpha, form):
    X, y = table
    penalty = (SparseGroupLasso if "l1_ratio" in form else GroupLasso)(LABELS, **form)
    result = solve(X, y, penalty, alpha, standardize=True)
    assert_certified(Reference(X, y, alpha, LABELS, standardize=True, **form), result)
    assert methods(result) == {"bfgs"}


@pytest.mark.parametrize("weighting", ["uneven", "some left out"])
@pytest.mark.parametrize("scores", ["wilcoxon", "normal"])
def test_bfgs_alone_serves_weights_and_scores(table, rng, weighting, scores):
    X, y = table
    weights = rng.uniform(0.2, 3, N) if weighting == "uneven" else 1.0 * (rng.random(N) < 0.8)
    result = solve(X, y, "group", 0.01, groups=LABELS, scores=scores, sample_weight=weights)
    step_loss = normal if scores == "normal" else None
    assert_certified(Reference(X, y, 0.01, LABELS, None, weights, step_loss=step_loss), result)
    assert methods(result) == {"bfgs"}


@pytest.mark.parametrize("store", [np.asfortranarray, sparse.csr_array, np.float32])
@pytest.mark.parametrize("alpha", [0.01, 0])
def test_any_storage_will_do(table, store, alpha):
    X, y = np.float32(table[0]).astype(float), table[1]
    result = solve(store(X), y, "group", alpha, groups=LABELS, standardize=True)
    assert_certified(Reference(X, y, alpha, LABELS, standardize=True), result)
    assert methods(result) == {"bfgs"}


@pytest.mark.parametrize("alpha", [0.01, 0])
@pytest.mark.parametrize("flaw", ["far from 0", "tiny", "a near copy"])
def test_columns_that_moments_cannot_resolve_are_copied(table, rng, flaw, alpha):
    X, y = table[0].copy(), table[1]
    X[:, -1] = {
        "far from 0": 1e11 + np.round(10 * y + rng.normal(size=N)),
        "tiny": 1e-120 * X[:, -1],
        "a near copy": X[:, 0] + 1e-6 * y * rng.random(N),  # only the difference tells of y
    }[flaw]
    result = solve(X, y, "group", alpha, groups=LABELS, standardize=True)
    reference = Reference(X, y, alpha, LABELS, standardize=True)
    assert result.converged
    assert reference.objective(result.coef) <= (1 + 1e-6) * reference.lower_bound(result.dual_coef)


def test_many_columns_are_taken_a_working_set_at_a_time(rng):
    X = rng.normal(size=(4000, 600))
    y = X[:, :70].sum(axis=1) + rng.normal(size=4000)
    result = solve(X, y, "l1", 0.06)
    assert_certified(Reference(X, y, 0.06), result)
    sizes = [entry.working_columns for entry in result.history]
    assert methods(result) == {"bfgs"}
    assert sizes[0] < 70 <= sizes[-1] < 300


def test_on_discrete_data_it_hands_over(rng):
    X = rng.integers(2, size=(N, 4)).astype(float)
    y = np.round(X @ [1, 2, 0, 0] + rng.normal(size=N))
    result = solve(X, y, "l1", 0.01)
    assert_certified(Reference(X, y, 0.01), result)
    assert result.history[0].method == "bfgs"
    assert result.history[0].steps < 15
    assert result.history[-1].method != "bfgs"


def test_it_hands_over_below_the_size_of_the_kinks(table):
    X, y = table
    result = solve(X, y, "group", 0.01, groups=LABELS, tol=1e-10)
    assert_certified(Reference(X, y, 0.01, LABELS), result, 1e-10)


def test_an_exact_fit_is_certified(table):
    X, _ = table
    coef = np.r_[1, 2, 3, 4, np.zeros(6)]
    result = solve(X, X @ coef, "l1", 0)
    assert result.converged
    assert_allclose(result.coef, coef, atol=1e-8)


@pytest.mark.parametrize(
    "options", [{"admm_start": False}, {"linear_solver": "woodbury"}, {"scores": "sign"}], ids=str
)
def test_it_stands_aside_when_asked_or_of_no_use(table, options):
    X, y = table[0][:4000, :4], table[1][:4000]
    result = solve(X, y, "l1", 0.01, standardize=True, **options)
    assert result.converged
    assert "bfgs" not in methods(result)


def test_too_few_iterations_are_reported(rng):
    X = rng.normal(size=(4000, 600))
    with pytest.warns(ConvergenceWarning):
        result = solve(X, X[:, :70].sum(axis=1) + rng.normal(size=4000), "l1", 0.06, max_iter=1)
    assert (result.status, result.n_iter) == ("max_iter", 1)


def test_a_path_and_a_search_are_certified(table):
    X, y = table
    path = rank_path(X, y, groups=LABELS, alphas=8, standardize=True)
    assert not path.coefs[0].any()
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X, y, alpha, LABELS, standardize=True), result)
        assert methods(result) == {"bfgs"}
    model = RankRegressorCV(groups=LABELS, alphas=6, standardize=True).fit(X, y)
    assert_certified(Reference(X, y, model.alpha_, LABELS, standardize=True), model.result_)


def test_a_fit_does_not_copy_the_table(rng):
    X = rng.normal(size=(20_000, 150))
    y = X.sum(axis=1) + rng.normal(size=len(X))
    assert peak_bytes(lambda: solve(X, y, "l1", 0))[1] < 0.4 * X.nbytes


def test_a_frame_with_many_levels_fits_as_its_indicators_do(rng):
    frame = pd.DataFrame(
        {"x": rng.normal(5, size=N), "f": pd.Categorical(rng.integers(20, size=N))}
    )
    y = frame.x + np.sin(frame.f.astype(int)) + rng.normal(size=N)
    model = RankRegressor(standardize=True).fit(frame, y)
    X = np.c_[frame.x, frame.f.astype(str).to_numpy()[:, None] == sorted(map(str, range(20)))]
    dense = RankRegressor(groups=[0] + [1] * 20, standardize=True).fit(X, y)
    assert_allclose(model.alpha_, dense.alpha_, rtol=1e-5)
    assert_allclose(model.predict(frame), dense.predict(X), atol=1e-3)
