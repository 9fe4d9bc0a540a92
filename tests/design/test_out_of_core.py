"""Memory maps and Dask arrays, against the same data in memory. Dask runs on a real cluster."""

import os
import pickle
import signal
import subprocess
import sys

import dask
import dask.array as da
import distributed
import h5py
import numpy as np
import pytest
from dask.sizeof import sizeof
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified
from scipy import sparse

from rankgl import (
    RankElasticNetCV,
    RankRegressor,
    RankRegressorCV,
    alpha_max,
    rank_path,
    simulate_alpha,
)
from rankgl.penalties import GroupLasso, OverlappingGroupLasso, SparseGroupLasso

N, P = 120, 900
RNG = np.random.default_rng(0)
X = RNG.binomial(2, RNG.uniform(0.1, 0.5, P), (N, P)).astype(np.int8)
X[:, 17] = 1
RUNS, INTERLEAVED = np.arange(P) // 7, np.arange(P) % 130
y = X[:, [1, 3, 4, 131, 133, 263, 391]] @ np.full(7, 2.0) + RNG.standard_t(2, N)
WEIGHTS = np.r_[np.zeros(45), RNG.uniform(0.5, 2, N - 45)]
BARE = {"standardize": False, "leverage": None}
CHUNKINGS = {
    "columns": (N, 250),
    "rows": (41, P),
    "tiles": (50, 333),
    "ragged": ((1, 0, 70, 49), (1, 0, 500, 399)),
    "whole": (N, P),
}


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, processes=True, **options) as local:
        yield local


@pytest.fixture
def on_cluster(cluster):
    with distributed.Client(cluster) as client:
        yield client


@pytest.fixture
def in_turn():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def scheduler(request, chunks):
    """A cluster is slow, and adds only what does not depend on the chunks. So it gets the worst."""
    request.getfixturevalue("on_cluster" if chunks == "ragged" else "in_turn")


def assert_same_fit(stored, X=X, weights=None, **options):
    here, there = (RankRegressor(tol=1e-9, **options).fit(M, y, weights) for M in (X, stored))
    assert here.coef_.any()
    assert_allclose(there.alpha_, here.alpha_, rtol=1e-6)
    assert_array_equal(there.active_groups_, here.active_groups_)
    assert_allclose(there.predict(stored), here.predict(X), atol=1e-3)
    assert_allclose(there.result_.primal_objective, here.result_.primal_objective, rtol=1e-6)
    return there


@pytest.mark.parametrize("chunks", CHUNKINGS)
@pytest.mark.parametrize("labels", [RUNS, INTERLEAVED], ids=["runs", "interleaved"])
@pytest.mark.long
def test_any_chunking(scheduler, chunks, labels):
    model = assert_same_fit(da.from_array(X, CHUNKINGS[chunks]), groups=labels)
    assert_certified(Reference(X, y, model.alpha_, labels, standardize=True), model.result_, 1e-9)
    assert b"dask" not in pickle.dumps(model)


@pytest.mark.parametrize("chunks", ["columns", "ragged", "tiles"])
def test_standardizing_and_both_kinds_of_weights(scheduler, chunks):
    units = X * np.geomspace(1e-100, 1e100, P)
    penalty = SparseGroupLasso(INTERLEAVED, 0.7, {5: np.inf, 9: 0.5})
    stored = da.from_array(units, CHUNKINGS[chunks])
    assert_same_fit(stored, units, WEIGHTS, penalty=penalty, standardize=True, alpha_safety=0.7)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.float16, np.float32, ">f8", object])
def test_any_dtype(in_turn, dtype):
    values = X.astype(dtype)
    assert_same_fit(da.from_array(values, (50, 333)), values, groups=RUNS, standardize=True)


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "l1", "refine": "select"},
        {"penalty": GroupLasso(RUNS, {18: 0}), "refine": "mcp", "scores": "sign"},
    ],
)
def test_other_options(in_turn, options):
    assert_same_fit(da.from_array(X, (50, 333)), **options)


PATHWAYS = [[1, 3, 4, 131], [4, 131, 133, 263, 391], *RNG.integers(P, size=(200, 8))]


@pytest.mark.parametrize("chunks", ["columns", "ragged"])
@pytest.mark.parametrize(
    "penalty",
    [
        SparseGroupLasso(INTERLEAVED, ridge=2, positive=True),
        OverlappingGroupLasso(PATHWAYS),
        OverlappingGroupLasso(PATHWAYS, {0: 0, 5: np.inf}),
    ],
)
@pytest.mark.long
def test_a_ridge_a_sign_and_overlap(scheduler, chunks, penalty):
    assert_same_fit(da.from_array(X, CHUNKINGS[chunks]), penalty=penalty, standardize=True)


