"""Tests on filled cells and codes, and under a jitter."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rankgl import RankRegressor, group_tests
from rankgl.exceptions import LeverageWarning, UnknownCellWarning


def note_of(model):
    return " ".join(model.summary().note.split())


def gappy(count, seed=0):
    """A useless column, and a true one that is correlated with it and has so many empty cells."""
    rng = np.random.default_rng(seed)
    true = rng.normal(size=300)
    X = pd.DataFrame({"useless": true + rng.normal(size=300), "true": true})
    y = 3 * true + rng.normal(size=300)
    X.loc[rng.choice(300, count, replace=False), "true"] = np.nan
    return X, y


class TestFilledCells:
    def test_the_level_holds(self):
        found = [group_tests(*gappy(75, seed), unknown="average").p_values for seed in range(100)]
        useless, true = np.mean(np.less(found, 0.05), axis=0)
        assert useless <= 0.1
        assert true == 1

    @pytest.mark.parametrize("store", [pd.DataFrame, np.asarray])
    @pytest.mark.parametrize("clustered", [False, True])
    def test_they_are_the_tests_of_the_complete_rows(self, store, clustered):
        (X, y), labels = gappy(75), np.arange(300) // 5
        complete = X["true"].notna().to_numpy()
        found, expected = (
            group_tests(
                store(X[rows]), y[rows], clusters=labels[rows] if clustered else None, **options
            )
            for rows, options in [(slice(None), {"unknown": "average"}), (complete, {})]
        )
        assert_allclose(found.intervals(), expected.intervals(), rtol=1e-3)
        assert "the 225 complete rows of 300" in found.notes[0]

    def test_a_warning_if_most_rows_have_one(self):
        with pytest.warns(UnknownCellWarning, match=r"100 complete rows .* \(200 in 'true'\)"):
            group_tests(*gappy(200), unknown="average")

    def test_an_error_if_all_do(self):
        X, y = gappy(150)
        X["useless"] = X["useless"].where(X["true"].isna())
        with pytest.raises(ValueError, match=r"Nothing can be tested.*150 in 'useless'"):
            group_tests(X, y)
        assert "too few rows are complete" in note_of(RankRegressor(alpha=0).fit(X, y))

    def test_a_summary_tests_the_complete_rows_too(self):
        X, y = gappy(75)
        complete = X["true"].notna()
        found = RankRegressor(alpha=0).fit(X, y).summary()
        expected = RankRegressor(alpha=0).fit(X[complete], y[complete]).summary()
        assert_allclose(found.inference.intervals(), expected.inference.intervals(), atol=2e-3)
        assert "the 225 complete rows of 300" in found.note
        assert found.facts["Filled"] == "75 empty cells (75 in 'true')"
        assert "Filled" not in RankRegressor(alpha=0).fit(X, y, complete).summary().facts


def mostly_zero(n, p, effect, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, (rng.random(n) < 0.3 + effect * X[:, 0]) * rng.integers(1, 9, n)


class TestJitter:
    @pytest.mark.parametrize("shape", [(400, 5), (120, 150)], ids=["tall", "wide"])
    def test_the_seed_hardly_moves_a_p_value(self, shape):
        X, y = mostly_zero(*shape, 0.08)
        found = [group_tests(X, y, jitter=1, random_state=seed).p_values[0] for seed in range(6)]
        assert max(found) < 1.1 * min(found)

    def test_the_level_holds(self):
        found = [group_tests(*mostly_zero(200, 8, 0, s), jitter=1).p_values for s in range(100)]
        assert np.mean(np.less(found, 0.05)) < 0.06
        assert 0.2 < np.mean(np.less(found, 0.3)) < 0.33

    def test_one_dummy_gets_about_the_p_value_of_the_rank_sum_test(self, rng):
        treated = rng.integers(2, size=1000)
        y = np.clip(np.round(3 + 0.15 * treated + rng.normal(size=1000)), 1, 5)
        (found,) = group_tests(treated[:, None], y, jitter=1).p_values
        expected = stats.mannwhitneyu(y[treated == 1], y[treated == 0]).pvalue
        assert_allclose(stats.norm.isf(found / 2), stats.norm.isf(expected / 2), rtol=0.05)

    def test_the_notes(self):
        X, y = mostly_zero(300, 3, 0.1)
        assert "width of jitter sets the size" in group_tests(X, y, jitter=1).notes[-1]
        assert not group_tests(X, np.arange(300) * 7 % 5, jitter=1).notes
        note = note_of(RankRegressor(alpha=0, jitter=1).fit(X, y))
        assert "width of jitter sets the size" in note


@pytest.mark.parametrize("n", [400, 6000])
def test_a_code_is_named_and_its_row_is_not_complete(rng, n):
    X = rng.normal(size=(n, 4))
    y = X[:, 1] + rng.normal(size=n)
    X[:60, 3], X[100 : 100 + n // 50, 1] = np.nan, 99
    with pytest.warns(LeverageWarning, match="99 in 'x1', at position 100, 101"):
        found = group_tests(X, y)
    sound = ~np.isnan(X[:, 3]) & (X[:, 1] != 99)
    assert_allclose(found.intervals(), group_tests(X[sound], y[sound]).intervals(), atol=1e-3)
