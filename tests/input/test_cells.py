"""What a frame's cells are taken to mean: dates, doubtful text, levels and empty cells."""

import datetime as dt
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

from rankgl import RankRegressor, RankRegressorCV, group_tests
from rankgl.exceptions import TextWarning

RNG = np.random.default_rng(0)
N = 120
x, DAYS, CODES = RNG.normal(size=N), RNG.permutation(N), RNG.choice(3, N, p=[0.6, 0.3, 0.1])
y = 2 * x + 0.05 * DAYS + 4 * (CODES == 1) + 0.3 * RNG.normal(size=N)
SITES = np.array(["a", "b", "c"])[CODES]
STAMPS = pd.Timestamp(2020, 1, 1) + pd.to_timedelta(DAYS, "D")


def fit(X, sample_weight=None, **options):
    return RankRegressor(standardize=True, tol=1e-10, **options).fit(X, y, sample_weight)


def beside_x(column):
    return pd.DataFrame({"x": x, "c": column})


@pytest.mark.parametrize(
    "frame",
    [
        beside_x(STAMPS),
        beside_x(STAMPS.as_unit("s")),
        beside_x(STAMPS.tz_localize("Asia/Tokyo")),
        beside_x(STAMPS.date),
        beside_x(STAMPS.to_period("D")),
        beside_x(STAMPS.to_period("D").astype(object)),
        beside_x(pd.to_timedelta(DAYS, "D")),
        beside_x(pd.Series([dt.timedelta(int(day)) for day in DAYS], dtype=object)),
        beside_x(STAMPS.strftime("%Y-%m-%d")),
        beside_x(STAMPS.strftime(" %Y-%m-%d %H:%M:%S")),
        pl.DataFrame({"x": x, "c": list(STAMPS.strftime("%Y-%m-%dT%H:%MZ"))}),
        pl.DataFrame({"x": x, "c": list(STAMPS.date)}),
        pa.table({"x": x, "c": list(STAMPS.date)}),
    ],
)
def test_times_are_one_column_of_days(frame):
    model, by_hand = fit(frame), fit(beside_x(DAYS))
    assert by_hand.coef_.all()
    assert_allclose(model.coef_, by_hand.coef_, rtol=1e-4)
    assert_allclose(model.predict(frame), by_hand.predict(beside_x(DAYS)), atol=1e-3)


def test_dates_and_numbers_are_not_confused_at_predict():
    model = fit(beside_x(STAMPS))
    for same in STAMPS.date, STAMPS.astype(str):
        assert_allclose(model.predict(beside_x(same)), model.predict(beside_x(STAMPS)))
    with pytest.raises(ValueError, match="numbers in column 'c', where the fit had dates"):
        model.predict(beside_x(DAYS))


def with_one(cell, cells):
    return [*cells[:7], cell, *cells[8:]]


