"""Reading an additive model: contributions, effects, bands and the summary."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rankgl import RankAdditiveRegressor
from rankgl._additive.elimination import log_tail

RNG = np.random.default_rng(0)
N = 1500
FRAME = pd.DataFrame(
    {
        "age": RNG.uniform(20, 80, N),
        "dose": RNG.uniform(0, 4, N),
        "site": pd.Categorical(RNG.choice(["low", "mid", "high"], N), ["low", "mid", "high"]),
        "day": pd.Timestamp("2020") + pd.to_timedelta(RNG.integers(0, 1000, N), "D"),
    }
)
SLOPES = FRAME["site"].map({"low": 0, "mid": 1, "high": 2}).to_numpy(float)
DAYS = (FRAME["day"] - pd.Timestamp("2020")).dt.days
Y = 3 * np.sin(FRAME["age"] / 10) + SLOPES * FRAME["dose"] + DAYS / 500 + 0.3 * RNG.normal(size=N)
MODEL = RankAdditiveRegressor(refine="select").fit(FRAME, Y)


def test_terms_come_by_importance_and_add_up_to_the_prediction():
    kinds = {
        "age": "curve",
        "site": "factor",
        "dose": "line",
        ("dose", "site"): "pair",
        "day": "line",
    }
    assert list(MODEL.terms_.items()) == list(kinds.items())
    parts, rows = MODEL.contributions(FRAME), MODEL.summary().terms
    assert_allclose(parts.sum(axis=1) + MODEL.intercept_, MODEL.predict(FRAME))
    assert_allclose(parts.mean(axis=0), 0, atol=1e-10)
    assert [(row.label, row.kind) for row in rows] == list(kinds.items())
    assert_allclose([row.importance for row in rows], np.abs(parts).mean(axis=0))
    assert_allclose([row.df for row in rows[1:3]], [2, 1], atol=0.05)
    assert "dose:site    pair" in str(MODEL.summary())


def test_an_effect_at_a_rows_values_is_its_contribution():
    rows = FRAME.iloc[:20]
    for term, part in zip(MODEL.terms_, MODEL.contributions(rows).T, strict=True):
        if isinstance(term, tuple):
            found = MODEL.effect(term, tuple(rows[name] for name in term)).effect.diagonal()
        else:
            found = MODEL.effect(term, rows[term]).effect
        assert_allclose(found, part)


def test_default_values_are_in_the_users_units():
    assert MODEL.effect("site").values.tolist() == ["low", "mid", "high"]
    days = MODEL.effect("day").values
    assert (days[0], days[-1]) == (FRAME["day"].min(), FRAME["day"].max())
    ages = MODEL.effect("age").values
    assert (ages[0], ages[-1]) == (FRAME["age"].min(), FRAME["age"].max())
    pair, turned = MODEL.effect(("dose", "site")), MODEL.effect(("site", "dose"))
    assert pair.effect.shape == (len(pair.values[0]), 3)
    assert turned.values[0].tolist() == ["low", "mid", "high"]
    assert_allclose(turned.low, pair.low.T)


def test_a_curve_shows_its_columns_whole_effect():
    assert_allclose(np.diff(MODEL.effect("dose", [1, 3]).effect), 2 * SLOPES.mean(), atol=0.05)
    assert_allclose(np.diff(MODEL.effect("site").effect), FRAME["dose"].mean(), atol=0.08)


def test_a_pair_of_correlated_columns_keeps_no_margin(rng):
    """Their product is mostly a bowl in each, which the curves must show."""
    X = rng.normal(size=(3000, 2)) @ [[1, 0.8], [0, 0.6]]
    model = RankAdditiveRegressor().fit(X, X.prod(axis=1) + 0.2 * rng.normal(size=3000))
    pair = pd.Series(model.contributions(X)[:, list(model.terms_).index((0, 1))])
    assert pair.std() < 0.3 * X.prod(axis=1).std()
    for column in X.T:
        assert (
            pair.groupby(pd.qcut(column, 8), observed=True).mean().abs().max() < 0.15 * pair.std()
        )


def test_a_pair_adds_nothing_where_one_of_its_columns_is_unknown():
    effect = MODEL.effect(("dose", "site"), ([0, np.nan], ["high", "new", None])).effect
    assert_allclose(effect != 0, [[1, 0, 0], [0, 0, 0]])


def test_beyond_the_range_a_term_goes_straight_and_then_stays_level():
    top, span = FRAME["dose"].max(), np.ptp(FRAME["dose"])
    effect = MODEL.effect("dose", top + span * np.array([-0.5, 0, 0.5, 1, 1e9])).effect
    assert_allclose(np.diff(effect), np.array([1, 1, 0, 0]) * (effect[1] - effect[0]), atol=1e-12)
    curve = MODEL.effect("age", [-1e9, 1e9]).effect
    assert np.abs(curve).max() < 2 * np.ptp(MODEL.effect("age").effect)


def test_the_band_of_a_line_is_the_classical_one(rng):
    x = rng.normal(size=(12_000, 1))
    band = (
        RankAdditiveRegressor(linear=[0]).fit(x, x[:, 0] + rng.normal(size=12_000)).effect(0, [2])
    )
    # Under normal errors tau is the root of pi / 3.
    error = np.sqrt(np.pi / 3 / 12_000) * (2 - x.mean()) / x.std()
    assert_allclose(band.high - band.effect, 1.96 * error, rtol=0.04)


def test_bands_cover_a_curve_and_a_pair_without_being_far_too_wide():
    grid, ratios = np.linspace(-1.9, 1.9, 20), {0: [], (1, 2): []}
    for seed in range(20):
        rng = np.random.default_rng(seed)
        X = rng.uniform(-2, 2, (400, 4))
        model = RankAdditiveRegressor().fit(
            X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + rng.standard_t(3, 400)
        )
        product = np.outer(grid - X[:, 1].mean(), grid - X[:, 2].mean())
        curve = np.sin(2 * grid) - np.sin(2 * X[:, 0]).mean()
        for term, values, truth in (0, grid, curve), ((1, 2), (grid, grid), product):
            band = model.effect(term, values)
            ratios[term].append(np.abs(band.effect - truth) / (band.high - band.effect))
    for own in map(np.array, ratios.values()):
        assert np.mean(own <= 1) >= 0.9
        assert np.mean(own <= 0.5) < 0.9


@pytest.mark.parametrize(
    ("term", "values", "words"),
    [
        ("height", None, "no term 'height'. Its terms are 'age'"),
        (("age", "day"), None, "no term"),
        ("age", ["old"], "must be numbers"),
        ("day", [3], "must be dates"),
        ("age", [[1, 2]], "flat"),
        (("dose", "site"), [1, 2, 3], "tuple of two"),
    ],
)
def test_a_wrong_request(term, values, words):
    with pytest.raises(ValueError, match=words):
        MODEL.effect(term, values)


@pytest.mark.parametrize("df", [1, 4, 60])
@pytest.mark.parametrize("p", [0.05, 1e-4, 1e-30])
def test_the_tail_of_a_chi_square(df, p):
    assert_allclose(log_tail(3 * stats.chi2.isf(p, df), np.full(df, 3.0)), np.log(p), atol=0.15)


def test_the_tail_under_uneven_weights(rng):
    weights = 1 / np.arange(1, 9) ** 2
    value = np.quantile(rng.normal(size=(400_000, 8)) ** 2 @ weights, 0.999)
    assert_allclose(log_tail(value, weights), np.log(0.001), atol=0.2)
