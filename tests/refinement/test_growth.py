"""What "grow" and "select" add to a first stage, and what they leave out."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from bare import RankRegressor
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from rankgl import datasets, metrics
from rankgl.penalties import GroupLasso
from rankgl.scores import Quantile

BOTH = pytest.mark.parametrize("refine", ["grow", "select"])


def hidden(n=200, p=600, seed=0):
    """Column 300 is unrelated to y by itself, and corrects column 0."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    y = 2 * X[:, 0] + rng.standard_t(4, n) / 2
    X[:, 0] += 0.6 * X[:, 300]
    return X, y


@BOTH
@pytest.mark.parametrize("scores", ["wilcoxon", "normal", "sign", Quantile(0.8), np.sqrt])
def test_a_group_that_the_first_stage_missed_is_added(refine, scores):
    X, y = hidden()
    X[:, 300] *= 0.2  # too narrow to enter the first stage even beside column 0
    model = RankRegressor(scores=scores, refine=refine).fit(X, y)
    assert 300 not in model.first_stage_.active_groups_
    assert model.refinement_.added[0] == 300
    assert model.refinement_.p_values[0] < 1e-6
    assert_allclose(model.coef_[[0, 300]], [2, -6], rtol=0.15)
    assert model.result_.converged


@BOTH
def test_the_report_has_the_score_test_of_what_was_added(refine, rng):
    frame = pd.DataFrame(rng.normal(size=(150, 4)) * [1, 1, 0.01, 1], columns=list("abcd"))
    y = 3 * frame["a"] + 50 * frame["c"] + rng.normal(size=150)
    model = RankRegressor(refine=refine).fit(frame, y)
    assert model.first_stage_.active_groups_.tolist() == ["a"]
    assert model.refinement_.added.tolist() == [g for g in model.active_groups_ if g != "a"]
    scores = RankRegressor(alpha=0).fit(frame[["a"]], y).dual_coef_
    rest = frame["c"] - np.polyval(np.polyfit(frame["a"], frame["c"], 1), frame["a"])
    share = np.corrcoef(scores, rest)[0, 1] ** 2
    expected = stats.beta.logsf(share, 1 / 2, (150 - 3) / 2)
    assert_allclose(np.log(model.refinement_.p_values[0]), expected, rtol=0.01)


@BOTH
def test_a_narrow_factor_is_found_without_standardize(refine, rng):
    frame = pd.DataFrame({"income": 1e4 * rng.normal(size=300), "age": 10 * rng.normal(size=300)})
    frame["site"] = rng.choice(list("abcde"), 300)
    y = 1e-4 * frame["income"] + 3 * frame["site"].isin(["a", "b"]) + rng.normal(size=300)
    model = RankRegressor(refine=refine).fit(frame, y)
    assert model.refinement_.added[0] == "site"
    assert_allclose(model.named_coef_["site=a"] - model.named_coef_["site=c"], 3, atol=0.4)


@BOTH
def test_unpenalized_groups_stay_and_excluded_ones_stay_out(refine):
    X, y = hidden()
    free = RankRegressor(GroupLasso(weights={0: 0, 5: 0}), alpha=10, refine=refine).fit(X, y)
    assert free.first_stage_.active_groups_.tolist() == [0, 5]
    assert free.active_groups_.tolist() == [0, 5, 300]
    barred = RankRegressor(GroupLasso(weights={300: np.inf}), refine=refine).fit(X, y)
    assert barred.coef_[300] == 0


@BOTH
def test_a_group_wider_than_the_rows_is_kept_and_shrunk(refine, rng):
    X = rng.normal(size=(1060, 600))
    X[:, 100:200] += rng.normal(size=(1060, 1))
    y = 2 * X[:, 100:200].mean(axis=1) + rng.normal(size=1060)
    model = RankRegressor(groups=100, refine=refine).fit(X[:60], y[:60])
    assert model.active_groups_.tolist() == [1]
    assert model.score(X[60:], y[60:]) > 0.7


@BOTH
def test_every_storage_gives_one_fit(refine, tmp_path):
    X, y = hidden()
    X = np.round(3 * X).astype(np.int8)
    np.save(tmp_path / "X.npy", X)
    weights = np.random.default_rng(1).uniform(0.5, 2, len(y))
    model = RankRegressor(groups=np.arange(600) % 250, alpha=1, refine=refine, tol=1e-10)
    expected = model.fit(X.astype(float), y, weights).coef_
    assert model.refinement_.added[0] == 300 % 250
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    for stored in mapped, sparse.csc_array(X), da.from_array(X, (70, 170)):
        assert_allclose(model.fit(stored, y, weights).coef_, expected, atol=1e-5)


@BOTH
@pytest.mark.long
def test_x_is_not_copied(refine, rng):
    X = rng.standard_normal((400, 40_000), dtype=np.float32)
    y = X[:, :5].sum(axis=1) + rng.normal(size=400)
    assert peak_bytes(lambda: RankRegressor(refine=refine).fit(X, y))[1] < X.nbytes / 4


def test_a_sparse_truth_among_very_many_columns_is_not_flooded(rng):
    X = rng.standard_normal((300, 30_000), dtype=np.float32)
    model = RankRegressor(refine="grow").fit(X, X[:, :4].sum(axis=1) + rng.normal(size=300))
    assert np.count_nonzero(model.coef_) < 8
    assert_allclose(model.coef_[:4], 1, atol=0.2)


def test_the_false_groups_of_a_crowded_first_stage_are_not_held():
    X, y, truth, _ = datasets.make_regression(covariance="C3", signal="S4", random_state=0)
    model = RankRegressor(refine="grow").fit(X, y)
    before, after = (metrics.model_error(truth, m.coef_, X) for m in (model.first_stage_, model))
    assert len(model.first_stage_.active_groups_) > 100
    assert after < before / 2


@pytest.mark.long
def test_select_finds_what_outliers_hid_from_the_first_stage():
    found = np.zeros(2)
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 1000))
        y = X[:, :5] @ [2, -2, 1.5, -1.5, 1] + rng.normal(0, 0.5, 100) + 30 * (np.arange(100) < 10)
        model = RankRegressor(refine="select").fit(X, y)
        found += [list(m.active_groups_) == [0, 1, 2, 3, 4] for m in (model.first_stage_, model)]
    assert found[0] <= 2
    assert found[1] >= 8


@pytest.mark.parametrize("seed", range(3))
def test_select_keeps_weak_groups_that_the_first_stage_had_right(seed):
    X, y, truth, labels = datasets.make_regression(
        covariance="C2", signal="S2", noise="E6", random_state=seed
    )
    model = RankRegressor(groups=labels, refine="select").fit(X, y - 0.96 * X @ truth)
    assert_array_equal(model.active_groups_, [0, 1, 2, 3])


@BOTH
@pytest.mark.long
def test_pure_noise_is_seldom_fitted(refine):
    rngs = map(np.random.default_rng, range(60))
    data = ((rng.normal(size=(60, 300)), rng.standard_t(2, 60)) for rng in rngs)
    assert sum(RankRegressor(refine=refine).fit(X, y).coef_.any() for X, y in data) <= 9
