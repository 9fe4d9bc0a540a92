"""Real data sets, from the folder that RANKGL_DATA names."""

import pandas as pd
import polars as pl
import pytest
from conic import assert_matches_clarabel
from numpy.testing import assert_allclose
from reference import Reference, assert_certified
from sklearn.preprocessing import PolynomialFeatures, scale

from rankgl import RankRegressor


def table(folder, name):
    values = pd.read_csv(folder / f"{name}.csv").to_numpy(dtype=float)
    return values[:, :-1], values[:, -1]


@pytest.mark.parametrize("name", ["birthwt", "bardet", "topgear", "gasoline"])
def test_grouped_data_agree_with_clarabel(data_folder, name):
    X, y = table(data_folder, name)
    labels = pd.read_csv(data_folder / f"{name}.groups.csv")["group"]
    model = RankRegressor(groups=labels).fit(scale(X), y)
    problem = Reference(scale(X), y, model.alpha_, labels)
    assert len(model.active_groups_)
    assert_certified(problem, model.result_)
    assert_matches_clarabel(problem, model.result_)


@pytest.mark.parametrize(("name", "degree"), [("baseball", 5), ("concrete", 7), ("wizmir", 7)])
@pytest.mark.parametrize("tol", [1e-6, 1e-9])
@pytest.mark.long
def test_polynomial_expansions(data_folder, name, degree, tol):
    X, y = table(data_folder, name)
    X = PolynomialFeatures(degree, include_bias=False).fit_transform(X)
    model = RankRegressor("l1", jitter=None, leverage=None, tol=tol).fit(X, y)
    assert_certified(Reference(X, y, model.alpha_, standardize=True), model.result_, tol)


def test_ames(data_folder):
    frame = pd.read_csv(data_folder / "ames_raw.csv", keep_default_na=False, na_values=[""])
    y = frame.pop(frame.columns[-1])
    with pytest.raises(ValueError, match="27 column") as refusal:
        RankRegressor(unknown="error").fit(frame, y)
    assert all(repr(name) in str(refusal.value) for name in frame.columns[frame.isna().any()])

    frame = frame.fillna(frame.median(numeric_only=True)).fillna("missing")
    frame["Sale_Type"] = frame["Sale_Type"].str.strip()
    model = RankRegressor(standardize=True).fit(frame, y)
    assert {"Neighborhood", "Gr_Liv_Area", "Overall_Qual"} <= set(model.active_groups_)
    coded = pd.get_dummies(frame, prefix_sep="=")[list(model.named_coef_)]
    labels = [name.split("=")[0] for name in coded]
    assert_certified(Reference(coded, y, model.alpha_, labels, standardize=True), model.result_)
    twin = RankRegressor(standardize=True).fit(pl.DataFrame(frame.to_dict("list")), y)
    assert_allclose(twin.coef_, model.coef_)
