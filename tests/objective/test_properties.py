"""Properties that hold for any input, on seeded Hypothesis examples."""

import numpy as np
from bare import alpha_max
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from reference import Reference, pairwise_loss

from rankgl import solve
from rankgl._objective.loss import rank_loss
from rankgl._objective.norm import GroupNorm, starts_of
from rankgl._objective.rows import as_rows
from rankgl._objective.score_functions import Wilcoxon
from rankgl._objective.sorter import Sorter
from rankgl.penalties import GroupLasso

# A coarse grid makes ties, duplicates and constant columns common.
numbers = st.integers(-40, 40).map(lambda k: k / 8)
vectors = arrays(float, st.integers(2, 25), elements=numbers)
steps = st.floats(1e-3, 1e3)


@st.composite
def problems(draw):
    n, p = draw(st.integers(2, 14)), draw(st.integers(1, 10))
    X, y = draw(arrays(float, (n, p), elements=numbers)), draw(arrays(float, n, elements=numbers))
    return X, y, draw(arrays(int, p, elements=st.integers(-2, 3))), draw(st.floats(1e-3, 3))


@given(vectors, steps)
def test_the_prox_of_the_loss_leaves_a_subgradient(v, step):
    loss = rank_loss(Wilcoxon(), as_rows(len(v)))
    s, _ = loss.prox(v, step)
    z = (v - s) / step
    assert abs(z.sum()) < 1e-9
    assert loss.kernel(Sorter(len(z))).dual_norm(z) < 1 + 1e-9
    assert_allclose(z @ s, pairwise_loss(s), atol=1e-9)


@given(vectors, steps, st.data())
def test_the_prox_of_the_norm_leaves_a_subgradient(v, step, data):
    first = data.draw(st.integers(1, len(v) - 1))
    weights = data.draw(arrays(float, len(v), elements=st.floats(1e-2, 1e2)))
    norm = GroupNorm(starts_of(np.array([first, len(v) - first])), weights)
    b = norm.prox(v, step)
    w = (v - b) / step
    assert norm.dual_lengths(w).max() < 1 + 1e-8
    assert_allclose(w @ b, norm.value(b), rtol=1e-8, atol=1e-12)


@given(problems())
def test_every_solve_is_certified(problem):
    X, y, labels, alpha = problem
    result, reference = solve(X, y, GroupLasso(labels), alpha), Reference(X, y, alpha, labels)
    primal, dual = reference.objective(result.coef), reference.lower_bound(result.dual_coef)
    assert -1e-13 <= primal - dual <= 1e-6 * primal + 1e-13


@given(problems(), st.floats(1e-6, 1e6), st.sampled_from([-1, 1]))
def test_the_minimum_scales_with_y(problem, factor, sign):
    X, y, labels, alpha = problem
    plain, scaled = (solve(X, t * y, GroupLasso(labels), alpha) for t in (1, sign * factor))
    assert_allclose(scaled.primal_objective, factor * plain.primal_objective, rtol=2e-6)


@given(problems())
def test_the_fit_is_empty_at_alpha_max(problem):
    X, y, labels, _ = problem
    penalty = GroupLasso(labels)
    assert not solve(X, y, penalty, max(alpha_max(X, y, penalty), 1e-3)).coef.any()