@pytest.mark.parametrize(
    "model",
    [
        RankElasticNetCV(ridges=[0, 30], alphas=[0.2, 0.05], cv=2),
        RankRegressorCV(OverlappingGroupLasso(PATHWAYS), alphas=[0.2, 0.05], cv=2),
    ],
)
@pytest.mark.long
def test_folds_under_a_ridge_or_overlap(in_turn, model):
    here, there = (model.fit(M, y).loss_path_ for M in (X, da.from_array(X, (50, 333))))
    assert_allclose(there, here, rtol=1e-2)


@pytest.mark.parametrize("standardize", [False, True])
def test_columns_far_from_zero_lose_nothing_across_row_chunks(in_turn, standardize):
    far, near = da.from_array(X + 1.7e12, (17, 400)), X.astype(float)
    options = {"groups": RUNS, "standardize": standardize}
    assert_allclose(simulate_alpha(far, **options), simulate_alpha(near, **options), rtol=1e-6)
    assert_allclose(alpha_max(far, y, **options), alpha_max(near, y, **options), rtol=1e-12)


def test_paths_and_folds(on_cluster):
    stored, options = (
        da.from_array(X, (70, 500)),
        {"groups": RUNS, "alphas": 3, "alpha_min_ratio": 0.4},
    )
    here, there = (rank_path(M, y, **options) for M in (X, stored))
    assert_allclose(there.alphas, here.alphas, rtol=1e-12)
    assert_allclose(there.coefs, here.coefs, atol=1e-4)
    here, there = (
        RankRegressorCV(cv=2, n_jobs=k, **options).fit(M, y) for k, M in ((1, X), (2, stored))
    )
    assert_allclose(there.loss_path_, here.loss_path_, rtol=1e-4)


@pytest.mark.parametrize("value", [np.nan, -np.inf])
@pytest.mark.parametrize(
    "options",
    [{}, BARE | {"alpha": 0.2}, BARE, BARE | {"penalty": GroupLasso(RUNS, {100: np.inf})}],
)
def test_a_nan_gets_the_error_that_it_gets_in_memory(on_cluster, value, options):
    broken = X.astype(float)
    broken[[20, 100], [701, 850]] = value
    for M in (broken, da.from_array(broken, (41, 333))):
        with pytest.raises(ValueError, match=r"X contains \w+, first in column 701 at row 20\."):
            RankRegressor(unknown="error", **options).fit(M, y, WEIGHTS)


def test_a_nan_at_predict(in_turn):
    model, broken = RankRegressor(unknown="error").fit(X, y), X.astype(float)
    broken[60, 899] = np.nan
    with pytest.raises(ValueError, match="column 899 at row 60"):
        model.predict(da.from_array(broken, (41, 333)))


