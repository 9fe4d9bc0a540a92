"""Models pickled by earlier releases open whole. Never regenerate a file in stored/.

predictions.json has what each file's models predicted under the release that wrote it.
"""

import json
import pickle
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import KFold
from stored_tables import FRAME, GAPPY, LONG, NEW_ROWS, UNTIDY, WILD, Y, regressors_in

from rankgl import ByVariable, GroupSelector, RankAdditiveRegressor, RankRegressor, RankRegressorCV
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

FOLDER = Path(__file__).parent / "stored"


def fresh_model():
    penalty = GroupLasso(ByVariable(["dose", "site", "age"]), {"site": 0.5})
    return RankRegressor(penalty, standardize=True, tol=1e-9).fit(FRAME, Y)


def fresh_models_of_format_2():
    sparse = SparseGroupLasso(ByVariable(["dose", "site", "age"]), 0.3)
    models = [
        RankRegressor(sparse, scores=Quantile(0.6), refine="select", standardize=True, tol=1e-9),
        RankRegressor(refine="mcp", standardize=True, tol=1e-9),
        RankRegressor(alpha=0, tol=1e-9),
        RankRegressorCV(alphas=5, cv=KFold(5), scores="normal", standardize=True, tol=1e-9),
    ]
    return [model.fit(FRAME, Y) for model in models]


def fresh_models_of_format_3():
    frame = GAPPY
    models = [
        RankRegressor(unknown="average", jitter=0.1, standardize=True, tol=1e-9),
        RankRegressor(unknown="average", alpha=50, standardize=False, tol=1e-9),
        RankRegressorCV(unknown="average", alphas=5, standardize=True, tol=1e-9),
    ]
    selector = GroupSelector(models[0]).fit(frame, Y)
    return frame, [model.fit(frame, Y) for model in models], selector


def fresh_models_of_format_4():
    frame = WILD
    model = RankRegressor(leverage="resist", refine="select", standardize=True, tol=1e-9)
    return frame, model.fit(frame, Y)


def stored(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.pickle")))
def test_it_predicts_as_its_release_did(name):
    models = regressors_in(stored(name))
    expected = json.loads((FOLDER / "predictions.json").read_text())[name]
    for own in models, pickle.loads(pickle.dumps(models)):
        assert_allclose([model.predict(NEW_ROWS[name]) for model in own], expected, rtol=1e-12)
    for model in models:
        assert "certified" in str(model.summary())
        assert vars(model).keys() > model.get_params(deep=False).keys() | {"jitter_"}


@pytest.mark.parametrize("name", ["format_4_with_a_doubt", "format_5"])
def test_a_stored_doubt_reaches_the_summary(name):
    assert "'dose' is decided by rows" in stored(name).summary().note


def test_codes_and_a_jitter_of_format_5():
    additive, linear, *_ = stored("format_5_untidy")
    assert additive.summary().facts["Set aside"] == "[-999.0] in 'dose'"
    assert linear.jitter_ == linear.first_stage_.jitter_ == additive.jitter_ == 1
    assert len(linear.refinement_.criterion) == len(linear.refinement_.n_columns)


@pytest.mark.filterwarnings("ignore::rankgl.exceptions.LeverageWarning")
@pytest.mark.parametrize("name", ["format_6", "format_7", "format_8"])
def test_the_state_is_that_of_a_fresh_fit(name):
    for model in stored(name):
        fresh = clone(model).fit(UNTIDY, Y.round())
        assert vars(model).keys() == vars(fresh).keys()
        assert model._coding.keys() == fresh._coding.keys()
        assert model._record.keys() == fresh._record.keys()


def test_an_additive_model_of_format_9():
    model, rows = stored("format_9"), NEW_ROWS["format_9"]
    expected = json.loads((FOLDER / "predictions.json").read_text())["format_9, distribution"]
    found = np.c_[model.predict_quantiles(rows, [0.1, 0.9]), model.predict_mean(rows)]
    assert_allclose(found, expected, rtol=1e-10)
    assert {*model.terms_.values()} == {"line", "curve", "factor", "pair", "triple"}
    assert vars(model).keys() == vars(fresh_additive_model()[1]).keys()


def test_an_older_additive_model_asks_for_a_refit_to_predict_quantiles():
    model, frame = stored("format_5_additive"), fresh_additive_model()[0]
    for call in model.predict_mean, lambda X: model.predict_quantiles(X, [0.5]):
        with pytest.raises(ValueError, match="Fit it again"):
            call(frame)


def fresh_additive_model():
    """It has a curve, a factor, a pair, dates and an empty cell."""
    frame = LONG
    bends = (FRAME["dose"] - 2) ** 2 + FRAME["dose"] * (FRAME["site"] == "c")
    y = np.tile(Y + 2 * bends, 3) + np.arange(120) / 30 + np.sin(np.arange(120) ** 2) / 3
    return frame, RankAdditiveRegressor(refine="select", tol=1e-9).fit(frame, y)


def test_an_additive_model_of_format_5():
    model, (_, fresh) = stored("format_5_additive"), fresh_additive_model()
    assert vars(model).keys() == vars(fresh).keys()
    assert model.terms_ == fresh.terms_
    assert set(model.terms_.values()) == {"line", "curve", "factor", "pair"}
    # These are each term's mean size and the mean width of its band, under that release.
    sizes = [
        [np.abs(own.effect).mean(), np.mean(own.high - own.low)]
        for own in map(model.effect, model.terms_)
    ]
    wanted = [
        [2.907957732, 0.859057778],
        [1.808202621, 0.368332436],
        [1.005836101, 0.135718057],
        [0.821232749, 1.068943356],
    ]
    assert_allclose(sizes, wanted, rtol=1e-8)
    assert model.summary().note.startswith("Importance is")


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
        assert model.summary().note == fresh.summary().note or model is models[2]
    assert "Fit it again" in models[2].summary().note
    assert np.isfinite(models[2].summary().coef_se).all()
    assert models[0].first_stage_.result_.converged
    assert models[1].refinement_.alphas[models[1].refinement_.chosen] == models[1].alpha_
    assert models[0].refinement_.added is models[0].refinement_.p_values is None
    assert_allclose(models[2].summary().tau, fresh_models_of_format_2()[2].summary().tau, rtol=1e-3)
    assert models[3].loss_path_.shape == (5, 5)


def test_stored_penalties_and_results_have_the_newer_fields():
    for model in stored("format_1"), stored("format_2")[0]:
        assert (clone(model.penalty).ridge, model.penalty.positive) == (0, False)
        assert model.result_.latent_coef is None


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
    assert asdict(model.result_).keys() == vars(fresh.result_).keys()
    assert len(model.result_.history) == model.n_iter_ > 0
    assert model.active_groups_.tolist() == ["dose", "site"]
    assert model.named_coef_.keys() == fresh.named_coef_.keys()
    assert_allclose(model.predict(FRAME), fresh.predict(FRAME), atol=1e-4)
    assert_allclose(model.fit(FRAME, Y).coef_, fresh.coef_)


def test_a_pickle_names_no_private_module():
    assert b"rankgl._" not in pickle.dumps([fresh_model(), *fresh_models_of_format_2()])
    assert b"rankgl._" not in pickle.dumps(fresh_models_of_format_3()[1:])
    assert b"rankgl._" not in pickle.dumps(fresh_models_of_format_4()[1])
    assert b"rankgl._" not in pickle.dumps(stored("format_8"))


def test_a_newer_format_is_refused():
    state = {**fresh_model().__getstate__(), "_format_version": 10}
    with pytest.raises(ValueError, match="Upgrade rankgl"):
        RankRegressor().__setstate__(state)
