"""The labels that pandas attaches to columns, groups, weights and rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold
from sklearn.preprocessing import PolynomialFeatures

from rankgl import (
    ByVariable,
    RankAdditiveRegressor,
    RankRegressor,
    RankRegressorCV,
    group_tests,
    metrics,
)
from rankgl.penalties import L1, GroupLasso, OverlappingGroupLasso

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(100, 4)), columns=[*"abcd"])
y = 3 * X["a"] - 2 * X["b"] + RNG.normal(size=100)


def test_a_series_of_groups_goes_by_name():
    groups = pd.Series({"c": "noise", "a": "signal", "d": "noise", "b": "signal"})
    model = RankRegressor(groups=groups).fit(X, y)
    assert model.active_groups_.tolist() == ["signal"]
    assert_array_equal(model.coef_, RankRegressor(groups=2).fit(X, y).coef_)
    with pytest.raises(ValueError, match="no entry for 'b'"):
        RankRegressor(groups=groups.rename({"b": "e"})).fit(X, y)


def test_integer_names_are_names():
    frame = X.set_axis([3, 1, 2, 0], axis=1)
    model = RankRegressor().fit(frame, y)
    assert model.active_groups_.tolist() == [3, 1]
    assert RankRegressor(L1({3: np.inf})).fit(frame, y).coef_[0] == 0
    assert RankRegressor(groups={"both": [3, 1]}).fit(frame, y).active_groups_.tolist() == ["both"]
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(frame[[0, 1, 2, 3]])


def test_rows_in_another_order_are_refused():
    moved = X.sort_values("c")
    model, aligned = RankRegressor().fit(X, y), y[moved.index]
    calls = [
        ("y", lambda: RankRegressor().fit(moved, y)),
        ("y", lambda: model.score(moved, y)),
        ("y", lambda: metrics.rank_loss(model, moved, y)),
        ("y", lambda: group_tests(moved, y)),
        ("sample_weight", lambda: RankRegressor().fit(moved, aligned, X["d"].abs())),
        (
            "groups",
            lambda: RankRegressorCV(cv=GroupKFold(2)).fit(moved, aligned, groups=X["d"] > 0),
        ),
    ]
    for name, call in calls:
        with pytest.raises(ValueError, match=rf"index of {name} .* {name}\.loc\[X\.index\]"):
            call()


def test_a_factors_weight_goes_to_each_level():
    frame = X.assign(f=["u", "v"] * 50)
    spread, single = (
        RankRegressor(L1(weights)).fit(frame, y)
        for weights in ([1, 2, 1, 1, 0], [1, 2, 1, 1, 0, 0])
    )
    assert spread.coef_[4] != 0
    assert_array_equal(spread.coef_, single.coef_)


def test_listed_groups_keep_the_order_of_their_listing():
    groups = {"second": ["b"], "first": ["a"], "rest": ["c", "d"]}
    assert RankRegressor(groups=groups).fit(X, y).active_groups_.tolist() == ["second", "first"]
    model = RankRegressor(GroupLasso(groups, [np.inf, 1, 1])).fit(X, y)
    assert_allclose(model.coef_[1], 0)


def test_powers_go_with_their_variable_and_products_with_their_own():
    names = PolynomialFeatures(3, include_bias=False).fit(X[["a", "b"]]).get_feature_names_out()
    found = list(map(ByVariable(["a", "b"]), names))
    assert found == ["a", "b", "a", "a b", "b", "a", "a b", "a b", "b"]


@pytest.mark.parametrize(
    ("header", "message"),
    [([1, 2, 4, 5], "lists 3 in group.*integer names"), ([*"1245"], "1 could mean.*'1', or '2'")],
)
def test_integers_that_name_columns_are_never_read_as_positions(header, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(groups={"set": [1, 2, 3]}).fit(X.set_axis(header, axis=1), y)
    with pytest.raises(ValueError, match="linear has 0"):
        RankAdditiveRegressor(linear=[0]).fit(X.set_axis([1, 2, 4, 5], axis=1), y)


def test_integers_that_cannot_be_positions_are_names():
    frame = X.set_axis(["101", "102", "103", "104"], axis=1)
    model = RankRegressor(groups={"set": [101, 102]}).fit(frame, y)
    assert_array_equal(model.coef_, RankRegressor(groups={"set": ["a", "b"]}).fit(X, y).coef_)
    with pytest.raises(ValueError, match="lists 999 in group 'set'"):
        RankRegressor(groups={"set": [101, 999]}).fit(frame, y)


@pytest.mark.parametrize("penalty", [GroupLasso, OverlappingGroupLasso])
def test_a_series_of_sets_keeps_its_names(penalty):
    sets = {"noise": ["c", "d"], "signal": ["a", "b"]}
    model = RankRegressor(penalty(pd.Series(sets))).fit(X, y)
    assert model.active_groups_.tolist() == ["signal"]
    assert_array_equal(model.coef_, RankRegressor(penalty(sets)).fit(X, y).coef_)


def test_absent_genes_are_all_listed_and_the_recipe_drops_them():
    sets = {"signal": ["a", "b", "u"], "noise": ["c", "v", "u"], "gone": ["w"]}
    with pytest.raises(ValueError, match="X lacks 3: 'u', 'v', 'w'") as caught:
        RankRegressor(OverlappingGroupLasso(sets)).fit(X, y)
    recipe, header = str(caught.value).split("dict of sets: ")[1][:-1].split(", with header = ")
    kept = eval(recipe, {"sets": sets, "header": eval(header, {"X": X})})
    assert kept == {"signal": ["a", "b"], "noise": ["c"]}


def test_the_values_of_a_dict_with_a_second_stage():
    groups = {"signal": [0, 1], "noise": [2, 3]}.values()
    found, expected = (RankRegressor(groups=g, refine="grow").fit(X, y) for g in (groups, 2))
    assert_array_equal(found.coef_, expected.coef_)


def test_a_multiindex_on_a_vector_goes_by_position():
    index, weights = pd.MultiIndex.from_product([range(25), range(4)]), 1 + np.arange(100) % 3
    indexed_y, indexed_weights = (pd.Series(np.asarray(own), index) for own in (y, weights))
    assert_array_equal(
        RankRegressor().fit(X, indexed_y, indexed_weights).coef_,
        RankRegressor().fit(X, y, weights).coef_,
    )
    labels = index.get_level_values(0).to_numpy()
    found, expected = (group_tests(X, y, clusters=c) for c in (pd.Series(labels, index), labels))
    assert_array_equal(found.p_values, expected.p_values)


@pytest.mark.parametrize(
    "header", [[np.str_("a"), "b", "c", np.str_("d")], ["schema", "column_names", "c", "d"]]
)
def test_odd_headers(header):
    frame = X.set_axis(pd.Index(header, dtype=object), axis=1)
    model = RankRegressor().fit(frame, y)
    assert model.active_groups_.tolist() == header[:2]
    plain = X.set_axis([*"abcd"], axis=1)  # older pandas copies it in another memory order
    assert_array_equal(model.predict(frame), RankRegressor().fit(plain, y).predict(plain))
