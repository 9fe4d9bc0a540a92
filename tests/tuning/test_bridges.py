"""A fold's fits on the straight line between two others."""

from itertools import pairwise

import numpy as np
import pytest
from bare import RankRegressorCV
from numpy.testing import assert_allclose
from reference import Reference, sample

from rankgl import solve
from rankgl._fitting.training import Recipe
from rankgl._solver import Follower, Options, Trail, bridge
from rankgl._tuning import legs
from rankgl.penalties import GroupLasso

TOL = 1e-4


@pytest.mark.parametrize("ridge", [0, 2.0])
def test_what_a_bridge_spans_is_certified_by_the_mixed_dual_point(ridge):
    X, y, labels = sample(150, 12)[:3]
    problem, *_ = Recipe(GroupLasso(labels, ridge=ridge)).training(X, y, None)
    ends = np.geomspace(0.3, 3e-4, 25)
    visits, spanned = list(Follower(problem, y).follow(ends, Options(TOL / 2, 1000))), 0
    for high, low in pairwise(visits):
        alphas = np.geomspace(high.alpha, low.alpha, 5)[1:-1]
        if (shares := bridge(high, low, alphas, TOL, 0.0)) is None:
            continue
        spanned += 1
        for alpha, share in zip(alphas, shares, strict=True):
            coef = (1 - share) * high.result.coef + share * low.result.coef
            z = (1 - share) * high.result.dual_coef + share * low.result.dual_coef
            assert Reference(X, y, alpha, labels, ridge=ridge).gap(coef, z) <= TOL
    assert 5 <= spanned <= 20


@pytest.mark.parametrize("outlier", [0, 1e4, 1e15, 1e300])
@pytest.mark.parametrize("grouped", [False, True])
def test_a_leg_predicts_as_exact_fits_do(outlier, grouped):
    """Far outliers swell the objective, which must not pass for a straight path."""
    X, y, labels = sample(150, 12)[:3]
    groups, y = labels if grouped else None, y + outlier * (np.arange(150) == 7)
    problem, *_ = Recipe(groups=groups).training(X, y, None)
    follower, trail, alphas = Follower(problem, y), Trail(), np.geomspace(0.4, 4e-4, 64)
    options = Options(TOL, 1000, brief=True)
    taken = [legs.take_leg(follower, np.arange(20), options, a, trail) for a in np.split(alphas, 8)]
    solved = sum(len(leg.solves) for leg in taken)
    assert solved == 64 if outlier else solved < 50
    for alpha, predictions in zip(
        alphas, np.vstack([leg.predictions for leg in taken]), strict=True
    ):
        exact = solve(X, y, "group", alpha, groups=groups)
        assert_allclose(predictions, X[:20] @ exact.coef + exact.intercept, atol=0.08)


def test_alphas_that_a_bridge_fails_to_span_are_solved(monkeypatch):
    X, y, labels = sample(150, 12)[:3]
    model = RankRegressorCV(groups=labels, alphas=40, tol=1e-8)
    monkeypatch.setattr(legs, "piers", lambda alphas, *_: np.arange(len(alphas)))
    every = model.fit(X, y).loss_path_.mean(axis=1)
    monkeypatch.setattr(
        legs, "piers", lambda alphas, visits, *_: np.arange(len(alphas))[-1 if visits else 0 :]
    )
    assert_allclose(model.fit(X, y).loss_path_.mean(axis=1), every, rtol=1e-3)
