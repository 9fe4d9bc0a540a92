"""pandas and polars data frames."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from rankgl import ByVariable, RankRegressor, simulate_alpha, solve
from rankgl.penalties import L1, GroupLasso

rng = np.random.default_rng(0)
N = 200
CELLS = {
    "age": rng.normal(50, 10, N).tolist(),
    "site": rng.choice(["north", "south", "west"], N).tolist(),
    "age_at_entry": rng.integers(20, 40, N).tolist(),
    "smoker": (rng.random(N) < 0.4).tolist(),
    "ward": rng.choice(["a_1", "b"], N).tolist(),
}
CODED = pd.get_dummies(pd.DataFrame(CELLS), prefix_sep="=").astype(float)
NAMES = [
    "age",
    "site=north",
    "site=south",
    "site=west",
    "age_at_entry",
    "smoker",
    "ward=a_1",
    "ward=b",
]
y = (0.2 * CODED["age"] + 4 * CODED["site=west"] - 3 * CODED["smoker"]).to_numpy() + rng.normal(
    size=N
)

FRAMES = {
    "pandas": pd.DataFrame,
    "pandas object": lambda cells: pd.DataFrame(cells).astype(object),
    "pandas nullable": lambda cells: pd.DataFrame(cells).convert_dtypes(),
    "pandas categorical": lambda cells: pd.DataFrame(cells).astype(
        {"site": pd.CategoricalDtype(["west", "east", "south", "north"], ordered=True)}
    ),
    "pyarrow": pa.table,
    "pyarrow dictionary": lambda cells: pa.table(
        {**cells, "site": pa.array(cells["site"]).dictionary_encode()}
    ),
    "pandas on pyarrow": lambda cells: pd.DataFrame(cells).convert_dtypes(dtype_backend="pyarrow"),
    "polars": pl.DataFrame,
    "polars categorical": lambda cells: pl.DataFrame(cells).cast(
        {"site": pl.Enum(["west", "east", "south", "north"]), "ward": pl.Categorical}
    ),
}


@pytest.fixture(params=FRAMES)
def make(request):
    return FRAMES[request.param]


def fit(X, *args, **options):
    return RankRegressor(*args, standardize=True, **options).fit(X, y)


def changed(**cells):
    return {
        name: [*v[:3], cells[name], *v[4:]] if name in cells else v for name, v in CELLS.items()
    }


def test_a_factor_is_one_group_of_indicators(make):
    model, by_hand = fit(make(CELLS)), fit(CODED[NAMES].to_numpy(), groups=[0, 1, 1, 1, 2, 3, 4, 4])
    assert list(model.named_coef_) == NAMES
    assert_allclose(list(model.named_coef_.values()), by_hand.coef_, atol=1e-6)
    assert model.active_groups_.tolist() == ["age", "site", "smoker"]
    assert model.feature_names_in_.tolist() == list(CELLS)
    assert model.get_support().tolist() == [True, True, False, True, False]
    assert simulate_alpha(make(CELLS), standardize=True) == model.alpha_
    assert_array_equal(
        solve(make(CELLS), y, "group", model.alpha_, standardize=True).coef, model.coef_
    )


def test_the_coding_is_frozen(make):
    model = pickle.loads(pickle.dumps(fit(pd.DataFrame(CELLS), unknown="error")))
    one_row = make({name: cells[5:6] for name, cells in CELLS.items()})
    assert_allclose(model.predict(one_row), CODED[NAMES][5:6] @ model.coef_ + model.intercept_)
    with pytest.raises(ValueError, match=r"'east' in column 'site', first at row 3"):
        model.predict(make(changed(site="east")))


def test_columns_in_another_order_are_refused(make):
    with pytest.raises(ValueError, match="feature names should match"):
        fit(make(CELLS)).predict(make(dict(reversed(CELLS.items()))))


def test_the_names_of_levels_do_not_matter():
    frame = pd.DataFrame(CELLS)
    renamed = frame.assign(
        site=frame["site"].map({"north": 9, "south": 1, "west": 5}).astype("category")
    )
    model = fit(renamed)
    assert_allclose(model.predict(renamed), fit(frame).predict(frame), atol=1e-6)
    assert_array_equal(model.predict(renamed.astype({"site": int})), model.predict(renamed))


def test_missing_cells_are_listed_by_column(make):
    with pytest.raises(ValueError, match=r"3 column\(s\): 'age', 'site', 'smoker'.*row 3"):
        fit(make(changed(age=np.nan, site=None, smoker=None)), unknown="error")


@pytest.mark.parametrize(
    "groups",
    [
        {"ages": ["age", "age_at_entry"]},
        {"ages": [0, 2], "site": "site"},
        ["ages", "site", "ages", "smoker", "ward"],
        lambda name: "ages" if name.startswith("age") else name,
    ],
)
def test_groups_by_name(make, groups):
    model = fit(make(CELLS), GroupLasso(groups, {"ward": 0}))
    by_hand = fit(CODED[NAMES].to_numpy(), GroupLasso([0, 1, 1, 1, 0, 2, 3, 3], {3: 0}))
    assert model.active_groups_.tolist() == ["ages", "site", "smoker", "ward"]
    assert_allclose(model.coef_, by_hand.coef_, atol=1e-6)


def test_the_lasso_treats_levels_singly():
    model = fit(pd.DataFrame(CELLS), L1({"ward": 0, "site=west": 0.5}))
    by_hand = fit(CODED[NAMES].to_numpy(), L1({6: 0, 7: 0, 3: 0.5}))
    assert_allclose(model.coef_, by_hand.coef_, atol=1e-6)
    assert "site=west" in model.active_groups_


def test_a_factor_with_many_levels():
    frame = pd.DataFrame({"age": CELLS["age"], "clinic": [f"c{k % 50:02}" for k in range(N)]})
    by_hand = fit(pd.get_dummies(frame).to_numpy(float), groups=[0] + [1] * 50, alpha=0.02)
    assert by_hand.coef_.all()
    assert_allclose(fit(frame, alpha=0.02).coef_, by_hand.coef_, atol=1e-6)


def test_frames_that_are_refused():
    frame = pd.DataFrame(CELLS)
    model = fit(frame)
    with pytest.raises(ValueError, match=r"List.*column 'seen'"):
        fit(pl.DataFrame({**CELLS, "seen": [[1, 2]] * N}))
    with pytest.raises(ValueError, match="two columns named 'site=west'"):
        fit(frame.assign(**{"site=west": 1}))
    with pytest.raises(ValueError, match="text in column 'age'"):
        model.predict(frame.assign(age="old"))
    with (
        pytest.raises(ValueError, match="must be a data frame"),
        pytest.warns(UserWarning, match="names"),
    ):
        model.predict(np.zeros((2, 5)))
    with pytest.raises(ValueError, match="also the name of a column"):
        fit(frame, groups={"age": ["smoker"]})


def test_one_group_per_variable_in_a_pipeline():
    frame = pd.DataFrame(CELLS)
    expand = make_column_transformer(
        (SplineTransformer(), ["age", "age_at_entry"]),
        (OneHotEncoder(sparse_output=False), ["site", "ward"]),
        remainder="passthrough",
    )
    pipeline = make_pipeline(
        expand, RankRegressor(groups=ByVariable(frame.columns), standardize=True)
    )
    pipeline = pickle.loads(pickle.dumps(pipeline.set_output(transform="pandas").fit(frame, y)))
    labels = np.repeat(["age", "age_at_entry", "site", "ward", "smoker"], [7, 7, 3, 2, 1])
    assert_allclose(
        pipeline[-1].coef_, fit(expand.transform(frame).to_numpy(float), groups=labels).coef_
    )
    assert pipeline[-1].active_groups_.tolist() == ["age", "site", "smoker"]
    with pytest.raises(ValueError, match="which variable the column 'weight_sp_0'"):
        ByVariable(frame.columns)("weight_sp_0")
