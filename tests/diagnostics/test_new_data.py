"""Columns that mean something else at predict than they did at the fit."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from rankgl import RankAdditiveRegressor, RankRegressor
from rankgl.exceptions import UnknownCellWarning

RNG = np.random.default_rng(0)
X = pd.DataFrame({"site": RNG.choice(["Ash", "Elm"], 80), "ward": RNG.choice([*"AB"], 80)})
Y = 8 * (X["site"] == "Ash") + RNG.normal(size=80)
CLOCK = pd.Series(pd.date_range("2021-06-01", periods=80, freq="h"))
HOURS = np.arange(80) + RNG.normal(size=80)


@pytest.fixture(scope="module")
def model():
    return RankRegressor(unknown="average").fit(X, Y)


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (X.assign(site=X["site"].str.upper()), "In 80 of 80 rows, column 'site'"),
        (X[:1].assign(site="ash"), "In 1 of 1 rows, column 'site'"),
        (X.assign(site="Oak"), "'Oak', where it had 'Ash', 'Elm'"),
        (X.assign(site=None), "'site' is empty in all 80 rows"),
    ],
)
def test_a_used_factor_that_is_mostly_unknown(model, new, message):
    with pytest.warns(UnknownCellWarning, match=message):
        model.predict(new)


def test_a_few_new_levels_and_an_unused_factor_are_quiet(model):
    assert model.active_groups_.tolist() == ["site"]
    new = X.assign(site=X["site"].mask(X.index < 20, "Oak"), ward="C")
    assert_allclose(model.predict(new)[20:], model.predict(X)[20:])
    assert_allclose(model.predict(new[:1]), model.predict(X).mean())


@pytest.mark.parametrize("kind", [RankRegressor, RankAdditiveRegressor])
@pytest.mark.parametrize(("store", "name"), [(pd.DataFrame.copy, "a"), (np.asarray, "x0")])
def test_a_used_number_that_is_empty_in_all_of_many_rows(kind, store, name):
    frame = pd.DataFrame({"a": HOURS, "b": 1.0})
    model = kind().fit(store(frame), np.arange(80))
    with pytest.warns(UnknownCellWarning, match=f"'{name}' is empty in all 80 rows"):
        assert np.ptp(model.predict(store(frame.assign(a=np.nan)))) == 0
    assert_allclose(model.predict(store(frame[:3].assign(a=np.nan))), 39.5, atol=1)
    assert_allclose(model.predict(store(frame.assign(b=np.nan))), model.predict(store(frame)))


def timed(times, make=pd.DataFrame):
    return make(pd.DataFrame({"t": times}))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.from_pandas])
@pytest.mark.parametrize(
    "zones", [("America/Lima", None), (None, "Europe/London"), ("UTC", None), (None, "UTC")]
)
def test_a_time_zone_added_or_dropped(make, zones):
    fitted, given = (timed(CLOCK.dt.tz_localize(zone), make) for zone in zones)
    model = pickle.loads(pickle.dumps(RankRegressor().fit(fitted, HOURS)))
    with pytest.raises(ValueError, match="time zone in column 't'"):
        model.predict(given)


def test_the_same_instants_are_quiet():
    utc = CLOCK.dt.tz_localize("UTC")
    model = RankRegressor().fit(timed(utc), HOURS)
    same = utc.dt.tz_convert("Asia/Seoul")
    assert_allclose(model.predict(timed(same)), model.predict(timed(utc)), atol=1e-6)


def test_dates_and_durations_are_not_confused():
    dates, durations = timed(CLOCK), timed(CLOCK - CLOCK[0])
    with pytest.raises(ValueError, match="durations in column 't', where the fit had dates"):
        RankRegressor().fit(dates, HOURS).predict(durations)
    with pytest.raises(ValueError, match="dates in column 't', where the fit had durations"):
        RankRegressor().fit(durations, HOURS).predict(dates)
