"""Models pickled by earlier releases open whole. Never regenerate a file in stored/."""

import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rankgl import ByVariable, RankRegressor
from rankgl.penalties import GroupLasso

FRAME = pd.DataFrame(
    {
        "dose": [(7 * k % 40) / 10 for k in range(40)],
        "dose_squared": [(7 * k % 40) ** 2 / 100 for k in range(40)],
        "site": ["abc"[k % 3] for k in range(40)],
        "age": [20 + 11 * k % 37 for k in range(40)],
    }
)
Y = 2 * FRAME["dose"] + 5 * (FRAME["site"] == "b") + [(13 * k % 17) / 17 for k in range(40)]


def fresh_model():
    penalty = GroupLasso(ByVariable(["dose", "site", "age"]), {"site": 0.5})
    return RankRegressor(penalty, standardize=True, tol=1e-9).fit(FRAME, Y)


def test_format_1():
    model = pickle.loads((Path(__file__).parent / "stored" / "format_1.pickle").read_bytes())
    fresh = fresh_model()
    assert vars(model).keys() == vars(fresh).keys()
    assert vars(model.result_).keys() == vars(fresh.result_).keys()
    assert len(model.result_.history) == model.n_iter_ > 0
    assert model.active_groups_.tolist() == ["dose", "site"]
    assert model.named_coef_.keys() == fresh.named_coef_.keys()
    assert_allclose(model.predict(FRAME), fresh.predict(FRAME), atol=1e-4)
    assert_allclose(model.fit(FRAME, Y).coef_, fresh.coef_)


def test_a_pickle_names_no_private_module():
    assert b"rankgl._" not in pickle.dumps(fresh_model())


def test_a_newer_format_is_refused():
    state = {**fresh_model().__getstate__(), "_format_version": 3}
    with pytest.raises(ValueError, match="Upgrade rankgl"):
        RankRegressor().__setstate__(state)
