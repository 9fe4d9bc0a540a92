"""The additive model on raw tables, in scikit-learn, and in a pickle."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.utils.estimator_checks import parametrize_with_checks

from rankgl import RankAdditiveRegressor
from rankgl._support import memory
from rankgl.exceptions import LeverageWarning, UnknownCellWarning
from rankgl.scores import Quantile


@parametrize_with_checks(
    [RankAdditiveRegressor(), RankAdditiveRegressor(refine="select", scores=Quantile(0.4))],
)
def test_scikit_learn_checks(estimator, check):
    if "sample_weight_equivalence" in check.func.__name__:
        pytest.skip(
            "Copies of a row count as independent evidence for a term, and a weight does not."
        )
    check(estimator)


def table(n=600, seed=0):
    """An empty ``x`` adds 4, and an empty ``town`` takes away 3."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "x": np.where(rng.random(n) < 0.1, np.nan, rng.uniform(-1, 1, n)),
            "town": rng.choice(np.array(["a", "b", "c", None]), n),
            "rating": rng.integers(1, 4, n),
            "owner": rng.random(n) < 0.5,
            "same": 1.0,
            "blank": np.nan,
        }
    )
    y = (2 * frame["x"]).fillna(4) + frame["town"].map({"a": 0, "b": 1, "c": 2}).fillna(-3)
    return frame, (
        y + 2 * (frame["rating"] == 2) + frame["owner"] + 0.2 * rng.normal(size=n)
    ).to_numpy()


FRAME, Y = table()
MODEL = RankAdditiveRegressor(refine="select").fit(FRAME, Y)


def test_few_values_and_empty_cells():
    assert MODEL.terms_ == {"x": "line", "town": "factor", "rating": "curve", "owner": "line"}
    for term, values, steps in [
        ("x", [0, 1, np.nan], [2, 2]),
        ("town", ["a", "c", None], [2, -5]),
        ("rating", None, [2, -2]),
        ("owner", [False, True], [1]),
    ]:
        assert_allclose(np.diff(MODEL.effect(term, values).effect), steps, atol=0.1)


def test_what_the_fit_never_saw_gets_the_mean_effect():
    new = FRAME.iloc[:1].assign(town="z", rating=np.nan, same=5.0, blank="text")
    parts = dict(zip(MODEL.terms_, MODEL.contributions(new)[0], strict=True))
    assert parts["town"] == parts["rating"] == 0
    band = MODEL.effect("town", ["z", "a"])
    assert band.high[0] - band.low[0] > 10 * (band.high[1] - band.low[1])
    with pytest.warns(UnknownCellWarning, match="'town'"):
        MODEL.predict(FRAME.assign(town=FRAME["town"].str.upper()))


def test_a_column_that_matters_only_by_being_empty(rng):
    x = np.where(rng.random(300) < 0.4, np.nan, 7.0)[:, None]
    model = RankAdditiveRegressor().fit(x, 3 * np.isnan(x[:, 0]) + 0.1 * rng.normal(size=300))
    assert_allclose(model.predict([[7], [8], [np.nan]]), [0, 0, 3], atol=0.05)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_libraries_of_frames(convert):
    model = RankAdditiveRegressor(refine="select").fit(convert(FRAME), Y)
    assert model.terms_ == MODEL.terms_
    assert_allclose(model.predict(convert(FRAME)), MODEL.predict(FRAME))


def test_an_array_a_sparse_matrix_and_a_frame_agree_and_are_not_altered(rng):
    X = np.asfortranarray(rng.normal(size=(200, 4)) * (rng.random((200, 4)) < 0.5))
    y, X[0, 0] = np.abs(X[:, 1]) + 0.1 * rng.normal(size=200), np.nan
    X.flags.writeable = y.flags.writeable = False
    forms = [X, sparse.csr_array(X), pd.DataFrame(X), X.tolist()]
    wanted = RankAdditiveRegressor().fit(X, y).predict(X)
    for fitted_on in forms:
        model = RankAdditiveRegressor().fit(fitted_on, y)
        for form in forms:
            assert_array_equal(model.predict(form), wanted)


