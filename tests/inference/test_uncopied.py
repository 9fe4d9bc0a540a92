"""Tests and second stages on the moments of a tall X, against the same on copies of its columns."""

import numpy as np
import pandas as pd
import pytest
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from rankgl import RankRegressor, group_tests
from rankgl._objective import centred
from rankgl._refinement import backward, first_stage

N = 8000


def table(rng, levels):
    """Strong, weak and useless columns, a copy, a constant, rare levels, and a skewed, uneven y."""
    frame = pd.DataFrame(rng.normal(size=(N, 6)) + rng.normal(size=(N, 1)), columns=list("abcdef"))
    frame["heavy"], frame["year"] = rng.standard_t(2, N), rng.integers(1990, 2020, N)
    codes = rng.integers(2, levels, size=N)
    codes[:2], codes[2:12] = 0, 1
    frame["site"] = pd.Categorical(codes)
    noise = rng.exponential(size=N) ** 2 * np.exp(frame.a / 4)
    return frame, (frame.a - frame.b + 0.03 * frame.c + 0.1 * np.sin(codes) + noise).to_numpy()


def on_copies(monkeypatch):
    for module in centred, backward, first_stage:
        monkeypatch.setattr(module, "TALL", np.inf)


@pytest.mark.parametrize("levels", [6, 40], ids=["dense", "sparse"])
@pytest.mark.parametrize("empty_cells", [0, 900])
def test_the_tests_are_those_of_a_dense_copy(rng, monkeypatch, levels, empty_cells):
    X, y = table(rng, levels)
    X["twin"], X["one"], X["rare"] = 2 * X.f, 1.0, np.arange(N) == N - 1
    X.loc[100 : 99 + empty_cells, "d"] = np.nan

    ours = group_tests(X, y)
    on_copies(monkeypatch)
    theirs = group_tests(X, y)
    assert ours.untested == theirs.untested
    assert set(ours.untested) == {"f", "twin", "one", "rare"}
    assert ours.notes == theirs.notes
    assert_allclose(np.log(ours.p_values + 1e-300), np.log(theirs.p_values + 1e-300), 1e-3, 1e-3)
    assert_allclose(ours.coef / theirs.coef_se, theirs.coef / theirs.coef_se, 1e-3, 1e-3)
    assert_allclose(ours.coef_se, theirs.coef_se, rtol=1e-3)
    # Its degrees of freedom come from a sample of the rows. This is 0.1% of an interval's length.
    assert_allclose(1 / ours.df, 1 / theirs.df, atol=8e-4)


@pytest.mark.parametrize("kind", ["weights", "series"])
def test_so_are_those_of_weighted_rows_and_of_a_series(rng, monkeypatch, kind):
    X, y = table(rng, 40)
    weights = rng.uniform(0, 3, N).round() if kind == "weights" else None
    if kind == "series":
        X["c"], drift = signal.lfilter([1], [1, -0.9], rng.normal(size=(2, N)))
        y = y + drift

    def errors():
        summary = RankRegressor(alpha=0).fit(X, y, weights).summary()
        assert ("Order" in summary.facts) == (kind == "series")
        return np.r_[
            group_tests(X, y, sample_weight=weights).coef_se, summary.intercept_se, summary.coef_se
        ]

    ours = errors()
    on_copies(monkeypatch)
    assert_allclose(ours, errors(), rtol=0.01)


@pytest.mark.parametrize("refine", ["select", "grow", "scad"])
@pytest.mark.parametrize("weighted", [False, True])
def test_second_stages_choose_as_on_copies(rng, monkeypatch, refine, weighted):
    X, y = table(rng, 6)
    weights = rng.uniform(0.5, 2, N) if weighted else None
    ours = RankRegressor(standardize=True, refine=refine).fit(X, y, weights)
    on_copies(monkeypatch)
    theirs = RankRegressor(standardize=True, refine=refine).fit(X, y, weights)
    assert ours.coef_[:3].all()
    assert_array_equal(ours.coef_ != 0, theirs.coef_ != 0)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-3)
    chosen = ours.refinement_.chosen
    assert chosen == theirs.refinement_.chosen
    steps = [np.diff(fit.refinement_.criterion[chosen:]) for fit in (ours, theirs)]
    assert_allclose(*steps, rtol=0.01, atol=1e-6)


def test_the_tests_take_less_memory_than_the_table(rng):
    X = rng.normal(size=(40_000, 60))
    y = X[:, 0] + rng.normal(size=len(X))
    assert peak_bytes(lambda: group_tests(X, y))[1] < X.nbytes


def test_they_show_their_progress(rng, capsys):
    group_tests(*table(rng, 6), verbose=1)
    shown = capsys.readouterr().out
    assert all(shown.count(phase) > 1 for phase in ("solving", "estimating", "testing"))
