"""Each cause has a class of its own, and its doubt is kept where the user will look."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from rankgl import RankElasticNetCV, RankRegressor, RankRegressorCV, exceptions, group_tests

X = np.random.default_rng(0).normal(size=(100, 4))
NOISE = np.random.default_rng(1).normal(size=100)
Y = X[:, :2] @ [3, 2] + NOISE
WILD = np.where(np.arange(400).reshape(100, 4) == 68, 99, X)
TWO_CASES = pd.DataFrame(X).add_prefix("x").assign(side=["left", "Left"] * 50)
SITES = np.r_[np.arange(40) // 5, 8 + np.arange(60)]  # most have one row

FITS = {
    "ConvergenceWarning": ({"max_iter": 1, "tol": 1e-15, "groups": 2}, X, Y),
    "LeverageWarning": ({"alpha": 0}, WILD, Y),
    "ExactFitWarning": ({"alpha": 1e-3, "refine": "mcp"}, X.reshape(10, 40), NOISE[:10]),
    "TextWarning": ({}, TWO_CASES, Y),
}
SEARCHES = {
    "TextWarning": ({"alphas": 3}, TWO_CASES, Y),
    "LeverageWarning": ({"alphas": 3}, WILD, Y),
    "GridWarning": ({"alphas": [10, 100]}, X, Y),
}
TESTS = {
    "ControlsWarning": (pd.DataFrame({"x": X[:, 0], "site": pd.Categorical(SITES)}), Y),
    "SmallSampleWarning": (X[:8], Y[:8]),
    "ExactFitWarning": (X, X[:, 0]),
    "LeverageWarning": (WILD, Y),
    "TextWarning": (TWO_CASES, Y),
    "UnknownCellWarning": (np.where(X > 0.7, np.nan, X), Y),
}


def words(text):
    return " ".join(str(text).split())


def test_every_class_is_a_user_warning_and_is_tried_here():
    assert set(exceptions.__all__) == {"RankGLWarning", *FITS, *SEARCHES, *TESTS}
    for name in exceptions.__all__:
        assert issubclass(getattr(exceptions, name), exceptions.RankGLWarning)
    assert issubclass(exceptions.RankGLWarning, UserWarning)
    assert issubclass(exceptions.ConvergenceWarning, ConvergenceWarning)


@pytest.mark.parametrize("cause", FITS)
def test_a_fits_doubt_reaches_the_summary_of_the_stored_model(cause):
    options, X, y = FITS[cause]
    with pytest.warns(getattr(exceptions, cause)) as caught:
        model = RankRegressor(**options).fit(X, y)
    (warning,) = caught
    assert words(warning.message) in words(pickle.loads(pickle.dumps(model)).summary().note)


@pytest.mark.parametrize("search", [RankRegressorCV, RankElasticNetCV])
@pytest.mark.parametrize("cause", SEARCHES)
def test_so_does_that_of_a_search(search, cause):
    options, X, y = SEARCHES[cause]
    with pytest.warns(getattr(exceptions, cause)) as caught:
        model = search(**options).fit(X, y)
    assert words(caught[0].message) in words(model.summary().note)


@pytest.mark.parametrize("cause", TESTS)
def test_a_tests_doubt_is_among_its_notes(cause):
    with pytest.warns(getattr(exceptions, cause)) as caught:
        tests = group_tests(*TESTS[cause])
    (warning,) = caught
    assert str(warning.message) in tests.notes


def test_one_cause_is_silenced_and_the_rest_are_kept():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", exceptions.TextWarning)
        model = RankRegressor().fit(TWO_CASES.assign(x0=WILD[:, 0]), Y)
    assert [warning.category for warning in caught] == [exceptions.LeverageWarning]
    assert "'side'" in model.summary().note
