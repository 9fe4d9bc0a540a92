"""The kernels that sort and pool, against slow definitions."""

import ctypes
import os
import platform
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import pairwise_loss, values
from scipy.optimize import isotonic_regression

from rankgl import _prox, _ssn
from rankgl._objective.score_functions import Wilcoxon
from rankgl._prox import resort


@pytest.mark.skipif("RANKGL_BOUNDSCHECK" not in os.environ, reason="run by `make test-bounds`")
def test_this_build_checks_bounds():
    with pytest.raises(IndexError):
        _prox.sorted_sum(np.zeros(5), np.zeros(4), 2)
    with pytest.raises(IndexError):
        _ssn.sparse_product(np.zeros((3, 3), order="F"), np.zeros(2))


@pytest.mark.parametrize("n", [1, 2, 50, 5000])
@pytest.mark.parametrize("ties", [False, True])
def test_resort_from_any_order(rng, n, ties):
    v, order, ranked = values(rng, n, ties), rng.permutation(n), np.empty(n)
    for moved in (v, v + 1e-3 * rng.standard_normal(n), -v):
        _prox.resort(moved, order, ranked)
        assert_array_equal(ranked, np.sort(moved)[::-1])
        assert_array_equal(moved[order], ranked)
        assert_array_equal(np.sort(order), np.arange(n))


@pytest.mark.parametrize("centre", [0, 1, -1])
def test_resort_of_values_that_differ_in_their_last_bits(rng, centre):
    v = centre + np.spacing(float(centre)) * rng.integers(-900, 900, 5000)
    order, ranked = np.arange(5000), np.empty(5000)
    _prox.resort(v, order, ranked)
    assert_array_equal(v[order], np.sort(v)[::-1])
    assert_array_equal(ranked, v[order])


def test_resort_keeps_a_permutation_whatever_the_values(rng):
    v, order = rng.standard_normal(500), np.arange(500)
    v[[400, 450, 499]] = np.nan, np.inf, -np.inf
    _prox.resort(v, order, np.empty(500))
    assert_array_equal(np.sort(order), np.arange(500))


def test_pool_takes_any_nonincreasing_scores(rng):
    ranked, scores = np.sort(rng.standard_normal(30))[::-1].copy(), np.repeat([0.2, -0.1], [10, 20])
    s, _ = _prox.pool(ranked, np.arange(30), scores, 2.0, None)
    assert_allclose(s, isotonic_regression(ranked - 2 * scores, increasing=False).x)


def test_a_shift_costs_the_loss_no_digits():
    s = np.arange(1000.0)
    assert_allclose(
        _prox.sorted_sum(s[::-1] + 1e15, Wilcoxon().scores(np.ones(1000)), 500), pairwise_loss(s)
    )


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="sets an x86 register"
)
def test_resort_where_the_cpu_flushes_denormals(rng):
    libm, state = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
    values, order, ranked = rng.poisson(0.7, 3000) * 1.0, np.arange(3000), np.empty(3000)
    tiny = np.array([5e-324])
    libm.fegetenv(state)
    libm.fesetenv((ctypes.c_uint32 * 8)(*state[:7], state[7] | 0x8040))
    try:
        flushed = bool(tiny[0] * 2 == 0)
        resort(values, order, ranked)
    finally:
        libm.fesetenv(state)
    assert flushed
    assert sorted(order) == list(range(3000))
    assert ranked.tolist() == sorted(values, reverse=True)