NUMBERS = [f"{day % 30 / 4}" for day in DAYS]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (with_one("?", NUMBERS), r"numbers .* but for '\?'.*to_numeric"),
        (with_one("n/a", [f"{code}" for code in CODES]), "numbers .* but for 'n/a'"),
        (with_one("?", list(DAYS / 4)), r"numbers .* but for '\?'"),
        ([cell if k % 3 == 0 else "-" for k, cell in enumerate(NUMBERS)], "numbers .* for '-'"),
        ([cell.replace(".", ",") for cell in NUMBERS], r"numbers .*'\d,\d+'.*decimal"),
        ([f"{1000 + 10 * day:,.1f}" for day in DAYS % 30], r"numbers .*'1,\d+\.0'"),
        ([f"{day}%" for day in DAYS % 30], r"numbers .*'\d+%'"),
        ([f"${day}" for day in DAYS % 30], "numbers"),
        ([f"{day} kg" for day in DAYS % 30], "numbers"),
        ([str(1990 + 5 * code) for code in CODES], "numbers .* categorical"),
        (with_one("unknown", STAMPS.strftime("%Y-%m-%d")), "dates .* but for 'unknown'"),
        *(
            (list(STAMPS.strftime(form)), "dates .*to_datetime")
            for form in ["%d %b %Y", "%m/%d/%y", "%d.%m.%Y", "%B %Y", "%d/%m/%Y %H:%M"]
        ),
    ],
)
def test_numbers_and_dates_as_text_are_refused_unless_they_are_categorical(cells, message):
    with pytest.raises(ValueError, match=f"X has {message}") as caught:
        fit(beside_x(pd.Series(cells, dtype=object)))
    assert "column 'c'" in str(caught.value)
    assert len(fit(beside_x(pd.Categorical(cells))).coef_) == 1 + len(set(cells))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([f"id{day}x" for day in DAYS], "120 levels in 120 rows.*Drop it"),
        (with_one("A", SITES), "differ only.*'A'"),
        (with_one("a.", SITES), r"differ only.*'a\.'"),
        (with_one("e\u0301", np.char.replace(SITES, "a", "\u00e9")), "differ only.*u0301"),
    ],
)
def test_odd_levels_stay_apart_with_one_warning(cells, message):
    cells = list(map(str, cells))
    with pytest.warns(TextWarning, match=f"Column 'c'.*{message}") as caught:
        model = fit(beside_x(cells))
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(model.coef_, fit(beside_x(pd.Categorical(cells))).coef_)


def test_a_sign_makes_another_level():
    assert len(fit(beside_x(np.array(["A", "A+", "A-"])[CODES])).coef_) == 4


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_spaces_around_a_level_do_not_count(make):
    padded = [f"{' ' * (k % 2)}{site}{chr(160) * (k % 3)}" for k, site in enumerate(SITES)]
    padded, clean = make({"x": x, "c": padded}), beside_x(SITES)
    assert fit(padded).named_coef_ == fit(clean).named_coef_
    assert_array_equal(fit(clean).predict(padded), fit(clean).predict(clean))


def test_iso_dates_that_label_a_control_are_levels():
    periods = np.array(["2020-01-01", "2020-02-01", "2020-03-01"])[CODES]
    found, expected = (group_tests(beside_x(c), y, controls="c") for c in (periods, SITES))
    assert_array_equal(found.coef, expected.coef)


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("nulls", ["mask", "encode"])
def test_a_null_in_an_arrow_dictionary_is_missing(chunked, nulls):
    def encoded(cells):
        array = pa.array(with_one(None, cells)).dictionary_encode(nulls)
        return pa.chunked_array([array]) if chunked else array

    sites, frame = encoded(SITES.tolist()), beside_x(with_one(None, SITES.tolist()))
    assert fit(pa.table({"x": x, "c": sites})).named_coef_ == fit(frame).named_coef_
    with pytest.raises(ValueError, match="clusters has None for row 7"):
        group_tests(x[:, None], y, clusters=sites)
    with pytest.raises(ValueError, match="groups has None for row 7"):
        RankRegressorCV(cv=GroupKFold(2)).fit(x[:, None], y, groups=sites)
    with pytest.raises(ValueError, match="y contains NaN, first at row 7"):
        RankRegressor().fit(x[:, None], encoded(y.tolist()))


def test_a_masked_entry_is_missing():
    X = np.ma.masked_less(np.c_[DAYS, CODES + 9], 5)
    assert_array_equal(fit(X).coef_, fit(X.astype(float).filled(np.nan)).coef_)
    with pytest.raises(ValueError, match="clusters has None"):
        group_tests(x[:, None], y, clusters=X[:, 0])


@pytest.mark.parametrize(
    "levels",
    [
        ["A+", "A", "A-"],
        ["5 mg", "10 mg", "none"],
        ["0-9", "10-19", "20+"],
        "May Jun Jul",
        "1-9 10-49 50-99",
        "1980s 1990s 2000s",
        "1950-1959 1960-1969 1970-1979",
        "1st 2nd 3rd",
        "<5 5-10 >10",
        "Q1 Q2 Q3",
    ],
)
def test_ordinary_levels_are_quiet(levels):
    levels = levels.split() if isinstance(levels, str) else levels
    assert "c" in fit(beside_x(np.array(levels)[CODES])).active_groups_


