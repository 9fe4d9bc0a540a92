"""Models pickled by earlier releases open whole. Never regenerate a file in stored/."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rankgl import ByVariable, GroupSelector, RankAdditiveRegressor, RankRegressor, RankRegressorCV
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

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


def fresh_models_of_format_2():
    sparse = SparseGroupLasso(ByVariable(["dose", "site", "age"]), 0.3)
    models = [
        RankRegressor(sparse, scores=Quantile(0.6), refine="select", standardize=True, tol=1e-9),
        RankRegressor(refine="mcp", standardize=True, tol=1e-9),
        RankRegressor(alpha=0, tol=1e-9),
        RankRegressorCV(alphas=5, scores="normal", standardize=True, tol=1e-9),
    ]
    return [model.fit(FRAME, Y) for model in models]


def fresh_models_of_format_3():
    frame = FRAME.assign(day=pd.date_range("2020", periods=40)).mask(np.eye(40, 5, dtype=bool))
    models = [
        RankRegressor(unknown="average", jitter=0.1, standardize=True, tol=1e-9),
        RankRegressor(unknown="average", alpha=50, tol=1e-9),
        RankRegressorCV(unknown="average", alphas=5, standardize=True, tol=1e-9),
    ]
    selector = GroupSelector(models[0]).fit(frame, Y)
    return frame, [model.fit(frame, Y) for model in models], selector


def fresh_models_of_format_4():
    frame = FRAME.assign(dose=FRAME["dose"].mask(FRAME.index == 3, 99))
    model = RankRegressor(leverage="resist", refine="select", standardize=True, tol=1e-9)
    return frame, model.fit(frame, Y)


def fresh_model_with_a_doubt():
    """A wild cell decides a slope."""
    with pytest.warns(UserWarning, match="far out"):
        return RankRegressor(alpha=0, tol=1e-9).fit(fresh_models_of_format_4()[0][["dose"]], Y)


def stored(name):
    return pickle.loads((Path(__file__).parent / "stored" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["format_4_with_a_doubt", "format_5"])
def test_a_stored_doubt_reaches_the_summary(name):
    model, fresh = stored(name), fresh_model_with_a_doubt()
    assert vars(model).keys() == vars(fresh).keys()
    assert model._record.keys() == fresh._record.keys()
    assert_allclose(model.coef_, fresh.coef_, atol=1e-3)
    assert "far out" in model.summary().note
    assert model.summary().note == fresh.summary().note


def fresh_additive_model():
    """It has a curve, a factor, a pair, dates and an empty cell."""
    frame = pd.concat([FRAME[["dose", "site"]]] * 3, ignore_index=True)
    frame = frame.assign(day=pd.date_range("2020", periods=120)).mask(np.eye(120, 3, dtype=bool))
    bends = (FRAME["dose"] - 2) ** 2 + FRAME["dose"] * (FRAME["site"] == "c")
    y = np.tile(Y + 2 * bends, 3) + np.arange(120) / 30 + np.sin(np.arange(120) ** 2) / 3
    return frame, RankAdditiveRegressor(refine="select", tol=1e-9).fit(frame, y)


def test_an_additive_model_of_format_5():
    model, (frame, fresh) = stored("format_5_additive"), fresh_additive_model()
    assert vars(model).keys() == vars(fresh).keys()
    assert model.terms_ == fresh.terms_
    assert set(model.terms_.values()) == {"line", "curve", "factor", "pair"}
    assert_allclose(model.predict(frame), fresh.predict(frame), atol=0.01)
    for term in model.terms_:
        assert_allclose(model.effect(term).high, fresh.effect(term).high, atol=0.01)
    assert model.summary().note == fresh.summary().note


def test_format_4():
    model, (frame, fresh) = stored("format_4"), fresh_models_of_format_4()
    assert vars(model).keys() == vars(fresh).keys()
    assert_allclose(model.predict(frame), fresh.predict(frame), atol=1e-3)
    assert np.flatnonzero(model.row_weights_ == 0).tolist() == [3]
    assert "1 of 40 rows weighed down" in str(model.summary())


def test_format_3():
    (models, selector), (frame, fresh_models, _) = stored("format_3"), fresh_models_of_format_3()
    # That release ranked residuals within each fold, and so chose another of the same alphas.
    assert_allclose(models[2].alphas_, fresh_models[2].alphas_)
    fresh_models[2].set_params(alphas=[models[2].alpha_]).fit(frame, Y)
    for model, fresh in zip(models, fresh_models, strict=True):
        assert vars(model).keys() == vars(fresh).keys()
        assert_allclose(model.predict(frame), fresh.predict(frame), atol=1e-3)
        assert model.summary().note == fresh.summary().note
    assert list(selector.transform(frame)) == models[0].active_groups_.tolist()


def test_format_2():
    models = stored("format_2")
    for model, fresh in zip(models, fresh_models_of_format_2(), strict=True):
        assert vars(model).keys() == vars(fresh).keys()
        assert_allclose(model.predict(FRAME), fresh.predict(FRAME), atol=1e-3)
        assert [row.label for row in model.summary().groups] == model.active_groups_.tolist()
        assert model.summary().note == fresh.summary().note
    assert models[0].first_stage_.result_.converged
    assert models[1].refinement_.alphas[models[1].refinement_.chosen] == models[1].alpha_
    assert vars(models[0].refinement_)["added"] is vars(models[0].refinement_)["p_values"] is None
    assert_allclose(models[2].summary().tau, fresh_models_of_format_2()[2].summary().tau, rtol=1e-3)
    assert models[3].loss_path_.shape == (5, 5)


def test_stored_penalties_and_results_have_the_newer_fields():
    for model in stored("format_1"), stored("format_2")[0]:
        assert (vars(model.penalty)["ridge"], vars(model.penalty)["positive"]) == (0, False)
        assert vars(model.result_)["latent_coef"] is None


def test_a_summary_of_format_1():
    model = stored("format_1")
    assert [(row.label, len(row.coef)) for row in model.summary().groups] == [
        ("dose", 2),
        ("site", 3),
    ]
    assert "a penalty" in model.summary().note
    with pytest.raises(ValueError, match="groups were changed"):
        model.set_params(penalty="l1").summary()


def test_format_1():
    model, fresh = stored("format_1"), fresh_model()
    assert (model.scores, model.refine, model.first_stage_) == ("wilcoxon", None, None)
    assert vars(model).keys() == vars(fresh).keys()
    assert vars(model.result_).keys() == vars(fresh.result_).keys()
    assert len(model.result_.history) == model.n_iter_ > 0
    assert model.active_groups_.tolist() == ["dose", "site"]
    assert model.named_coef_.keys() == fresh.named_coef_.keys()
    assert_allclose(model.predict(FRAME), fresh.predict(FRAME), atol=1e-4)
    assert_allclose(model.fit(FRAME, Y).coef_, fresh.coef_)


def test_a_pickle_names_no_private_module():
    assert b"rankgl._" not in pickle.dumps([fresh_model(), *fresh_models_of_format_2()])
    assert b"rankgl._" not in pickle.dumps(fresh_models_of_format_3()[1:])
    assert b"rankgl._" not in pickle.dumps(fresh_models_of_format_4()[1])
    assert b"rankgl._" not in pickle.dumps(fresh_model_with_a_doubt())


def test_a_newer_format_is_refused():
    state = {**fresh_model().__getstate__(), "_format_version": 6}
    with pytest.raises(ValueError, match="Upgrade rankgl"):
        RankRegressor().__setstate__(state)
