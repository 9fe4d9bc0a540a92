"""The labels that pandas attaches to columns, groups, weights and rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GroupKFold
from sklearn.preprocessing import PolynomialFeatures

from rankgl import ByVariable, RankRegressor, RankRegressorCV
from rankgl.penalties import L1, GroupLasso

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


def test_rows_in_another_order_are_matched_by_position_with_a_warning():
    moved = X.sort_values("c")
    with pytest.warns(UserWarning, match=r"index of y .* y\.loc\[X\.index\]"):
        model = RankRegressor().fit(moved, y)
    assert_array_equal(model.coef_, RankRegressor().fit(moved, y.to_numpy()).coef_)
    with pytest.warns(UserWarning, match="index of sample_weight"):
        RankRegressor().fit(moved, y[moved.index], X["d"].abs())
    with pytest.warns(UserWarning, match="index of groups"):
        RankRegressorCV(alphas=2, cv=GroupKFold(2)).fit(moved, y[moved.index], groups=X["d"] > 0)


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
