"""`group_tests` as a user meets it: inputs, invariances, the printed table, and what it refuses."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from rankgl import ByVariable, RankRegressor, group_tests


def draw(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, 2 * X[:, 0] - 1.5 * X[:, 7] + rng.standard_t(3, n)


def assert_same(one, other, rtol=1e-9):
    assert_allclose(one.p_values, other.p_values, rtol=rtol)
    assert_allclose(one.intervals(), other.intervals(), rtol=rtol)


@pytest.fixture(params=[(80, 120), (200, 12)], ids=["wide", "tall"])
def data(request):
    return draw(*request.param)


@pytest.fixture
def frame(rng):
    site = rng.choice(list("abc"), 300, p=[0.5, 0.3, 0.2])
    X = pd.DataFrame({"age": rng.normal(50, 10, 300), "site": site, "dose": rng.random(300)})
    return X, 0.1 * X["age"] + 2 * (site == "c") + rng.standard_t(3, 300)


class TestAnswers:
    def test_the_true_columns_are_found_and_covered(self, data):
        tests = group_tests(*data)
        assert_array_equal(tests.labels[tests.adjusted_p_values < 0.05], [0, 7])
        assert np.abs((tests.coef[[0, 7]] - [2, -1.5]) / tests.coef_se[[0, 7]]).max() < 3
        assert tests.coef_se.max() < 0.4
        assert not tests.untested

    def test_tall_data_agree_with_a_summary(self):
        X, y = draw(3000, 10)
        tests, model = group_tests(X, y), RankRegressor(alpha=0).fit(X, y)
        assert_allclose(tests.coef, model.coef_, atol=1e-4)
        assert_allclose(tests.coef_se, model.summary().coef_se, rtol=1e-3)

    @pytest.mark.long
    def test_standard_errors_match_the_scatter_of_the_fits_under_an_uneven_spread(self, rng):
        X = rng.normal(size=(400, 2))
        responses = [X[:, 1] + rng.normal(size=400) * (0.2 + np.abs(X[:, 0])) for _ in range(600)]
        slopes = [RankRegressor(alpha=0).fit(X, y).coef_ for y in responses]
        errors = [group_tests(X, y).coef_se for y in responses[:50]]
        assert_allclose(np.mean(errors, axis=0), np.std(slopes, axis=0), rtol=0.1)
        assert np.std(slopes, axis=0)[0] > 1.5 * np.std(slopes, axis=0)[1]

    def test_repeating_rows_within_clusters_adds_no_evidence(self):
        X, y = draw(200, 8)
        wobble = np.random.default_rng(1).normal(0, 0.05, 800)
        repeated = np.tile(X, (4, 1)), np.tile(y, 4) + wobble
        once, clustered = group_tests(X, y), group_tests(*repeated, clusters=np.arange(800) % 200)
        assert_allclose(clustered.coef_se / once.coef_se, 1, atol=0.15)
        assert_allclose(group_tests(*repeated).coef_se / once.coef_se, 0.5, atol=0.1)

    def test_holm(self, data):
        tests = group_tests(*data)
        p, count = tests.p_values, len(tests.labels)
        slow = [max(min(1, q * np.sum(p >= q)) for q in p[p <= own]) for own in p]
        assert_allclose(tests.adjusted_p_values, slow)
        assert tests.adjusted_p_values.min() == pytest.approx(count * p.min())

    def test_false_discovery_rate(self, data):
        tests = group_tests(*data, adjust="fdr")
        assert_allclose(tests.adjusted_p_values, stats.false_discovery_control(tests.p_values))

    def test_intervals(self, data):
        tests = group_tests(*data)
        expected = stats.t.interval(0.8, tests.df, tests.coef, tests.coef_se)
        assert_allclose(tests.intervals(0.8).T, expected)
        with pytest.raises(ValueError, match="level"):
            tests.intervals(95)

    def test_a_group_wider_than_the_rows_has_a_test(self, rng):
        X = rng.normal(size=(60, 200))
        X[:, :100] += 2 * rng.normal(size=(60, 1))
        tests = group_tests(X, X[:, :100].mean(axis=1) + rng.normal(size=60), groups=100)
        assert tests.p_values[0] < 1e-3 < tests.p_values[1]


class TestInvariance:
    def test_units(self, data, rng):
        X, y = data
        scales = 10 ** rng.uniform(-6, 6, X.shape[1]) * rng.choice([-1, 1], X.shape[1])
        tests, other = group_tests(X, y), group_tests((X + 3) * scales, 1e9 * (y - 4))
        assert_allclose(np.log(other.p_values), np.log(tests.p_values), rtol=0.01, atol=0.01)
        assert_allclose(other.coef * scales / 1e9, tests.coef, atol=0.002)
        assert_allclose(other.coef_se * np.abs(scales) / 1e9, tests.coef_se, rtol=0.01)

    def test_how_far_out_a_response_is(self, data):
        X, y = data
        far, further = (group_tests(X, np.r_[value, y[1:]]) for value in (1e3, 1e200))
        assert_allclose(far.intervals(), further.intervals(), atol=0.005)

    def test_storage(self, data):
        X, y = data
        X = np.where(X > 0, X, 0).astype(np.float32)
        expected = group_tests(X.astype(float), y)
        for stored in X, np.asfortranarray(X), sparse.csr_array(X), sparse.csc_matrix(X):
            other = group_tests(stored, y)
            assert_allclose(other.p_values, expected.p_values, atol=1e-3)
            assert_allclose(other.intervals(), expected.intervals(), atol=1e-3)

    def test_spellings_of_groups(self, data):
        X, y = data
        columns = np.arange(X.shape[1])
        expected, lists = group_tests(X, y, groups=4), columns.reshape(-1, 4).tolist()
        named = {f"g{k}": own for k, own in enumerate(lists)}
        for groups in columns // 4, lists, named:
            assert_same(tests := group_tests(X, y, groups=groups), expected)
        assert tests.labels[tests.adjusted_p_values < 0.05].tolist() == ["g0", "g1"]

    def test_spellings_of_clusters(self, data):
        codes = np.arange(len(data[1])) // 2
        expected = group_tests(*data, clusters=codes)
        for labels in [f"p{k}" for k in codes], pd.Series(codes, dtype="category"), codes / 2:
            assert_same(group_tests(*data, clusters=labels), expected)

    def test_the_input_is_left_alone_and_the_result_pickles(self, data):
        for array in data:
            array.setflags(write=False)
        tests = group_tests(*data)
        assert repr(pickle.loads(pickle.dumps(tests))) == repr(tests) == repr(group_tests(*data))

    def test_memory_is_never_p_by_p(self):
        X, y = draw(30, 8000)
        assert peak_bytes(lambda: group_tests(X, y))[1] < 8 * 8000**2 / 4


class TestFrames:
    def test_a_factor_is_tested_whole_and_its_levels_are_set_against_their_mean(self, frame):
        X, y = frame
        tests = group_tests(X, y)
        assert tests.labels.tolist() == ["age", "site", "dose"]
        assert_array_equal(tests.adjusted_p_values < 0.05, [True, True, False])
        shares = X["site"].value_counts(normalize=True).sort_index().to_numpy()
        assert tests.coef[1:4] @ shares == pytest.approx(0, abs=1e-6)
        coded = RankRegressor(alpha=0).fit(pd.get_dummies(X, drop_first=True, dtype=float), y)
        assert_allclose(tests.coef[2:4] - tests.coef[1], coded.coef_[2:], atol=0.01)
        assert_same(group_tests(pl.from_pandas(X), y.to_numpy()), tests)

    def test_levels_in_combinations_and_covariances(self, frame):
        tests = group_tests(*frame, controls="dose")
        assert tests.combination(pd.Series({"site=c": 1, "site=a": -1})) == tests.contrast(
            "site", "c", "a"
        )
        whole = tests.covariance()
        assert_allclose(tests.covariance(["site", "age"]), whole[np.ix_(*[[1, 2, 3, 0]] * 2)])
        assert_array_equal(np.isnan(np.diag(whole)), [0, 0, 0, 0, 1])

    def test_groups_by_name(self, frame):
        tests = group_tests(*frame, groups={"person": ["age", "site"], "drug": ["dose"]})
        assert tests.labels[tests.adjusted_p_values < 0.05].tolist() == ["person"]

    def test_groups_by_variable(self, frame):
        X, y = frame
        powers = pd.DataFrame({f"{v}_{k}": X[v] ** k for v in ("age", "dose") for k in (1, 2)})
        tests = group_tests(powers, y, groups=ByVariable(["age", "dose"]))
        assert tests.labels[tests.adjusted_p_values < 0.05].tolist() == ["age"]

    def test_empty_cells(self, frame):
        X, y = frame
        X.loc[3, "age"] = np.nan
        with pytest.raises(ValueError, match="age"):
            group_tests(X, y, unknown="error")
        found, expected = group_tests(X, y), group_tests(X.drop(3), np.delete(y, 3))
        assert_allclose(found.p_values, expected.p_values, rtol=1e-3)
        assert_allclose(found.intervals(), expected.intervals(), rtol=1e-3)

    @pytest.mark.parametrize("options", [{}, {"jitter": 0.5}, {"controls": "dose"}])
    def test_a_level_that_only_incomplete_rows_have(self, frame, options):
        X, y = frame
        X.loc[:9, ["age", "site"]] = np.nan, "d"
        found, expected = group_tests(X, y, **options), group_tests(X[10:], y[10:], **options)
        assert_allclose(found.p_values, expected.p_values, rtol=0.05)
        assert_allclose(np.delete(found.intervals(), 4, axis=0), expected.intervals(), atol=1e-3)
        assert np.isnan(found.coef[4])

    def test_the_table(self, frame):
        tests = group_tests(*frame)
        lines = repr(tests).splitlines()
        assert lines[0] == "Data       300 rows, 5 columns, 3 groups"
        assert "Found      2 of 3 at 5%" in lines
        numbers = next(line for line in lines if line.startswith("dose")).split()[1:]
        expected = [tests.p_values[2], tests.adjusted_p_values[2], tests.coef[4], tests.coef_se[4]]
        assert_allclose(np.array(numbers, float), [*expected, *tests.intervals()[4]], rtol=2e-3)
        assert sum(line.startswith("  site") for line in lines) == 3

    def test_a_long_table_is_cut(self):
        assert repr(group_tests(*draw(80, 120))).endswith("and 90 groups with larger p-values")


class TestWhatItCannotDo:
    @pytest.mark.parametrize("blur", [0, 0.01])
    def test_near_copies_are_named_and_can_be_tested_as_one(self, data, blur, rng):
        X, y = data
        X[:, 3] = X[:, 0] + blur * rng.normal(size=len(y))
        tests = group_tests(X, y)
        assert tests.near_copies == [[0, 3]]
        assert tests.notes[0].endswith("[0, 3].")
        assert tests.untested == {0: "near copy", 3: "near copy"}
        assert np.isnan(tests.intervals()[[0, 3]]).all()
        assert_array_equal(tests.labels[tests.adjusted_p_values < 0.05], [7])
        joined = group_tests(X, y, groups=np.r_[0:3, 0, 4 : X.shape[1]])
        assert joined.adjusted_p_values[0] < 1e-3
        assert np.isnan(joined.coef[[0, 3]]).all()
        assert "No estimate for 'x0', 'x3'" in joined.notes[0]

    def test_a_sum_of_other_columns(self, data):
        X, y = data
        X[:, 4] = X[:, 2] + X[:, 3]
        assert group_tests(X, y).near_copies == [[2, 3, 4]]

    def test_a_dummy_on_two_rows_and_a_constant(self, data):
        X, y = data
        X[:, 2], X[:, 5] = np.arange(len(y)) < 2, 1
        tests = group_tests(X, y + 50 * X[:, 2])
        assert [note[:13] for note in tests.notes] == ["No test of 2:", "No test of 5:"]
        assert tests.untested == {2: "few rows", 5: "constant"}
        assert np.isnan([tests.adjusted_p_values[[2, 5]], tests.coef_se[[2, 5]]]).all()
        assert_array_equal(tests.labels[tests.adjusted_p_values < 0.05], [0, 7])

    def test_a_treatment_of_two_clusters(self, data):
        X, y = data
        clusters = np.arange(len(y)) % 20
        X[:, 2] = clusters < 2
        assert group_tests(X, y, clusters=clusters).untested[2] == "few clusters"

    def test_a_rare_level_has_no_estimate_but_its_factor_has_a_test(self, frame):
        X, y = frame
        X.loc[:1, "site"] = "z"
        tests = group_tests(X, y)
        assert tests.p_values[1] < 1e-4
        assert_array_equal(np.isnan(tests.coef), [0, 0, 0, 0, 1, 0])
        assert "No estimate for" in tests.notes[0]

    @pytest.mark.parametrize(
        ("change", "reason"),
        [
            (lambda X, y: (X, y, np.arange(len(y)) % 6), "only 6 clusters"),
            (lambda X, y: (X, y, np.zeros(len(y))), "only 1 clusters"),
            (lambda X, y: (X[:3], y[:3], None), "only 3 rows"),
            (lambda X, y: (X, np.clip(y.round(), -2, 2), None), "tied"),
            (lambda X, y: (X, np.maximum(y, 0), None), "tied"),
            (lambda X, y: (X, 0 * y, None), "y is constant"),
            (lambda X, y: (X, X[:, 0] - X[:, 1], None), "no noise"),
        ],
    )
    def test_no_numbers_at_all(self, data, change, reason):
        X, y, clusters = change(*data)
        with pytest.warns(UserWarning, match=f"No p-values: .*{reason}"):
            tests = group_tests(X, y, clusters=clusters, jitter=None)
        assert np.isnan(tests.adjusted_p_values).all()
        assert np.isnan(tests.intervals()).all()
        assert len(tests.untested) == X.shape[1]
        assert "adjusted p" not in repr(tests)

    def test_a_constant_x(self, data):
        with pytest.warns(UserWarning, match="no variation"):
            assert set(group_tests(0 * data[0], data[1]).untested.values()) == {"constant"}

    def test_jitter_frees_a_rating(self, data):
        X, y = data
        tests = group_tests(X, np.clip((y / 2).round(), -2, 2))
        assert_array_equal(tests.labels[tests.adjusted_p_values < 0.05], [0, 7])

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"adjust": "bonferroni"}, "adjust must be"),
            ({"clusters": [1, 2]}, "clusters has 2 labels, but X has 40 rows"),
            ({"clusters": "site"}, "one label for each row"),
            ({"clusters": np.zeros((40, 2, 2))}, "shape"),
            ({"clusters": np.r_[np.nan, 1:40]}, "nan.* for row 0"),
            ({"groups": [[0, 1], [1, 2]]}, "column"),
            ({"verbose": -1}, "verbose"),
        ],
    )
    def test_bad_arguments(self, options, message):
        with pytest.raises(ValueError, match=message):
            group_tests(*draw(40, 8), **options)

    @pytest.mark.parametrize(
        ("weights", "message"),
        [
            ({"height": 1}, "'height' was not tested"),
            ({"dose": 1}, "'dose' is a control"),
            ({"site": 1}, "'site' has 3 columns.*'site=a'"),
            ({"age": np.nan}, "must be a finite number"),
            ({"age": 0}, "a number that is not 0"),
            ([1, 0], "must be a dict"),
        ],
    )
    def test_bad_combinations(self, frame, weights, message):
        with pytest.raises(ValueError, match=message):
            group_tests(*frame, controls="dose").combination(weights)

    def test_bad_values(self):
        X, y = draw(40, 8)
        X[3, 2] = np.inf
        with pytest.raises(ValueError, match="inf"):
            group_tests(X, y)


def test_progress(capsys):
    group_tests(*draw(80, 120), groups=4)
    assert not capsys.readouterr().out
    group_tests(*draw(80, 120), groups=4, verbose=1)
    ended = [line.split("\r")[-1].split()[0] for line in capsys.readouterr().out.split("\n")[:-1]]
    assert ended == ["simulating", "groups", "columns", "estimating", "testing"]


class TestSummary:
    def test_it_names_them_after_selection(self):
        assert "group_tests" in str(RankRegressor().fit(*draw(80, 120)).summary())


@pytest.mark.long
def test_effects_planted_in_riboflavin(data_folder):
    cells = np.loadtxt(data_folder / "riboflavin.csv", delimiter=",", skiprows=1)
    X, y, found = stats.zscore(cells[:, :-1]), cells[:, -1], []
    for gene in 100, 500, 900:
        tests = group_tests(X, y + 1.5 * X[:, gene])
        low, high = tests.intervals()[gene]
        assert 0 < low < 1.5 < high
        found += tests.labels[tests.adjusted_p_values < 0.05].tolist()
    assert {500, 900} <= set(found) <= {100, 500, 900}
