"""Steps, precise curves, triples, what lies beyond the range, and the shapes that users declare."""

import numpy as np
import pandas as pd
import pytest
from last_fit import fit_and_capture
from numpy.testing import assert_allclose

from rankgl import RankAdditiveRegressor
from rankgl.scores import Quantile


def error(model, X, truth):
    return np.abs(model.predict(X) - truth).mean()


def tariff(x):
    return 5.0 * np.digitize(x, [2, 5, 7.5])


@pytest.mark.parametrize("options", [{}, {"refine": "select"}, {"monotone": {0: 1}}], ids=str)
def test_steps_are_sharp_and_flat_between(options, rng):
    X, new = rng.uniform(0, 10, (2, 2000, 3))
    y = tariff(X[:, 0]) + np.sin(X[:, 1]) + 0.5 * rng.standard_t(3, 2000)
    model = RankAdditiveRegressor(**options).fit(X, y)
    assert model.terms_[0] == "curve"
    beside = np.add.outer([2, 5, 7.5], [-0.03, 0.03]).ravel()
    assert_allclose(np.diff(model.effect(0, beside).effect), [5, 0, 5, 0, 5], atol=0.2)
    assert error(model, new, tariff(new[:, 0]) + np.sin(new[:, 1])) < 0.08


@pytest.mark.parametrize("jump", [1, 10])
def test_a_band_covers_beside_a_step(jump):
    grid, covered = np.linspace(0.37, 0.43, 61), []
    for seed in range(20):
        x = (rng := np.random.default_rng(seed)).random(2000)
        model = RankAdditiveRegressor().fit(x[:, None], jump * (x > 0.4) + rng.standard_t(3, 2000))
        band, truth = model.effect(0, grid), jump * ((grid > 0.4) - np.mean(x > 0.4))
        covered.append((band.low < truth) & (truth < band.high))
    assert np.mean(covered) >= 0.9


def test_a_smooth_curve_gets_no_step(rng):
    x, grid = rng.random((3000, 1)), np.linspace(0, 1, 5001)
    model = RankAdditiveRegressor().fit(x, np.sin(12 * x[:, 0]) + 0.02 * rng.normal(size=3000))
    assert np.abs(np.diff(model.effect(0, grid).effect)).max() < 1.2 * 12 / 5000


def test_a_band_covers_where_the_noise_is_wide_and_is_narrow_elsewhere():
    grid, covered, widths = np.linspace(0.01, 0.99, 99), [], []
    for seed in range(100, 130):
        x = (rng := np.random.default_rng(seed)).random(600)
        y = 2 * np.sin(6 * x) + np.where(x > 0.75, 3, 0.3) * rng.normal(size=600)
        band = RankAdditiveRegressor().fit(x[:, None], y).effect(0, grid)
        truth = 2 * np.sin(6 * grid) - np.mean(2 * np.sin(6 * x))
        covered.append((band.low < truth) & (truth < band.high))
        widths.append(band.high - band.low)
    assert np.mean(covered, axis=0)[grid > 0.75].mean() >= 0.9
    assert np.median(widths, axis=0)[85] > 3 * np.median(widths, axis=0)[30]


@pytest.mark.parametrize("n", [12, 25, 200])
@pytest.mark.parametrize("curve", [np.square, lambda x: 50 * np.exp(-x / 4)])
def test_few_precise_points_are_fitted_to_about_their_noise(curve, n, rng):
    x, new = np.linspace(0, 10, n), np.linspace(0.1, 9.9, 200)
    model = RankAdditiveRegressor().fit(x[:, None], curve(x) + 0.02 * rng.normal(size=n))
    assert error(model, new[:, None], curve(new)) < 0.04


def test_a_declared_line_goes_on_without_end_alone_and_in_a_pair(rng):
    X = np.c_[rng.uniform(2000, 2010, 500), rng.random(500) < 0.5]
    y = (2 + X[:, 1]) * (X[:, 0] - 2000) + 0.1 * rng.normal(size=500)
    found = RankAdditiveRegressor(linear=[0]).fit(X, y).predict([[1900, 0], [3000, 1]])
    assert_allclose(found, [-200, 3000], rtol=0.01)


