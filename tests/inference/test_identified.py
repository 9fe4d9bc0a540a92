"""What the design does not identify gets no number, and the rest keeps its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rankgl import RankRegressor, group_tests


def event_study(rng, never_treated=0):
    unit, period = np.indices((60, 8)).reshape(2, -1)
    since = np.where(unit < never_treated, -1, period - rng.integers(2, 6, 60)[unit])
    X = pd.DataFrame({"since": since, "unit": unit, "period": period}, dtype="category")
    X.insert(0, "x", rng.normal(size=480))
    return X, X["x"] + rng.normal(size=60)[unit] + (since >= 0) + rng.normal(size=480)


def test_an_event_study_needs_units_that_are_never_treated(rng):
    tests = group_tests(*event_study(rng), controls=["unit", "period"])
    assert_array_equal(np.flatnonzero(np.isfinite(tests.coef)), [0])
    assert "'since=-5'" in tests.notes[0]
    assert "not identified" in tests.notes[0]
    assert np.isnan(tests.contrast("since", 0, -1).se)
    assert np.isnan(tests.covariance("since")).all()
    low, high = (
        group_tests(*event_study(rng, 20), controls=["unit", "period"])
        .contrast("since", 0, -1)
        .interval(0.99)
    )
    assert 0 < low < 1 < high


def test_so_does_one_that_is_coded_as_dummies(rng):
    X, y = event_study(rng)
    X = pd.get_dummies(X, columns=["since"]).drop(columns="since_-1")
    X["near"] = X["since_0"] + rng.normal(0, 0.2, 480)
    tests = group_tests(X, y, controls=["unit", "period"])
    assert set(tests.untested) == {name for name in X if name.startswith("since")}


@pytest.fixture
def sites(rng):
    """The flag repeats one level, and so the two cannot be told apart."""
    X = pd.DataFrame({"x": rng.normal(size=400), "site": rng.choice([*"abcd"], 400)})
    X["flag"] = X["site"] == "d"
    return X, X["x"] + (X["site"] == "a") + rng.normal(size=400)


def test_levels_that_can_be_compared_keep_their_contrasts(sites):
    X, y = sites
    tests, expected = group_tests(X, y), group_tests(X[["x", "site"]], y)
    assert_array_equal(np.isnan(tests.coef), [0, 0, 0, 0, 1, 1])
    found, wanted = (own.contrast("site", "a", "b") for own in (tests, expected))
    assert_allclose([found.estimate, found.se], [wanted.estimate, wanted.se], rtol=0.01)


def test_a_summary_names_them_too(sites):
    summary = RankRegressor(alpha=0).fit(*sites).summary()
    assert_array_equal(np.isnan(summary.coef_se), [0, 0, 0, 0, 1, 1])
    assert "No estimate for 'site=d', 'flag': not identified" in summary.note
    assert_allclose(
        summary.to_frame()[["estimate", "se"]][1:],
        group_tests(*sites).to_frame()[["estimate", "se"]],
        atol=2e-3,
    )
