"""Paths, and what cross-validation shares with them."""

import numpy as np
import pytest
from bare import RankRegressorCV, alpha_max, rank_path, simulate_alpha
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified, pairwise_loss, sample
from sklearn.exceptions import ConvergenceWarning

from rankgl import solve
from rankgl._solver.dispatch import Dispatcher
from rankgl._solver.rounds import Rounds
from rankgl.penalties import GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

X, y, LABELS = sample(60, 30, noise="cauchy")
WEIGHTS = np.r_[0, np.random.default_rng(0).uniform(0.2, 3, 59)]


@pytest.mark.parametrize(
    ("penalty", "options", "reference"),
    [
        ("l1", {}, {}),
        (GroupLasso(LABELS, {4: 0}), {}, {"labels": LABELS, "weights": {4: 0}}),
        (SparseGroupLasso(LABELS), {"standardize": True}, {"labels": LABELS, "l1_ratio": 0.5}),
        ("l1", {"sample_weight": WEIGHTS, "scores": Quantile(0.3)}, {"step_loss": 0.3}),
    ],
)
def test_every_fit_is_certified(penalty, options, reference):
    path = rank_path(X, y, penalty, alphas=20, **options)
    shared = {name: value for name, value in options.items() if name != "scores"}
    for alpha, result in zip(path.alphas, path.results, strict=True):
        assert_certified(Reference(X, y, alpha, **reference, **shared), result)
    assert_allclose(path.alphas, alpha_max(X, y, penalty, **options) * np.geomspace(1, 1e-3, 20))
    assert path.simulated_alpha == simulate_alpha(X, penalty, **options)
    assert_array_equal(path.coefs, [result.coef for result in path.results])
    assert_array_equal(path.intercepts, [result.intercept for result in path.results])


def test_a_fit_that_stalls_from_a_prediction_is_tried_again(monkeypatch):
    start, guesses = Rounds._start, []
    monkeypatch.setattr(Rounds, "_start", lambda *a: guesses.append(a[1]) or start(*a))
    monkeypatch.setattr(Dispatcher, "stalled", property(lambda _: guesses[-1] is not None))
    path = rank_path(X, y, GroupLasso(LABELS, {4: 0}), alphas=8, simulate=False)
    assert any(guesses)
    for alpha, result in zip(path.alphas, path.results, strict=True):
        assert_certified(Reference(X, y, alpha, LABELS, weights={4: 0}), result)


def test_it_stops_at_the_first_fit_that_interpolates():
    X, y, labels = sample(40, 300)
    path = rank_path(X, y, groups=labels, alphas=40, alpha_min_ratio=1e-3)
    before, last = (pairwise_loss(y - X @ coef) / pairwise_loss(y) for coef in path.coefs[-2:])
    assert last < 1e-6 < before
    assert len(path.alphas) == len(path.group_norms) < 40
    assert not path.coefs[0].any()


def test_it_works_less_than_cold_fits():
    X, y, labels = sample(150, 1500, 10)
    path = rank_path(X, y, groups=labels, alpha_min_ratio=0.1, alphas=50)
    cold = [solve(X, y, "group", alpha, groups=labels) for alpha in path.alphas]
    assert_allclose(*([r.primal_objective for r in rs] for rs in (path.results, cold)), rtol=2e-6)
    for count in ("n_passes", "n_admm"):
        warm, fresh = (sum(getattr(r, count) for r in rs) for rs in (path.results, cold))
        assert warm < fresh


def test_given_alphas_in_any_order_down_to_zero():
    path = rank_path(X, y, groups=LABELS, alphas=[0.1, 0, 5, 0.1, 0.02, 0], simulate=False)
    assert path.alphas.tolist() == [5, 0.1, 0.1, 0.02, 0, 0]
    assert path.simulated_alpha is None
    for alpha, result in zip(path.alphas, path.results, strict=True):
        assert_certified(Reference(X, y, alpha, LABELS), result)


def test_group_norms_go_by_the_users_labels():
    names = np.array(list("cabcabxyz" + "w" * 21))
    path = rank_path(X * np.arange(1, 31), y, groups=names, standardize=True, alphas=[0.4, 0.2])
    used = [name for name in "cabxyzw" if path.coefs[:, names == name].any()]
    assert path.group_labels.tolist() == used != list("cabxyzw")
    scaled = path.coefs * X.std(axis=0) * np.arange(1, 31)
    expected = [np.linalg.norm(scaled[:, names == name], axis=1) for name in used]
    assert_allclose(path.group_norms.T, expected)


def test_constant_y():
    path = rank_path(X, np.ones(60))
    assert (path.coefs.any(), path.intercepts.tolist()) == (False, [1])


def test_one_warning_for_a_path_and_one_for_all_folds():
    calls = rank_path, lambda X, y, **options: RankRegressorCV(n_jobs=2, **options).fit(X, y)
    for call in calls:
        with pytest.warns(ConvergenceWarning, match=r"\d+ of \d+ fits fell short") as caught:
            call(X, y, alphas=5, max_iter=1)
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": 0}, "alphas must be an integer of 1"),
        ({"alphas": 0.1}, "a count, or a list"),
        ({"alphas": []}, "a count, or a list"),
        ({"alphas": [0.1, -1]}, "Each of alphas"),
        ({"alphas": [0.1], "alpha_min_ratio": 0.1}, "goes with a count"),
        ({"alpha_min_ratio": 1}, "alpha_min_ratio must be"),
        ({"penalty": GroupLasso(30, [0])}, "No group is penalized"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        rank_path(X, y, **options)
    with pytest.raises(ValueError, match=message):
        RankRegressorCV(**options).fit(X, y)


def test_progress(capsys):
    rank_path(X, y, alphas=3, verbose=1)
    RankRegressorCV(alphas=3, cv=2, verbose=1).fit(X, y)
    printed = capsys.readouterr().out
    assert "3 fits" in printed
    assert "6 fits" in printed