def test_unknown_chunk_sizes_and_lazy_responses(in_turn):
    rows = da.from_array(np.arange(N) % 5 > 0, 50)
    model = RankRegressor().fit(da.from_array(X, (50, 333))[rows], da.from_array(y, 50)[rows])
    assert_allclose(model.coef_, RankRegressor().fit(X[rows], y[rows]).coef_, atol=1e-4)


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (da.zeros(N), "must be a matrix"),
        (da.zeros((1, 3)), "2 or more rows"),
        (da.zeros((N, 3), dtype=complex), "real numbers"),
        (da.ma.masked_equal(da.zeros((N, 3)), 0), "MaskedArray"),
        (da.zeros((N, 3)).map_blocks(sparse.csr_matrix), "csr_matrix"),
    ],
)
def test_unusable_arrays(stored, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor().fit(stored, y)


@pytest.mark.long
def test_a_fit_in_a_program_that_never_imported_distributed(tmp_path):
    code = """
import dask.array as da, numpy as np, rankgl
X = np.random.default_rng(0).standard_normal((50, 9))
print(rankgl.RankRegressor().fit(da.from_array(X, 4), X[:, 7]).active_groups_)
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("[7]\n", "")


def test_zarr(on_cluster, tmp_path):
    da.from_array(X, (60, 300)).to_zarr(tmp_path / "X.zarr")
    assert_same_fit(da.from_zarr(tmp_path / "X.zarr"), groups=RUNS)


def test_hdf5(tmp_path):
    with h5py.File(tmp_path / "X.h5", "w") as file:
        assert_same_fit(da.from_array(file.create_dataset("X", data=X), (60, 300)), groups=RUNS)


@pytest.mark.long
def test_a_worker_dies_during_the_fit(on_cluster, tmp_path):
    def read(chunk, log=tmp_path / "reads", driver=os.getpid()):  # noqa: B008
        assert os.getpid() != driver
        with log.open("a") as file:
            file.write(".")
        if log.stat().st_size > 40:  # after the simulation, in the solver's passes
            try:
                log.with_name("killed").touch(exist_ok=False)
            except FileExistsError:
                return chunk
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    before = set(on_cluster.run(os.getpid).values())
    stored = da.from_array(X, (50, 250)).map_blocks(read, meta=X[:0, :0])
    model = RankRegressor(groups=RUNS).fit(stored, y)
    assert (tmp_path / "killed").exists()
    assert_allclose(model.alpha_, simulate_alpha(X, groups=RUNS), rtol=1e-6)
    assert_certified(Reference(X, y, model.alpha_, RUNS, standardize=True), model.result_)
    on_cluster.wait_for_workers(2, timeout=60)
    assert set(on_cluster.run(os.getpid).values()) != before


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(1)
    X = rng.integers(3, size=(400, 60_000), dtype=np.int8)
    return X, X[:, 40:60].sum(axis=1) + X[:, 33_000:33_020].sum(axis=1) + rng.standard_t(2, 400)


@pytest.mark.parametrize("chunks", [(400, 10_000), (150, 35_001)])
@pytest.mark.parametrize(("options", "numbers"), [({}, 4.1), (BARE, 0.25)])
def test_passes_are_few_and_counted_and_little_reaches_the_driver(wide, chunks, options, numbers):
    (X, y), read, received = wide, [], []

    def scheduler(graph, keys, **options):
        results = dask.get(graph, keys, **options)
        received.append(sizeof(results))
        return results

    stored = da.from_array(X, chunks, name=False)
    stored = stored.map_blocks(lambda chunk: read.append(chunk.size) or chunk, meta=X[:0, :0])
    with dask.config.set(scheduler=scheduler):
        model = RankRegressor(groups=20, **options).fit(stored, y)
    alpha = simulate_alpha(X, groups=20, standardize=model.standardize)
    assert_allclose(model.alpha_, alpha, rtol=1e-6)
    assert {2, 1650} <= set(model.active_groups_)
    assert_allclose(model.result_.total_passes, sum(read) / X.size)
    assert model.result_.total_passes <= 8
    assert max(received) < 8 * X.shape[1] * numbers  # the stats take four for each column


@pytest.mark.parametrize("order", "CF")
def test_a_memory_map_is_neither_copied_nor_written(wide, tmp_path, order):
    X, y = wide
    np.save(tmp_path / "X.npy", np.asarray(X, order=order))
    stored, model = (
        np.load(tmp_path / "X.npy", mmap_mode="r"),
        RankRegressor(groups=20, standardize=True),
    )
    assert peak_bytes(lambda: model.fit(stored, y).predict(stored))[1] < X.nbytes / 2
    here = RankRegressor(groups=20, standardize=True).fit(np.asarray(X, order=order), y)
    assert_array_equal(model.coef_, here.coef_)
    assert 2 + model.result_.n_passes < model.result_.total_passes <= 8
    assert_allclose(
        rank_path(stored, y, groups=20, alphas=[model.alpha_], standardize=True).coefs[0],
        here.coef_,
    )


@pytest.mark.parametrize("wrap", [lambda A: np.ma.masked_equal(A, 2), sparse.csr_array])
def test_chunks_that_the_array_does_not_declare(wrap):
    stored = da.from_delayed(dask.delayed(wrap)(X), X.shape, meta=np.empty((0, 0), X.dtype))
    with pytest.raises(ValueError, match="chunks of type"):
        RankRegressor().fit(stored, y)


def test_rows_of_unknown_count_in_cross_validation_and_predict():
    kept = np.arange(N) % 5 > 0
    stored = da.from_array(X[:, :40], (13, 25))[da.from_array(kept, 13)]
    lazy, plain = (
        RankRegressorCV(alphas=[0.2], cv=2).fit(A, y[kept]) for A in (stored, X[kept, :40])
    )
    assert_allclose(lazy.loss_path_, plain.loss_path_, rtol=1e-4)
    assert_allclose(plain.predict(stored), plain.predict(X[kept, :40]))


@pytest.mark.long
def test_query_planning(tmp_path):
    code = """
import dask
dask.config.set({"array.query-planning": True})
import dask.array as da, numpy as np, rankgl
from rankgl.penalties import GroupLasso
X = np.random.default_rng(0).normal(size=(60, 30))
y, stored = X[:, 0] + X[:, 9] + np.sin(np.arange(60)), da.from_array(X / 2, (11, 7)) * 2
model = rankgl.RankRegressor(GroupLasso(np.arange(30) % 9, {4: 0}), standardize=True, tol=1e-10)
expected = model.fit(X, y).predict(X)
np.testing.assert_allclose(model.fit(stored, y).predict(stored), expected, atol=1e-4)
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