@pytest.mark.parametrize("centre", [2, 5, 7])
def test_a_curve_does_not_turn_round_beyond_its_range(centre, rng):
    x = rng.uniform(0, 10, (500, 1))
    model = RankAdditiveRegressor().fit(x, (x[:, 0] - centre) ** 2 + rng.normal(size=500))
    for away in np.linspace(10, 30, 50), np.linspace(0, -20, 50):
        assert np.diff(model.predict(away[:, None])).min() >= 0


def test_a_triple_is_found_named_and_read(rng):
    X, new = (pd.DataFrame(rng.uniform(0, 2, (1500, 5)), columns=[*"abcde"]) for _ in range(2))
    y = X["a"] * X["b"] * X["c"] + 0.05 * rng.normal(size=1500)
    model = RankAdditiveRegressor(refine="select").fit(X, y)
    assert [label for label, kind in model.terms_.items() if kind == "triple"] == [("a", "b", "c")]
    assert error(model, new, new["a"] * new["b"] * new["c"]) < 0.03
    assert_allclose(model.contributions(X).mean(axis=0), 0, atol=1e-10)
    values = [0.2, 1.8], [0.5, 1, 1.5], [0.1]
    band = model.effect(("c", "a", "b"), values)
    truth = np.einsum(
        "i,j,k", *(np.subtract(v, X[c].mean()) for v, c in zip(values, "cab", strict=True))
    )
    assert_allclose(band.effect, truth, atol=0.05)
    assert np.all((band.low < band.effect) & (band.effect < band.high))
    assert model.effect(("b", "c", "a")).effect.ndim == 3
    named = RankAdditiveRegressor(interactions=[("c", "b", "a")]).fit(X, y)
    assert [label for label in named.terms_ if isinstance(label, tuple)] == [("a", "b", "c")]


def wavy(n=1500, seed=0):
    """y rises with the dose and falls with the price on the whole, but not everywhere."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.uniform(0, 3, (n, 3)), columns=["dose", "price", "age"])
    X["site"] = rng.choice([*"abc"], n)
    X.loc[::20, ["dose", "age"]] = np.nan
    dose, price, age = X.iloc[:, :3].fillna(1).to_numpy().T
    truth = dose * (np.sin(2 * age) + 0.7 + (X["site"] == "b")) + np.sin(5 * dose)
    return X, truth + (2.5 - price) * (dose - 0.2) + np.cos(4 * price) + 0.3 * rng.standard_t(3, n)


@pytest.mark.parametrize(
    "options",
    [{}, {"refine": "select"}, {"scores": Quantile(0.8)}, {"linear": ["dose", "age"]}],
    ids=str,
)
def test_the_whole_prediction_is_monotone_with_pairs_and_beyond_the_range(options):
    signs, (X, y) = {"dose": 1, "price": -1}, wavy()
    model = RankAdditiveRegressor(monotone=signs, **options).fit(X, y)
    assert model.result_.converged
    assert {("dose", "age"), ("dose", "price")} <= model.terms_.keys()
    others, grid = wavy(60, 1)[0], np.r_[-1e3, np.linspace(-3, 6, 700), 1e3]
    others.iloc[:30, :3] = others.iloc[:30, :3] * 6 - 8
    others.loc[::7, "site"] = "new"
    for column, sign in signs.items():
        rows = others.loc[others.index.repeat(len(grid))].assign(**{column: np.tile(grid, 60)})
        assert np.min(sign * np.diff(model.predict(rows).reshape(60, -1))) > -1e-9
        assert np.min(sign * np.diff(model.effect(column, grid).effect)) > -1e-9


def test_the_last_fit_under_signs_is_certified_by_an_independent_bound():
    """The triple's third column is not monotone, and has no effect of its own."""
    X = np.random.default_rng(0).uniform(0, 1, (400, 4))
    y = 9 * X[:, 0] * X[:, 1] * (1 + np.sin(6 * X[:, 2])) - 2.25 * np.sin(6 * X[:, 2])
    y += X[:, 3] + np.random.default_rng(1).normal(size=400)
    options = {"monotone": {0: 1, 1: 1}, "linear": [2], "interactions": [(0, 1, 2)]}
    reference, result = fit_and_capture(model := RankAdditiveRegressor(**options, tol=1e-6), X, y)
    assert (0, 1, 2) in model.terms_
    assert model.terms_.get(2) != "curve"
    objective = reference.objective(result.coef)
    assert result.coef.min() >= 0
    assert objective - reference.lower_bound(result.dual_coef) <= 1.001e-6 * objective
    assert np.ptp(model.predict(X) - reference.X @ result.coef) < 1e-9


