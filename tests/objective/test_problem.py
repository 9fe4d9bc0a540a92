"""A problem never changes, and its variants are what they would be if they were built afresh."""

import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from reference import sample

from rankgl._fitting.training import Recipe
from rankgl._solver import Options, run
from rankgl._support.progress import Progress
from rankgl.penalties import GroupLasso

X, y, LABELS = sample()
ROW_WEIGHTS = np.r_[0, np.linspace(0.2, 3, 59)]


def build(weights, sample_weight=None):
    return Recipe(GroupLasso(LABELS, weights), standardize=True).problem(X, sample_weight)


def derived(problem):
    return problem.columns, problem.norm.weights, problem.free.vectors, problem.loss.rows.root


@pytest.mark.parametrize(
    ("vary", "weights", "sample_weight"),
    [
        (lambda p: p.reweighted(np.r_[0, np.inf, np.ones(7)]), {0: 0, 1: 0, 2: np.inf}, None),
        (lambda p: p.reweighted(0), np.zeros(10), None),
        (lambda p: p.with_rows(ROW_WEIGHTS), {0: 0}, ROW_WEIGHTS),
    ],
)
def test_a_variant_inherits_nothing_stale(vary, weights, sample_weight):
    problem = build({0: 0})
    derived(problem)
    pairs = [(vary(problem), build(weights, sample_weight)), (problem.reweighted(1), build({0: 0}))]
    for variant, fresh in pairs:
        for found, expected in zip(derived(variant), derived(fresh), strict=True):
            assert_array_equal(found, expected)


def test_variants_share_what_costs_a_pass_over_x():
    problem = build({0: 0})
    derived(problem)
    passes = problem.design.passes
    derived(problem.reweighted(2))
    assert problem.design.passes == passes


def test_fields_cannot_be_set():
    with pytest.raises(FrozenInstanceError):
        build(None).standardize = False


@pytest.mark.parametrize("sample_weight", [None, ROW_WEIGHTS])
def test_a_solve_leaves_no_trace_in_the_loss(sample_weight):
    problem = build(None, sample_weight)
    before = pickle.dumps(problem.loss)
    assert run(problem, y, 0.1, Options(1e-6, 1000), Progress(0)).n_iter > 0
    assert pickle.dumps(problem.loss) == before
