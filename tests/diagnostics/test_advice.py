"""A message names only arguments that its call has, and says what rankgl does not model."""

import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import rankgl
from rankgl import RankRegressor
from rankgl.penalties import GroupLasso

RNG = np.random.default_rng(0)
X = RNG.normal(size=(100, 4))
Y = X[:, :2] @ [3, 2] + RNG.normal(size=100)
GAPPY = np.where(np.eye(100, 4), np.nan, X)
TROUBLES = {
    "NaN": (GAPPY, Y, {}),
    "an empty cell": (pd.DataFrame(GAPPY), Y, {}),
    "overlap": (X, Y, {"groups": {"a": [0, 1], "b": [1, 2]}}),
    "units": (X * [1, 1e-4, 1, 1], Y, {}),
    "ties": (X, 1.0 * (Y > 4), {}),
    "a wild cell": (np.where(np.arange(400).reshape(100, 4) == 68, 99, X), Y, {}),
    "text": (pd.DataFrame(X).add_prefix("x").assign(price=["$1", "$2"] * 50), Y, {}),
}
CALLS = [
    rankgl.RankRegressor,
    rankgl.RankRegressorCV,
    rankgl.RankElasticNetCV,
    rankgl.group_tests,
    rankgl.solve,
    rankgl.rank_path,
    rankgl.alpha_max,
    rankgl.simulate_alpha,
]


def messages(call, X, y, options):
    taken = inspect.signature(call).parameters
    given = {"X": X, "y": y, "alphas": 3, "alpha": 0.1, **options}
    if "penalty" in taken:
        given["penalty"] = GroupLasso(given.pop("groups", None))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call(**{name: value for name, value in given.items() if name in taken})
            if inspect.isclass(call):
                result.fit(X, y)
        except ValueError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("call", CALLS)
def test_every_argument_that_is_named_exists(call):
    said = " ".join(text for trouble in TROUBLES.values() for text in messages(call, *trouble))
    assert "'price'" in said
    # An argument in the brackets of another call belongs to that one.
    named = set(re.findall(r"(\w+)=", re.sub(r"\w\([^)]*\)", "", said)))
    assert named <= set(inspect.signature(call).parameters)


@pytest.mark.parametrize(
    ("y", "words"),
    [
        (np.where(Y > 0, "ill", "well"), "does not model classes"),
        (pd.Series(np.where(Y > 0, "ill", "well"), dtype="category"), "does not model classes"),
        (np.rec.fromarrays([Y > 0, np.abs(Y)], names="event,time"), "censored survival"),
        (np.c_[Y > 0, np.abs(Y)], "censored survival"),
    ],
)
def test_responses_of_other_models(y, words):
    with pytest.raises(ValueError, match=words):
        RankRegressor().fit(X, y)
