"""Effects that a fit misses because of scale or of ties, and the summary of an empty fit."""

import re
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from rankgl import RankRegressor, RankRegressorCV, alpha_max, simulate_alpha
from rankgl.penalties import L1, SparseGroupLasso

N = 400


def one_warning(model, X, y, match, **arguments):
    with pytest.warns(UserWarning, match=match) as caught:
        model.fit(X, y, **arguments)
    assert [warning.filename for warning in caught] == [__file__]
    return model


def note(model):
    return " ".join(model.summary().note.split())


def table(seed=0):
    rng = np.random.default_rng(seed)
    columns = {"age": rng.normal(50, 15, N), "weight": rng.normal(80, 20, N)}
    columns |= {"treated": rng.integers(2, size=N), "site": rng.choice([*"abcdefgh"], N)}
    return pd.DataFrame(columns), rng.standard_t(3, N)


@pytest.mark.parametrize("cause", ["treated", "site"])
@pytest.mark.parametrize(
    "model",
    [
        RankRegressor(),
        RankRegressor(SparseGroupLasso(), scores="normal"),
        RankRegressor(refine="scad"),
        RankRegressorCV(alphas=3, alpha_min_ratio=0.7),
    ],
    ids=repr,
)
def test_a_narrow_group_with_a_clear_effect_is_named(model, cause):
    X, noise = table()
    y = 0.3 * X["age"] + 8 * X[cause].isin([1, "a", "b", "c"]) + noise
    one_warning(model, X, y, f"leaves out '{cause}' because.*'weight'.*standardize=True")
    assert cause not in model.active_groups_
    assert "because of scale" in note(model)
    assert cause in RankRegressor(standardize=True).fit(X, y).active_groups_


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array, lambda X: da.from_array(X, 150)])
@pytest.mark.parametrize("unit", [1, 1e-120, 1e120])
def test_a_wild_cell_changes_neither_the_fit_nor_the_passes(rng, store, unit):
    X = rng.normal(size=(N, 6))
    y = X[:, 2] + rng.normal(size=N)
    clean = RankRegressor().fit(store(X * unit), rng.normal(size=N))
    X[0, 5] = 500
    model = one_warning(RankRegressor(), store(X * unit), y, "leaves out 2 because.*such as 5")
    assert not model.coef_.any()
    assert model.result_.total_passes <= clean.result_.total_passes + 1 / 3  # columns taken again


def test_the_evidence_is_pooled_over_batches_of_draws(monkeypatch):
    monkeypatch.setattr("rankgl._tuning.simulation._SMALL_BATCH", 5000)
    X, noise = table()
    one_warning(RankRegressor(), X, X["treated"] * 2 + noise, "leaves out 'treated' because")


def test_mixed_scales_without_an_effect_seldom_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for X, noise in map(table, range(100)):
            RankRegressor().fit(X, 0.2 * X["age"] + noise)
    assert len(caught) <= 1


def test_a_chosen_alpha_or_weight_is_not_doubted(rng):
    X = rng.normal(size=(N, 4))
    y = X[:, 0] + rng.normal(size=N)
    assert not RankRegressor(L1([100, 1, 1, 1])).fit(X, y).coef_[0]
    assert not RankRegressor(alpha=2).fit(X * [1, 50, 1, 1], y).coef_[0]


def test_units_far_apart_warn_even_without_y(rng):
    X = rng.normal(size=(N, 3)) * [1, 1, 1000]
    with pytest.warns(UserWarning, match="very different units"):
        simulate_alpha(X)
    one_warning(RankRegressor(), X, X[:, 0], "leaves out 0")


def tied(kind, effect, n=1500):
    rng = np.random.default_rng(1)
    X = rng.integers(2, size=(n, 3)).astype(float)
    latent = effect * X[:, 1] + rng.normal(size=n)
    responses = {
        "ratings": np.clip(np.round(3 + latent), 1, 5),
        "counts": rng.poisson(np.exp(effect * X[:, 1] - 0.5)),
        "zeros": np.maximum(latent - 1, 0),
    }
    return X, responses[kind]


KINDS = pytest.mark.parametrize("kind", ["ratings", "counts", "zeros"])


@KINDS
@pytest.mark.parametrize(
    "model",
    [
        RankRegressor(),
        RankRegressor(alpha=0),
        RankRegressor(L1([1, 0, 1])),
        RankRegressorCV(alphas=3),
    ],
    ids=repr,
)
def test_ties_that_pin_a_slope_name_jitter_which_frees_it(model, kind):
    X, y = tied(kind, 0.45)
    assert stats.mannwhitneyu(y[X[:, 1] > 0], y[X[:, 1] == 0]).pvalue < 1e-8
    one_warning(model.set_params(jitter=None), X, y, "Ties in y pin the slopes of 1 to 0.*jitter")
    assert abs(model.coef_[1]) < 1e-4
    assert model.summary().inference is None
    width = float(re.search(r"jitter=([\d.]*\d)", note(model))[1])
    assert width == 1 or kind == "zeros"
    assert model.set_params(jitter=width).fit(X, y).coef_[1] > 0.01


@KINDS
def test_ties_without_an_effect_are_quiet_and_give_no_shrunken_interval(kind):
    X, y = tied(kind, 0)
    RankRegressor().fit(X, y)
    model = RankRegressor(alpha=0).fit(X, y)
    assert model.summary().inference is None
    assert "jitter" in note(model)


def test_jitter_recovers_the_shift_in_ratings():
    X, y = tied("ratings", 0.4, n=4000)
    kept = y.copy()
    model, again, other = (
        RankRegressor(alpha=0, jitter=1, random_state=seed).fit(X, y) for seed in (0, 0, 1)
    )
    low, high = model.summary().inference.intervals()[2]
    assert 0.25 < low < y[X[:, 1] > 0].mean() - y[X[:, 1] == 0].mean() < high < 0.55
    assert_array_equal(model.coef_, again.coef_)
    assert model.coef_[1] != other.coef_[1]
    assert_array_equal(y, kept)


@pytest.mark.parametrize("jitter", [-1, np.nan, "1", True])
def test_a_bad_jitter(jitter):
    with pytest.raises(ValueError, match="jitter must be"):
        RankRegressor(jitter=jitter).fit(*tied("ratings", 0, n=20))


@pytest.mark.parametrize(("alpha", "reason"), [("auto", "pure noise"), (5.0, "the given alpha")])
def test_an_empty_summary_says_why_and_who_came_closest(rng, alpha, reason):
    X, y = pd.DataFrame(rng.normal(size=(60, 5)), columns=[*"abcde"]), rng.normal(size=60)
    model = RankRegressor(alpha=alpha).fit(X, y)
    entries = pd.Series({name: alpha_max(X[[name]], y) for name in X}).nlargest(3)
    closest = re.findall(r"'(\w)' \((\d+)%\)", note(model))
    assert re.match(f"The model is empty: .*{reason}", note(model))
    assert [name for name, _ in closest] == entries.index.tolist()
    assert_allclose([int(share) for _, share in closest], 100 * entries / model.alpha_, atol=0.51)


def test_other_summaries_of_emptiness(rng):
    X = rng.normal(size=(60, 3))
    assert "y is constant" in note(RankRegressor().fit(X, np.ones(60)))
    assert "No penalized group" in note(RankRegressor(L1([0, 1, 1]), alpha=9).fit(X, X.sum(axis=1)))
    assert "empty" not in note(RankRegressor().fit(X, X[:, 0]))
