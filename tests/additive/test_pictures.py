"""``plot.effects`` draws the model's own numbers, under the user's names."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

from rankgl import RankAdditiveRegressor, RankRegressor, plot

RNG = np.random.default_rng(0)
N = 1500
X = pd.DataFrame(
    {
        "cost $ in $": np.exp(RNG.normal(3, 1.2, N)),
        "u": RNG.normal(size=N),
        "v": np.where(RNG.random(N) < 0.1, np.nan, RNG.normal(size=N)),
        "kind": RNG.choice(["_a", "b", "c"], N),
        "town": RNG.choice([f"town {k}" for k in range(30)], N),
        "day": pd.Timestamp("2020") + pd.to_timedelta(RNG.integers(0, 900, N), "D"),
    }
)
SIGNS, TOWNS = np.where(X["kind"] == "b", 2, -1), np.sin(X["town"].str[5:].astype(int))
Y = np.log(X["cost $ in $"]) + X["u"] * (X["v"].fillna(0) + SIGNS) + X["v"].fillna(2)
Y += TOWNS * (2 + SIGNS) + X["day"].dt.year + 0.2 * RNG.normal(size=N)
MODEL = RankAdditiveRegressor(refine="select").fit(X, Y)


@pytest.fixture(autouse=True)
def _figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_a_panel_for_each_term_renders():
    axes = plot.effects(MODEL, X, Y)
    axes[0].figure.canvas.draw()
    labels = [label if isinstance(label, tuple) else (label,) for label in MODEL.terms_]
    titles = [" \N{MULTIPLICATION SIGN} ".join(label).replace("$", r"\$") for label in labels]
    assert [ax.get_title("left") for ax in axes] == titles


def test_a_curve_its_partial_residuals_and_its_empty_cells():
    (ax,) = plot.effects(MODEL, X, Y, terms="v")
    curve, empty = ax.lines[1:]
    assert_allclose(curve.get_ydata(), MODEL.effect("v", curve.get_xdata()).effect)
    assert_allclose(empty.get_ydata(), MODEL.effect("v", [None]).effect)
    (dots,) = (own.get_offsets() for own in ax.collections if isinstance(own, PathCollection))
    partial = MODEL.effect("v", X["v"]).effect + Y - MODEL.predict(X)
    wanted = np.c_[X["v"], partial][X["v"].notna()]
    assert_allclose(dots[dots[:, 0].argsort()], wanted[wanted[:, 0].argsort()], atol=1e-9)


def test_dates_and_a_long_tail():
    days, costs = plot.effects(MODEL, terms=["day", "cost $ in $"])
    assert_allclose(days.lines[1].get_xdata()[0], date2num(X["day"].min()))
    assert (days.get_xscale(), costs.get_xscale()) == ("linear", "symlog")


def test_a_large_factor_shows_its_commonest_levels_by_effect():
    (ax,) = plot.effects(MODEL, terms=["town"])
    shown = [label.get_text() for label in ax.get_yticklabels()]
    counts = X["town"].value_counts()
    assert counts[shown].min() >= counts.drop(shown).max()
    assert ax.get_ylabel() == "20 commonest of 30"
    assert_allclose(ax.lines[1].get_xdata(), np.sort(MODEL.effect("town", shown).effect)[::-1])


def test_a_pair_is_a_curve_for_each_level():
    (ax,) = plot.effects(MODEL, terms=("kind", "u"))
    assert [text.get_text().strip() for text in ax.get_legend().texts] == ["_a", "b", "c"]
    for level, line in zip(["_a", "b", "c"], ax.lines[1:], strict=True):
        wanted = MODEL.effect(("u", "kind"), (line.get_xdata(), [level])).effect[:, 0]
        assert_allclose(line.get_ydata(), wanted)


def test_maps_of_two_numbers_and_of_two_factors():
    numbers, factors = plot.effects(MODEL, terms=[("u", "v"), ("kind", "town")])
    (mesh,) = (own for own in numbers.collections if isinstance(own, QuadMesh))
    tiles = mesh.get_array()
    quarter = len(tiles) // 4
    assert tiles[quarter, quarter] > 0 > tiles[quarter, -quarter]
    kinds, towns = (
        [t.get_text().strip() for t in axis.get_ticklabels()]
        for axis in (factors.xaxis, factors.yaxis)
    )
    wanted = MODEL.effect(("town", "kind"), (towns, kinds)).effect
    assert_allclose(factors.collections[0].get_array(), wanted)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((RankRegressor(),), "must be a RankAdditiveRegressor"),
        ((RankAdditiveRegressor(),), "not fitted"),
        ((MODEL, X), "both X and y"),
        ((MODEL, None, None, ["w"]), "no term 'w'"),
        ((RankAdditiveRegressor().fit(X, np.ones(N)),), "no term to draw"),
    ],
)
def test_refusals_open_no_figure(arguments, words):
    with pytest.raises(ValueError, match=words):
        plot.effects(*arguments)
    assert not pyplot.get_fignums()


def test_the_other_pictures_take_it_or_refuse_clearly():
    dots = sum(len(own.get_offsets()) for own in plot.residuals(MODEL, X, Y).collections)
    assert dots == N
    with pytest.raises(ValueError, match="must be a linear"):
        plot.outliers(MODEL, X, Y)


def test_quantiles_along_a_number_are_those_of_the_given_row():
    ax = plot.quantiles(MODEL, X[:1], column="u", quantiles=[0.9, 0.1])
    upper, lower = ax.lines
    rows = X.iloc[[0] * len(upper.get_xdata())].assign(u=upper.get_xdata())
    expected = MODEL.predict_quantiles(rows, [0.1, 0.9])
    assert_allclose(np.c_[lower.get_ydata(), upper.get_ydata()], expected)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["0.9", "0.1"]


@pytest.mark.parametrize("column", ["cost $ in $", "day", "kind", "town", 2])
def test_nine_in_ten_drawn_rows_lie_between_the_outer_quantiles(column):
    ax = plot.quantiles(MODEL, X, Y, column=column)
    ax.figure.canvas.draw()
    (points,) = (own for own in ax.collections if isinstance(own, PathCollection))
    x, y = points.get_offsets().T
    ends = (line.get_xydata() for line in (ax.lines[-1], ax.lines[0]))
    low, high = (np.interp(x, *own[~np.isnan(own[:, 0])].T) for own in ends)
    assert 0.88 < np.mean((low < y) & (y < high)) < 0.97


def test_quantiles_need_a_column_that_the_model_uses():
    with pytest.raises(ValueError, match=r"uses no column 'age'\. It uses 'cost"):
        plot.quantiles(MODEL, X, column="age")
