"""What a tall X gives without a copy: its moments, and its products with shifted vectors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from rankgl._design import as_design
from rankgl._design.windows import Windows
from rankgl._objective.centred import CentredDesign

N = 7000
STORES = [np.ascontiguousarray, np.asfortranarray, sparse.csc_array]


def table(rng):
    """Columns far from 0, mostly 0, mostly 1, constant and empty."""
    mostly = rng.random((N, 2)) < [0.02, 0.9]
    return np.c_[rng.normal([0, 2000], size=(N, 2)), mostly, np.full(N, 0.1), np.zeros(N)]


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("weighted", [False, True])
def test_moments_stand_in_for_the_standardized_columns(rng, store, weighted):
    X = table(rng)
    weights = rng.integers(3, size=N).astype(float) if weighted else None
    centred = CentredDesign(as_design(store(X)), weights)
    moments, copy = centred.moments(6), centred.gather(np.arange(6))
    copy[:, :4] /= np.sqrt(np.mean(copy[:, :4] ** 2, axis=0))
    slopes, z = rng.normal(size=(3, 6)), rng.normal(size=(3, len(copy)))
    assert_allclose(moments.correlations, copy.T @ copy / len(copy), atol=1e-11)
    for part in 0, slice(None):
        assert_allclose(moments.times(slopes[part]), slopes[part] @ copy.T, atol=1e-10)
        assert_allclose(moments.correlate(z[part]), z[part] @ copy, atol=1e-8)
    for count in 5, 2000:
        rows = rng.integers(len(copy), size=count)
        assert_allclose(moments.rows_at(rows), copy[rows], atol=1e-10)


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("count", [20, 300])
def test_products_with_windows_are_those_of_the_matrix_they_stand_for(rng, store, count):
    X, idle = table(rng) * [1e-30, 1, 1, 1e30, 1, 1], rng.random(N) < 0.1
    X[idle, 0] = 1e6
    ring = np.linspace(-1, 1, N - idle.sum())[rng.permutation(N - idle.sum())]
    offsets = np.zeros(N, dtype=np.intp)
    offsets[~idle] = count + rng.permutation(len(ring))
    values = np.r_[np.zeros(count), ring, ring[:count]].astype(np.float32)
    V = np.array([values[offset : offset + count] for offset in offsets], dtype=float)
    products = as_design(store(X)).correlate_many(Windows(values, offsets, count), np.arange(6))
    expected = V.T @ (X - X[~idle].mean(axis=0))
    sizes = np.abs(expected[:, :4]).max(axis=0)
    assert_allclose(products[:, :4] / sizes, expected[:, :4] / sizes, atol=1e-5)
    assert not products[:, 4:].any()
