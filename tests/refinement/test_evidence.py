"""The second stages' tests, ranking and degrees of freedom, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from rankgl import RankRegressor
from rankgl._fitting.training import Recipe
from rankgl._refinement.evidence import weigh
from rankgl._refinement.held import Held
from rankgl._refinement.parts import Parts
from rankgl._refinement.ranking import by_need
from rankgl._refinement.screen import screen
from rankgl._solver import Options
from rankgl.scores import Quantile


def held_fit(X, y, count, weights=None, **options):
    """The fit that holds the first few groups."""
    problem, y, *_ = Recipe.of(RankRegressor(**options)).training(X, y, weights)
    columns = np.split(problem.columns, problem.norm.starts[1:-1])
    return Held(problem, y, Options(1e-6, 1000), dict(enumerate(columns[:count])))


def evidence(held):
    return weigh(held, np.arange(len(held.members), len(held.problem.norm.sizes)))


@pytest.mark.parametrize("size", [1, 2, 12, 90])
@pytest.mark.parametrize("weighted", [False, True])
def test_groups_without_an_effect_hold_their_level(size, weighted, rng):
    X = rng.normal(size=(80, 3 + 2000 * size))
    y = X[:, :3].sum(axis=1) + rng.standard_cauchy(80)
    X[:, 3:] += X[:, [0]]  # all are related to y, but only through a held column
    labels = np.r_[-3:0, np.arange(2000).repeat(size)]
    weights = rng.uniform(0.2, 3, 80) if weighted else None
    p = np.exp(evidence(held_fit(X, y, 3, weights, groups=labels)).log_p)
    # Without weights the inliers get a test too, and each of the two has half the level.
    assert (0.03 if weighted else 0.03 / 2) < np.mean(p < 0.05) < 0.07
    assert np.mean(p < 0.005) < 0.01


def test_rare_indicators_hold_their_level_at_a_far_quantile(rng):
    X, y = 1.0 * (rng.random((200, 20_000)) < 0.015), rng.normal(size=200)
    p = np.exp(evidence(held_fit(X, y, 0, scores=Quantile(0.9))).log_p)
    assert np.sum(p < 1e-4) <= 5


def test_an_effect_along_a_wide_group_is_not_drowned(rng):
    X = rng.normal(size=(300, 40)) + rng.normal(size=(300, 1))
    y = 0.4 * X.mean(axis=1) + rng.normal(size=300)
    centred = X - X.mean(axis=0)
    ranks = stats.zscore(stats.rankdata(y))
    share = np.sum((linalg.orth(centred).T @ ranks) ** 2) / 300
    on_all = stats.beta.logsf(share, 40 / 2, (299 - 40) / 2)
    assert evidence(held_fit(X, y, 0, groups=40)).log_p[0] < on_all - 4


def test_copies_of_held_columns_and_constants_have_no_evidence(rng):
    X = rng.normal(size=(50, 2))
    X = np.column_stack([X, X @ [3, -1], np.ones(50)])
    assert not evidence(held_fit(X, X[:, 0] + rng.normal(size=50), 2)).log_p.any()


def test_overwhelming_evidence_is_still_ordered(rng):
    y = rng.normal(size=5000)
    X = y[:, None] + rng.normal(size=(5000, 3)) * [0.3, 0.6, 1]
    log_p = evidence(held_fit(X, y, 0)).log_p
    shares = np.corrcoef(stats.rankdata(y), X.T)[0, 1:] ** 2
    assert_allclose(log_p, 5000 / 2 * np.log1p(-shares), rtol=0.02)


def test_the_null_pull_is_that_of_random_scores(rng):
    X, y = rng.normal(size=(400, 12)) * rng.uniform(1, 9, 12), rng.normal(size=400)
    held = held_fit(X, y, 0, groups=3)
    pulls = (rng.permuted(np.tile(held.scores, (4000, 1)), axis=1) @ X).reshape(-1, 4, 3) / 3**0.5
    assert_allclose(evidence(held).null_pull, np.sqrt((pulls**2).sum(2).mean(0)), rtol=0.03)


def test_the_screen_finds_a_near_copy_that_corrects_a_held_column(rng):
    X = rng.normal(size=(200, 5000))
    y = X[:, 0] + X[:, 4321] + rng.normal(size=200)
    X[:, 4321] = X[:, 0] + 0.01 * X[:, 4321]
    pool = screen(held_fit(X, y, 1))
    assert 4321 in pool
    assert len(pool) <= 200


def test_the_ranking_is_backward_elimination(rng):
    X = rng.normal(size=(100, 12)) + rng.normal(size=(100, 1))
    held = held_fit(X, X @ rng.normal(size=12) + rng.normal(size=100), 6, groups=2)
    blocks, left, dropped = np.split(X - X.mean(axis=0), 6, axis=1), list(range(6)), []

    def lost_without(group):
        others = np.hstack([blocks[g] for g in left if g != group])
        return np.linalg.lstsq(others, held.fitted)[1]

    while len(left) > 1:
        dropped.append(min(left, key=lost_without))
        left.remove(dropped[-1])
    assert by_need(held, 1.0, np.full(6, -5.0)).tolist() == left + dropped[::-1]


def test_the_degrees_of_freedom_are_the_trace_of_the_hat_matrix(rng):
    X, coef = rng.normal(size=(30, 8)) * rng.uniform(1, 3, 8), rng.normal(size=8)
    problem = held_fit(X, X[:, 0], 0, groups=4, standardize=True).problem
    steps = 1e-6 * np.eye(8)
    bend = [
        (problem.norm.gradient(coef + h) - problem.norm.gradient(coef - h)) / 2e-6 for h in steps
    ]
    loss = 1.7 * np.cov(X.T, ddof=0)
    expected = np.trace(np.linalg.solve(loss + 0.9 * np.array(bend), loss))
    assert 2 < expected < 7.5
    assert_allclose(Parts(problem, coef).freedom(0.9, 1.7), expected, rtol=1e-5)
