"""The summary of an empty fit."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rankgl import RankRegressor, alpha_max
from rankgl.penalties import L1


def note(model):
    return " ".join(model.summary().note.split())


@pytest.mark.parametrize(("alpha", "reason"), [("auto", "pure noise"), (5.0, "the given alpha")])
def test_an_empty_summary_says_why_and_who_came_closest(rng, alpha, reason):
    X, y = pd.DataFrame(rng.normal(size=(60, 5)), columns=[*"abcde"]), rng.normal(size=60)
    model = RankRegressor(alpha=alpha).fit(X, y)
    entries = pd.Series({name: alpha_max(X[[name]], y) for name in X}).nlargest(3)
    closest = re.findall(r"'(\w)' \((\d+)%\)", note(model))
    assert re.match(f"The model is empty: .*{reason}", note(model))
    assert [name for name, _ in closest] == entries.index.tolist()
    assert_allclose([int(share) for _, share in closest], 100 * entries / model.alpha_, atol=0.51)


def test_other_summaries_of_emptiness(rng):
    X = rng.normal(size=(60, 3))
    assert "y is constant" in note(RankRegressor().fit(X, np.ones(60)))
    assert "No penalized group" in note(RankRegressor(L1([0, 1, 1]), alpha=9).fit(X, X.sum(axis=1)))
    assert "empty" not in note(RankRegressor().fit(X, X[:, 0]))