def test_codes_count_as_empty_and_a_single_wild_cell_has_no_lever(rng):
    X = rng.uniform(0, 1, (500, 2))
    y, spoiled = 4 * X.sum(axis=1) + 0.1 * rng.normal(size=500), X.copy()
    spoiled[:6, 0], spoiled[6:12, 0], spoiled[12, 1] = -999, 99_999, 1e12
    with pytest.warns(LeverageWarning, match="-999, 99999 in 'x0'.*1e\\+12 in 'x1'"):
        model = RankAdditiveRegressor(refine="select").fit(spoiled, y)
    assert model.terms_ == {0: "line", 1: "line"}
    assert_allclose(model.predict(X), 4 * X.sum(axis=1), atol=0.06)
    assert np.ptp(model.effect(0, [-999, 99_999, np.nan]).effect) == 0
    assert np.ptp(model.predict([[-999, 0.5], [99_999, 0.5], [np.nan, 0.5]])) == 0
    assert model.summary().facts["Set aside"] == "13 far-out cells (12 in 'x0', 1 in 'x1')"


def test_a_common_far_value_is_no_code(rng):
    dose = rng.choice([0, 1, 10, 100.0], (400, 1))
    model = RankAdditiveRegressor(refine="select").fit(dose, dose[:, 0] / 10 + rng.normal(size=400))
    assert model.terms_ == {0: "line"}
    assert model.effect(0).values.tolist() == [0, 1, 10, 100]


@pytest.mark.parametrize(
    ("options", "X", "words"),
    [
        ({"linear": ["y"]}, FRAME, "linear has 'y', and X has no such column"),
        ({"linear": [True] * 6}, FRAME, "mask"),
        ({"interactions": ("x", "town")}, FRAME, "list of pairs"),
        ({"interactions": 10}, FRAME, "list of pairs"),
        ({"interactions": [("x", 0)]}, FRAME, "with itself"),
        ({"interactions": [("x", ["town"])]}, FRAME, "no such column"),
        ({"refine": None}, FRAME, "refine must be one of"),
        ({"tol": 0}, FRAME, "tol"),
        ({}, FRAME.assign(same=np.inf), "infinity in 1 column"),
        ({}, np.full((600, 2), np.inf), "infinity, first in column 0"),
        ({}, FRAME.assign(x=FRAME["x"] * 1e308), "so large in column 0"),
        ({}, da.ones((600, 2)), "compute"),
    ],
)
def test_a_refused_fit_leaves_the_last(options, X, words):
    model = pickle.loads(pickle.dumps(MODEL)).set_params(**options)
    with pytest.raises(ValueError, match=words):
        model.fit(X, Y)
    assert_array_equal(model.predict(FRAME), MODEL.predict(FRAME))


def test_new_data_of_another_form():
    with pytest.raises(ValueError, match="feature names should match"):
        MODEL.predict(FRAME.iloc[:, ::-1])
    with pytest.raises(ValueError, match="text in column 'x'"):
        MODEL.predict(FRAME.assign(x="low"))


@pytest.mark.parametrize(
    ("limit", "words"), [(1e4, "600 rows by 1 columns"), (1e6, "basis functions")]
)
def test_what_would_not_fit_is_refused(limit, words, monkeypatch, rng):
    monkeypatch.setattr(memory, "memory_limit", lambda: limit)
    level = np.arange(600) // 3
    with pytest.raises(MemoryError, match=words):
        RankAdditiveRegressor().fit(
            pd.DataFrame({"id": pd.Categorical(level)}), level + rng.normal(size=600)
        )


def test_a_pickle_is_plain_and_does_not_grow_with_the_rows():
    stored = pickle.dumps(MODEL)
    assert b"rankgl._" not in stored
    assert str(pickle.loads(stored).summary()) == str(MODEL.summary())
    tall = RankAdditiveRegressor(refine="select").fit(*table(20_000))
    assert len(pickle.dumps(tall)) < 1.2 * len(stored)


def test_progress(capsys):
    RankAdditiveRegressor(verbose=1).fit(FRAME, Y)
    shown = capsys.readouterr().out
    assert shown.index("searching") < shown.index("converged")
