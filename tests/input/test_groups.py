"""Spellings of groups and of weights, and the penalty objects."""

import pickle

import numpy as np
import pytest
from bare import RankRegressor
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, sample
from sklearn.base import clone

from rankgl.penalties import L1, GroupLasso

X, y, LABELS = sample(80, 8, 3)  # the first two of three groups are active


def fit(*args, X=X, alpha=0.3, **kwargs):
    return RankRegressor(*args, alpha=alpha, **kwargs).fit(X, y)


@pytest.mark.parametrize(
    ("groups", "active"),
    [
        (3, [0, 1]),
        (np.int64(3), [0, 1]),
        (list("zzzaaamm"), ["z", "a"]),
        (np.array(list("zzzaaamm")), ["z", "a"]),
        (np.repeat([7, -4, 100], [3, 3, 2]), [7, -4]),
        (np.repeat([0.5, 0.25, 2.0], [3, 3, 2]), [0.5, 0.25]),
        ([1] * 3 + ["1"] * 3 + [2.5] * 2, [1, "1"]),
        ([("a", 1)] * 3 + [("a", 2)] * 3 + [("b", 1)] * 2, [("a", 1), ("a", 2)]),
        ([[6, 7], [2, 0, 1], [3, 4, 5]], [1, 2]),
        ([(0, 1, 2), (3, 4, 5), (6, 7)], [0, 1]),
        ([range(3), np.arange(3, 6), {6, 7}], [0, 1]),
        ({"b": [3, 4, 5], "c": [6, 7], "a": range(3)}, ["b", "a"]),
    ],
    ids=repr,
)
def test_spellings_give_one_fit_and_the_users_labels(groups, active):
    expected = fit(groups=LABELS, tol=1e-12)
    for model in (fit(groups=groups, tol=1e-12), fit(GroupLasso(groups), tol=1e-12)):
        assert_allclose(model.coef_, expected.coef_, atol=1e-9)
        assert model.active_groups_.tolist() == active
        assert not model.coef_[6:].any()


def test_interleaved_groups():
    order = np.random.default_rng(0).permutation(8)
    shuffled = fit(groups=LABELS[order], X=X[:, order], tol=1e-12)
    assert_allclose(shuffled.coef_, fit(groups=LABELS, tol=1e-12).coef_[order], atol=1e-9)


def test_columns_left_out_of_a_dict_stand_alone():
    named, numbered = fit(groups={"a": [0, 1, 2]}), fit(groups={4: [0, 1, 2]})
    assert_array_equal(named.coef_, fit(groups=[0, 0, 0, 1, 2, 3, 4, 5]).coef_)
    assert named.active_groups_.tolist()[:4] == ["a", 3, 4, 5]
    assert numbered.active_groups_.tolist()[:4] == [4, "x3", "x4", "x5"]


def test_no_groups_is_the_lasso():
    for penalty in ("group", "l1", GroupLasso()):
        assert_array_equal(fit(penalty).coef_, fit(L1()).coef_)
    assert_array_equal(fit(L1()).active_groups_, np.flatnonzero(fit(L1()).coef_))


def test_weights_by_label_and_by_first_appearance():
    labels = list("zzzaaamm")
    by_label = fit(GroupLasso(labels, {"m": 0.01, "z": 3}))
    assert_certified(Reference(X, y, 0.3, labels, {"m": 0.01, "z": 3}), by_label.result_)
    assert_array_equal(fit(GroupLasso(labels, [3, np.sqrt(3), 0.01])).coef_, by_label.coef_)


@pytest.mark.parametrize("penalty", [L1({0: 2.0}), GroupLasso(3, weights=[1, 2, 3])], ids=repr)
def test_penalties_clone_pickle_and_print(penalty):
    assert repr(penalty) in ("L1(weights={0: 2.0})", "GroupLasso(groups=3, weights=[1, 2, 3])")
    for other in (clone(penalty), pickle.loads(pickle.dumps(penalty))):
        assert other is not penalty
        assert other.get_params() == penalty.get_params()


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        (GroupLasso([0, 1]), "groups has 2 labels, but X has 8 columns"),
        (GroupLasso([]), "groups has 0 labels"),
        (GroupLasso(0), "group size, must be 1 or more"),
        (GroupLasso(2.5), "groups must be one label per column"),
        (GroupLasso("abcdefgh"), "groups must be one label per column"),
        (GroupLasso(np.array(3)), "groups must be one label per column"),
        (GroupLasso([0, 0, np.nan, 1, 1, 1, 2, 2]), "groups has nan for column 2"),
        (GroupLasso([0, None, 0, 1, 1, 1, 2, 2]), "groups has None for column 1"),
        (GroupLasso([range(5), range(4, 8)]), "column 4 twice.*OverlappingGroupLasso"),
        (GroupLasso([range(5), range(5, 9)]), "lists 8 in group 1.*from 0 to 7"),
        (GroupLasso({"a": [-1]}), "lists -1 in group 'a'"),
        (GroupLasso({"a": [0.5]}), "lists 0.5 in group 'a'"),
        (GroupLasso({"a": ["age"]}), "lists 'age' in group 'a'"),
        (GroupLasso({"a": []}), "no column to group 'a'"),
        (GroupLasso([range(5)]), "leaves out column 5.*use a dict"),
        (GroupLasso(str.upper), "X has no column names"),
        (GroupLasso(3, [1, 2]), r"weights has shape \(2,\), but there are 3 groups"),
        (GroupLasso(3, [1, -2, 1]), "weights has -2.0 for group 1.*negative"),
        (GroupLasso(3, {2: np.nan}), "weights has nan for group 2"),
        (GroupLasso(3, {"age": 1}), "weights names 'age', which is not a group"),
        (L1(["a"] * 8), "weights must be numbers"),
    ],
)
def test_bad_groups_and_weights(penalty, message):
    with pytest.raises(ValueError, match=message):
        fit(penalty)
