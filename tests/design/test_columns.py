"""The compiled sweep over the columns of X, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rankgl._design._columns import add_totals


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1), (7, 17), (10, 1030)])
def test_the_totals_of_two_tiles(shape, order):
    rng = np.random.default_rng(0)
    tiles, shares = rng.normal(size=(2, *shape)), rng.random((2, shape[0]))
    origin = rng.normal(size=shape[1])
    totals = np.tile([0, 0, np.inf, -np.inf], (shape[1], 1))
    for tile, own in zip(tiles, shares, strict=True):
        add_totals(np.asarray(tile, order=order), own, origin, totals)
    X, shares = np.vstack(tiles), shares.ravel()
    assert_allclose(totals[:, :2].T, [shares @ (X - origin), shares @ (X - origin) ** 2], 1e-9)
    assert_array_equal(totals[:, 2:].T, [X.min(axis=0), X.max(axis=0)])


def test_a_nan_shows_even_in_a_row_without_weight():
    totals = np.zeros((2, 4))
    add_totals(np.array([[1.0, np.nan], [2.0, 3.0]]), np.array([0.0, 1.0]), np.zeros(2), totals)
    assert np.isnan(totals[:, 0]).tolist() == [False, True]