def test_a_true_sign_costs_no_accuracy_and_a_false_one_drops_the_column(rng):
    X, new = rng.uniform(0, 2, (2, 1000, 3))

    def truth(X):
        return np.sqrt(X[:, 0]) * (2 + np.sin(2 * X[:, 1])) + np.maximum(X[:, 2] - 1, 0)

    y = truth(X) + 0.5 * rng.standard_t(3, 1000)
    free, signed, wrong = (
        RankAdditiveRegressor(monotone=own).fit(X, y) for own in (None, {0: 1, 2: 1}, {0: -1})
    )
    assert error(signed, new, truth(new)) < 1.1 * error(free, new, truth(new))
    assert np.ptp(wrong.predict(np.c_[new[:, :1], np.ones((1000, 2))])) < 0.1


def test_an_ordered_factor_can_be_monotone(rng):
    grades, codes = ["poor", "fair", "good", "best"], np.arange(400) % 4
    X = pd.DataFrame({"grade": pd.Categorical.from_codes(codes, grades, ordered=True)})
    y = np.array([0, 5, 4, 9])[codes] + 0.3 * rng.normal(size=400)
    found = RankAdditiveRegressor(monotone={"grade": 1}).fit(X, y).predict(X[:4])
    assert_allclose(found, [0, 4.5, 4.5, 9], atol=0.15)
    assert np.diff(found).min() > -1e-9


@pytest.mark.parametrize("whole", [False, True])
def test_a_cyclic_effect_repeats_and_joins_up_alone_and_in_a_pair(whole, rng):
    def truth(X):
        return (2 + X[:, 1]) * np.exp(np.sin(2 * np.pi * X[:, 0] / 24))

    X = np.c_[rng.integers(0, 72, 1500) if whole else rng.uniform(0, 72, 1500), rng.random(1500)]
    model = RankAdditiveRegressor(cyclic={0: 24}).fit(X, truth(X) + 0.2 * rng.normal(size=1500))
    new = np.c_[np.linspace(-24, 24, 2001), np.full(2001, 0.9)]
    assert model.terms_[0, 1] == "pair"
    assert error(model, new, truth(new)) < 0.06
    assert_allclose(model.predict(new + np.array([2400, 0])), model.predict(new), atol=1e-9)
    assert np.abs(np.diff(model.predict(new))).max() < 0.04


@pytest.mark.parametrize("period", [7, pd.Timedelta(weeks=1), np.timedelta64(168, "h")], ids=str)
def test_a_date_takes_its_period_in_days_or_as_a_duration(period, rng):
    days = pd.DataFrame({"day": pd.date_range("2020", periods=500)})
    weekend = 3.0 * (days["day"].dt.day_of_week > 4)
    model = RankAdditiveRegressor(cyclic={"day": period})
    model.fit(days[:400], weekend[:400] + 0.3 * rng.normal(size=400))
    assert error(model, days[400:], weekend[400:]) < 0.06


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"monotone": ["dose"]}, "monotone must be a dict"),
        ({"monotone": {"dose": "up"}}, "give 'dose' 1 to rise or -1 to fall"),
        ({"monotone": {"dose": 2}}, "give 'dose' 1 to rise"),
        ({"monotone": {"size": 1}}, "monotone has 'size', and X has no such column"),
        ({"monotone": {"site": 1}}, "'site', whose levels have no order"),
        ({"cyclic": {"site": 3}}, "'site', which is a factor"),
        ({"cyclic": {"age": 0}}, "period of 'age' must be"),
        ({"cyclic": {"age": pd.Timedelta(days=1)}}, "period of 'age' must be"),
        ({"cyclic": {"age": 2}, "monotone": {"age": 1}}, "both cyclic and monotone"),
        ({"cyclic": {"age": 2}, "linear": ["age"]}, "both cyclic and linear"),
    ],
)
def test_a_shape_that_cannot_be(options, words):
    with pytest.raises(ValueError, match=words):
        RankAdditiveRegressor(**options).fit(*wavy(100))
