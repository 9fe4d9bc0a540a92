"""Empty cells in an X that must not be copied. ``input/test_cells.py`` has those in frames."""

import dask.array as da
import numpy as np
import pytest
from memory import peak_bytes
from numpy.testing import assert_allclose
from scipy import sparse

from rankgl import RankRegressor, RankRegressorCV


def gappy(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(1, 1, (n, p)).astype(np.float32)
    y = X[:, :3] @ [3, 2, 2] + rng.normal(size=n)
    X[rng.random(X.shape) < 0.01] = np.nan
    return X, y


def by_hand(X):
    return np.where(np.isnan(X), np.nanmedian(X.astype(float), axis=0), X)


@pytest.mark.parametrize("shape", [(150, 400), (6000, 8)], ids=["wide", "tall"])
@pytest.mark.parametrize(
    "store",
    [np.float64, np.asarray, np.asfortranarray, sparse.coo_array, lambda X: da.from_array(X, 2500)],
)
@pytest.mark.parametrize("model", [RankRegressor(), RankRegressorCV(alphas=3, cv=2)], ids=repr)
def test_any_storage_is_filled_with_its_medians(shape, store, model):
    X, y = gappy(*shape)
    expected = model.fit(by_hand(X), y).predict(by_hand(X))
    assert_allclose(model.fit(store(X), y).predict(store(X)), expected, atol=0.02)
    assert model.summary().facts["Filled"].startswith(f"{np.isnan(X).sum():,} empty cells")


@pytest.mark.parametrize("order", "CF")
def test_a_memory_map_is_not_copied(order, tmp_path):
    X, y = gappy(1000, 12_000)
    np.save(tmp_path / "X.npy", np.asarray(X, order=order))
    stored, model = np.load(tmp_path / "X.npy", mmap_mode="r"), RankRegressor()
    assert peak_bytes(lambda: model.fit(stored, y).predict(stored))[1] < X.nbytes / 2
    assert_allclose(model.coef_, RankRegressor().fit(by_hand(X), y).coef_, atol=1e-3)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_a_column_that_was_whole_at_the_fit_is_filled_at_predict(store):
    X, y = gappy(200, 5)
    X = by_hand(X)
    model, new = RankRegressor().fit(store(X), y), np.where(np.eye(5), np.nan, X[:5])
    filled = np.where(np.eye(5), np.median(X, axis=0), X[:5])
    assert_allclose(model.predict(store(new)), filled @ model.coef_ + model.intercept_)


def test_a_column_without_any_value_is_left_out():
    X, y = gappy(200, 5)
    X[:, 4] = np.nan
    assert RankRegressor(alpha=0).fit(X, y).coef_[4] == 0