@pytest.mark.parametrize("fitted", [float, int, bool])
@pytest.mark.parametrize("given", [float, int, bool])
def test_levels_match_by_value(fitted, given):
    before, after = (beside_x(pd.Categorical((CODES == 1).astype(t))) for t in (fitted, given))
    model = fit(before)
    assert "c" in model.active_groups_
    assert_array_equal(model.predict(after), model.predict(before))


def test_a_declared_level_predicts_the_mean_effect():
    dtype = pd.CategoricalDtype([*"abcd"])
    model = fit(beside_x(pd.Categorical(SITES, dtype=dtype)), unknown="error")
    mean = model.predict(beside_x(SITES).assign(x=0.0)).mean()
    assert_allclose(model.predict(pd.DataFrame({"x": [0.0], "c": ["d"]})), mean)
    with pytest.raises(ValueError, match="level 'e' in column 'c'"):
        model.predict(pd.DataFrame({"x": [0.0], "c": ["e"]}))


def test_any_level_of_an_inactive_factor_predicts():
    frame = beside_x(np.array(["u", "v"])[np.arange(N) % 2])
    model = fit(frame)
    assert model.active_groups_.tolist() == ["x"]
    assert_array_equal(model.predict(frame.assign(c="w")), model.predict(frame))


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("weights", [np.ones(N, dtype=int), 1 + DAYS % 3])
def test_unknown_cells_count_as_average(make, weights):
    empty = np.arange(N) % 10 == 0
    cells = {
        "x": np.where(empty, None, x).tolist(),
        "c": np.where(empty[::-1], None, SITES).tolist(),
    }
    median = np.median(np.repeat(x[~empty], weights[~empty]))
    coded = np.column_stack([np.where(empty, median, x), np.eye(3)[CODES]])
    shares = np.average(coded[~empty[::-1], 1:], axis=0, weights=weights[~empty[::-1]])
    coded[empty[::-1], 1:] = shares
    model = pickle.loads(pickle.dumps(fit(make(cells), weights, unknown="average")))
    assert model.coef_.all()
    assert_allclose(model.coef_, fit(coded, weights, groups=[0, 1, 1, 1]).coef_, atol=1e-5)
    expected = np.array([[median, *shares], [1, *shares]]) @ model.coef_ + model.intercept_
    assert_allclose(model.predict(make({"x": [None, 1.0], "c": ["new", None]})), expected)


def test_the_frame_is_not_filled_in_place():
    frame = pd.DataFrame({"x": np.r_[np.nan, x[1:]], "days": DAYS * 1.0})
    RankRegressorCV(alphas=2, standardize=True, unknown="average").fit(frame, y).predict(frame)
    assert np.isnan(frame.iloc[0, 0])


def test_average_is_no_cure_for_infinity_or_a_misspelling():
    with pytest.raises(ValueError, match=r"infinity.*'c' at row 7"):
        fit(beside_x(with_one(np.inf, DAYS)), unknown="average")
    with pytest.raises(ValueError, match="unknown must be one of"):
        fit(beside_x(DAYS), unknown="mean")


def test_a_raw_table_cross_validates_as_it_is(data_folder):
    frame = pd.read_csv(data_folder / "ames_raw.csv")
    prices = frame.pop(frame.columns[-1])
    model = RankRegressor(standardize=True, unknown="average")
    assert cross_val_score(model, frame, prices, error_score="raise").min() > 0.65


