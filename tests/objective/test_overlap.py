"""Overlapping groups, against the group lasso on an X whose columns really are copied."""

import pickle

import numpy as np
import pandas as pd
import pytest
from bare import RankRegressor, RankRegressorCV, alpha_max, rank_path
from conic import assert_matches_clarabel
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample

from rankgl import GroupSelector, solve
from rankgl.penalties import OverlappingGroupLasso

X, y, _ = sample(50, 14)
X[:, 12:] /= 2  # too narrow to enter by chance
GROUPS = {"a": [0, 1, 2, 3], "b": [2, 3, 4, 5], "c": [5, 6, 7, 8], "d": [0, 8, 9, 10, 11]}
MEMBERS = GROUPS | {12: [12], 13: [13]}
SOURCES = np.concatenate(list(MEMBERS.values()))
LABELS = [label for label, own in MEMBERS.items() for _ in own]
PENALTY = OverlappingGroupLasso(GROUPS)


@pytest.mark.parametrize("weights", [None, {"a": 0}, {"a": 0, "b": 0}, {"b": np.inf, 12: 0.1}])
@pytest.mark.parametrize("alpha", ["auto", 0.01, 0])
def test_against_clarabel(rng, weights, alpha):
    rows, scaled = rng.uniform(0, 2, 50), X * rng.uniform(0.1, 10, 14)
    model = RankRegressor(OverlappingGroupLasso(GROUPS, weights), alpha=alpha, standardize=True)
    result = model.fit(scaled, y, rows).result_
    reference = Reference(scaled[:, SOURCES], y, model.alpha_, LABELS, weights, rows, True)
    assert_certified(reference, result)
    assert_matches_clarabel(reference, result)
    assert_allclose(scaled @ model.coef_, scaled[:, SOURCES] @ result.latent_coef)
    assert "No p-values" in model.summary().note


def test_the_support_is_a_union_of_groups():
    model = RankRegressor(PENALTY).fit(X, y)
    assert model.active_groups_.tolist() == ["a", "b"]
    assert_array_equal(np.flatnonzero(model.coef_), np.arange(6))  # which c and d also touch
    assert [(row.label, len(row.coef)) for row in model.summary().groups] == [("a", 4), ("b", 4)]
    assert_allclose(model.summary().groups[1].coef, model.result_.latent_coef[4:8])
    assert_array_equal(GroupSelector(model).fit_transform(X, y), X[:, :6])
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize("refine", [None, "grow", "select", "scad", "mcp"])
def test_it_is_the_fit_to_copies(refine):
    ours = RankRegressor(PENALTY, refine=refine, tol=1e-10).fit(X, y)
    copied = RankRegressor(groups=LABELS, refine=refine, tol=1e-10).fit(X[:, SOURCES], y)
    assert_allclose(ours.alpha_, copied.alpha_, rtol=1e-5)
    assert ours.active_groups_.tolist() == copied.active_groups_.tolist() == ["a", "b"]
    assert_allclose(ours.predict(X), copied.predict(X[:, SOURCES]), atol=1e-3)
    assert (ours.first_stage_ or ours).coef_.shape == (14,)


def test_a_path():
    path, copied = (
        rank_path(X, y, PENALTY, alphas=8),
        rank_path(X[:, SOURCES], y, groups=LABELS, alphas=8),
    )
    assert_allclose(path.alphas[0], alpha_max(X, y, PENALTY))
    assert_allclose(path.coefs @ X.T, copied.coefs @ X[:, SOURCES].T, atol=0.02)
    assert_allclose(path.group_norms, copied.group_norms, atol=0.02)
    assert path.group_labels.tolist() == list(MEMBERS)
    for alpha, result in zip(path.alphas[1:], path.results[1:], strict=True):
        assert_certified(Reference(X[:, SOURCES], y, alpha, LABELS), result)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_cross_validation(n_jobs):
    ours = RankRegressorCV(PENALTY, alphas=6, tol=1e-10, n_jobs=n_jobs).fit(X, y)
    copied = RankRegressorCV(groups=LABELS, alphas=6, tol=1e-10).fit(X[:, SOURCES], y)
    assert_allclose(ours.loss_path_, copied.loss_path_, rtol=1e-3)
    assert ours.coef_.shape == (14,)
    alone = RankRegressor(PENALTY, alpha=ours.alpha_, tol=1e-10).fit(X, y)
    assert ours.result_.total_passes > alone.result_.total_passes + 5  # each fold reads X too