def test_sparse_columns_stay_sparse(rng):
    matrix = sparse.random_array((4000, 1500), density=0.002, format="csc", random_state=0)
    frame = pd.DataFrame.sparse.from_spmatrix(matrix).astype(pd.SparseDtype(float, 0))
    response = matrix[:, :3].sum(axis=1) + 0.01 * rng.normal(size=4000)
    model = RankRegressor(alpha=1e-3, standardize=False)
    expected = model.fit(matrix, response).coef_
    model.fit(frame, response)  # pandas 2 caches a Series for each column that is read
    _, peak = peak_bytes(lambda: model.fit(frame, response))
    assert peak < 4000 * 1500 * 8 / 4
    assert_allclose(model.coef_, expected, atol=1e-6)


def test_lazy_frames_say_how_to_collect():
    with pytest.raises(ValueError, match=r"X\.collect\(\)"):
        fit(pl.DataFrame({"x": x}).lazy())
    with pytest.raises(ValueError, match=r"X\.compute\(\)"):
        fit(da.from_array(x[:, None]).to_dask_dataframe())


def binned(days):
    return pd.DataFrame({"days": pd.cut(days, [-1, 20, 60, 200])})


@pytest.mark.parametrize("gap_at_fit", [False, True])
def test_an_empty_cell_does_not_rename_the_bins(gap_at_fit):
    days = np.r_[np.nan, DAYS[1:]] if gap_at_fit else DAYS
    model = fit(binned(days), unknown="average", alpha=0)
    assert list(model.named_coef_) == ["days=(-1, 20]", "days=(20, 60]", "days=(60, 200]"]
    expected = model.coef_ + model.intercept_
    assert_allclose(model.predict(binned([5, 50, 99])), expected)
    assert_allclose(model.predict(binned([5, 50, 99, np.nan]))[:3], expected)


def test_bins_that_were_stored_with_decimal_points_still_predict():
    """Earlier releases spelled the levels so, if the column had an empty cell."""
    spelled = pd.DataFrame({"days": pd.cut(DAYS, [-1.0, 20.0, 60.0, 200.0]).astype(str)})
    model = fit(spelled.astype("category"), alpha=0)
    assert "days=(20.0, 60.0]" in model.named_coef_
    assert_array_equal(model.predict(binned(DAYS)), model.predict(spelled))


def test_a_filled_level_is_not_taken_for_a_code():
    frame = pd.DataFrame({"site": np.where(np.arange(N) < 3, None, SITES), "x": x, "days": DAYS})
    assert fit(frame, unknown="average", leverage="resist", alpha=0).row_weights_.all()


@pytest.mark.parametrize("store", [np.asarray, np.float32, sparse.csr_array, sparse.coo_array])
def test_nan_in_an_array_counts_as_the_median(store):
    X = np.c_[x, DAYS]
    X[:9, 0] = X[5:12, 1] = np.nan
    given, by_hand = store(X.copy()), np.where(np.isnan(X), np.nanmedian(X, axis=0), X)
    model = fit(given, unknown="average")
    assert_allclose(model.coef_, fit(by_hand).coef_, rtol=1e-4)
    assert_allclose(model.predict(store(X[:12])), model.predict(by_hand[:12]), atol=1e-5)
    assert np.isnan(given.data if sparse.issparse(given) else given).sum() == 16


def test_nan_passes_through_a_pipeline():
    X, model = np.c_[np.r_[np.nan, x[1:]], DAYS], RankRegressor(unknown="average", alpha=0)
    assert get_tags(model).input_tags.allow_nan
    assert not get_tags(RankRegressor(unknown="error")).input_tags.allow_nan
    piped = make_pipeline(StandardScaler(), model).fit(X, y).predict(X)
    assert_allclose(piped, fit(X, unknown="average", alpha=0).predict(X), atol=0.01)


@pytest.mark.parametrize("name", ["Int128", "UInt64"])
def test_wide_integers(name):
    dtype = getattr(pl, name, None) or pytest.skip(f"this polars has no {name}")
    frame = pl.DataFrame({"days": pl.Series(DAYS).cast(dtype), "code": CODES})
    assert_allclose(fit(frame).coef_, fit(np.c_[DAYS, CODES]).coef_)