def test_starts():
    model = RankRegressor(PENALTY, alpha=0.1, warm_start=True).fit(X, y)
    cold = model.result_
    one_step = {"max_iter": 1, "admm_start": False, "tol": 0.9}
    started = solve(X, y, PENALTY, 0.1, initial_coef=cold.coef, **one_step)
    assert_allclose(started.coef, cold.coef)
    assert model.set_params(tol=0.9).fit(X, y).result_.primal_objective <= cold.primal_objective * (
        1 + 1e-12
    )


def test_names_and_factors(rng):
    frame = pd.DataFrame(rng.normal(size=(50, 3)), columns=["u", "v", "w"])
    frame.insert(1, "site", rng.choice(list("pqr"), 50))
    response = 3 * (frame["site"] == "q") + frame["v"] + 0.1 * rng.normal(size=50)
    groups = {"first": ["site", "u", "u"], "second": {"v", "site"}}
    model = RankRegressor(OverlappingGroupLasso(groups), standardize=True).fit(frame, response)
    assert model.active_groups_.tolist() == ["second"]
    assert model.get_support().tolist() == [False, True, True, False]
    assert_array_equal(model.result_.latent_coef, np.r_[0, 0, 0, 0, model.coef_[1:]])
    assert max(model.named_coef_, key=model.named_coef_.get) == "site=q"


@pytest.mark.parametrize(
    "groups", [[[0, 1], [1, 2]], ((1, 0), range(1, 3)), np.array([[0, 1], [1, 2]])]
)
def test_index_lists_are_labelled_by_position(groups):
    model = RankRegressor(OverlappingGroupLasso(groups), alpha=0.001).fit(X[:, :4], y)
    assert model.active_groups_.tolist() == [0, 1, "x3"]


def test_x_is_not_copied(rng):
    wide = rng.normal(size=(400, 10_000))
    groups = [rng.choice(10_000, 25, replace=False) for _ in range(2000)]
    response = wide[:, groups[7]].sum(axis=1) + rng.standard_t(2, 400)
    model = RankRegressor(OverlappingGroupLasso(groups))
    _, peak = peak_bytes(lambda: model.fit(wide, response))
    assert model.active_groups_.tolist() == [7]
    assert peak < wide.nbytes / 2


def test_a_nan_is_reported_in_the_users_column():
    broken = X.copy()
    broken[3, 9] = np.nan
    with pytest.raises(ValueError, match="column 9 at row 3"):
        RankRegressor(OverlappingGroupLasso(GROUPS, {"d": np.inf}), unknown="error").fit(broken, y)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (None, "list of index lists"),
        (3, "list of index lists"),
        ([], "list of index lists"),
        ("ab", "list of index lists"),
        (np.arange(14) // 2, "one label per column, use GroupLasso"),
        ([[0, 1], []], "no column to group 1"),
        ({"a": [0, 14]}, "lists 14 in group 'a'"),
        ({"a": [0, -1]}, "lists -1 in group 'a'"),
        ({"a": ["age"]}, "not a column"),
    ],
)
def test_refusals(groups, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(OverlappingGroupLasso(groups)).fit(X, y)


def test_the_group_lasso_points_here():
    with pytest.raises(ValueError, match="OverlappingGroupLasso"):
        RankRegressor(groups=GROUPS).fit(X, y)
