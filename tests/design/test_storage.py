"""However X is stored, the fit is the same and X is neither written to nor converted whole."""

import numpy as np
import pytest
from memory import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from reference import Reference, assert_certified
from scipy import sparse
from sklearn.exceptions import DataConversionWarning

from rankgl import RankRegressor, simulate_alpha
from rankgl._design import base, dense
from rankgl._design import sparse as sparse_design
from rankgl._support import memory
from rankgl.penalties import GroupLasso, OverlappingGroupLasso, SparseGroupLasso

rng = np.random.default_rng(0)
X = (rng.random((70, 240)) < 0.3).astype(float)
X[:, 10], X[:, 11] = 0, 1
y = X[:, :6].sum(axis=1) * 2 + rng.standard_t(3, 70)
PENALTY = GroupLasso(np.r_[0, 0, 0, 1, 1, 1, rng.integers(2, 80, 234)], {5: 0})


def scrambled(X):
    """CSC with unsorted rows, and each entry split in two."""
    tidy = sparse.csc_array(X)
    pieces = [np.tile(rows[::-1], 2) for rows in np.split(tidy.indices, tidy.indptr[1:-1])]
    return sparse.csc_array(
        (np.full(2 * tidy.nnz, 0.5), np.concatenate(pieces), 2 * tidy.indptr), X.shape
    )


def long_indices(X):
    matrix = sparse.csr_array(X)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


STORAGES = {
    "C": np.array,
    "Fortran": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "reversed": lambda X: np.asfortranarray(X[::-1])[::-1],
    "big-endian": lambda X: X.astype(">f8"),
    "float32": lambda X: X.astype(np.float32),
    "float16": lambda X: X.astype(np.float16, order="F"),
    "int8": lambda X: X.astype(np.int8, order="F"),
    "uint8": lambda X: X.astype(np.uint8),
    "bool": lambda X: X.astype(bool),
    "object": lambda X: X.astype(object),
    "list": np.ndarray.tolist,
    "csr": sparse.csr_matrix,
    "csc": sparse.csc_array,
    "coo": sparse.coo_array,
    "csc bool": lambda X: sparse.csc_array(X.astype(bool)),
    "csr int8": lambda X: sparse.csr_array(X.astype(np.int8)),
    "scrambled": scrambled,
    "long indices": long_indices,
}


def buffers(X):
    candidates = [X, *(getattr(X, name, None) for name in ("data", "indices", "indptr"))]
    return [array for array in candidates if isinstance(array, np.ndarray)]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("elaborate", [False, True], ids=["plain", "weighted, in small blocks"])
def test_same_fit_from_read_only_input(monkeypatch, storage, elaborate):
    weights = np.arange(70.0) % 4 if elaborate else None
    expected = RankRegressor(PENALTY, standardize=elaborate).fit(X, y, weights)
    if elaborate:
        for module in (base, dense, sparse_design):
            monkeypatch.setattr(module, "BLOCK_ENTRIES", 50)
    given, response = STORAGES[storage](X), y.copy()
    arrays = [*buffers(given), response, *buffers(weights)]
    copies = [array.copy() for array in arrays]
    for array in arrays:
        array.flags.writeable = False
    model = RankRegressor(PENALTY, standardize=elaborate).fit(given, response, weights)
    assert_allclose(model.alpha_, expected.alpha_, rtol=1e-6)
    assert_allclose(model.coef_, expected.coef_, atol=1e-5)
    assert_allclose(model.predict(given), X @ model.coef_ + model.intercept_, atol=1e-12)
    for array, copy in zip(arrays, copies, strict=True):
        assert_array_equal(array, copy)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(
    "penalty",
    [
        SparseGroupLasso(3, weights={5: 0}, ridge=3, positive=True),
        OverlappingGroupLasso([range(k, k + 6) for k in range(0, 200, 3)], {9: 0}),
    ],
)
def test_a_ridge_a_sign_and_overlap(storage, penalty):
    model = RankRegressor(penalty, standardize=True, alpha_safety=0.7, tol=1e-9)
    expected, found = (model.fit(M, y).result_ for M in (X, STORAGES[storage](X)))
    assert expected.coef[:6].any()
    assert_allclose(found.primal_objective, expected.primal_objective, rtol=1e-6)
    assert_allclose(found.coef, expected.coef, atol=1e-3)


def test_spellings_of_y():
    counts = np.round(y)
    expected = RankRegressor().fit(X, counts).coef_
    for given in (counts.astype(np.int8), counts.astype(np.float32), counts.tolist()):
        assert_array_equal(RankRegressor().fit(X, given).coef_, expected)
    with pytest.warns(DataConversionWarning):
        assert_array_equal(RankRegressor().fit(X, counts[:, None]).coef_, expected)


def test_timestamps_in_a_sparse_matrix():
    stamped = np.c_[X, 1.7e12 + np.round(y)]
    model, expected = (
        RankRegressor(standardize=True).fit(f(stamped), y) for f in (sparse.csr_array, np.array)
    )
    assert_allclose(model.alpha_, expected.alpha_, rtol=1e-5)
    assert_certified(Reference(stamped, y, model.alpha_, standardize=True), model.result_)


@pytest.mark.parametrize("storage", ["C", "Fortran", "float32", "int8", "csr"])
def test_x_is_never_copied_as_float64(storage):
    rng = np.random.default_rng(1)
    wide = (rng.random((500, 40_000)) < 0.02).astype(float)
    response, given = (
        5 * wide[:, :3].sum(axis=1) + rng.standard_normal(500),
        STORAGES[storage](wide),
    )
    model = RankRegressor(standardize=True)
    _, peak = peak_bytes(lambda: model.fit(given, response).predict(given))
    assert model.coef_.any()
    assert peak < wide.nbytes / 5


def test_tall_row_major_columns_far_from_zero_are_centred_in_small_blocks():
    tall = np.random.default_rng(0).integers(100, 103, (100_000, 200), dtype=np.int8)
    _, peak = peak_bytes(lambda: simulate_alpha(tall, n_draws=5))
    assert peak < 8 * tall.size / 4


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.long
def test_a_million_rows(weighted):
    rng = np.random.default_rng(0)
    tall = rng.standard_normal((1_000_000, 3))
    response = tall @ [1, 0, -2] + 7 + rng.standard_cauchy(len(tall))
    weights = rng.uniform(0.5, 2, len(tall)) if weighted else None
    model, peak = peak_bytes(lambda: RankRegressor(n_draws=10).fit(tall, response, weights))
    assert_allclose([*model.coef_, model.intercept_], [1, 0, -2, 7], atol=0.03)
    problem = Reference(tall, response, model.alpha_, sample_weight=weights, standardize=True)
    assert 0 <= problem.gap(model.coef_, model.dual_coef_) <= 1e-6
    assert peak < 60 * response.nbytes


def test_a_huge_group_that_stays_inactive_is_never_gathered():
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200_000, 1))
    with_ids = sparse.hstack([x, sparse.eye_array(200_000)])
    model = RankRegressor(groups=np.arange(200_001) > 0, alpha=0.01)
    assert np.count_nonzero(model.fit(with_ids, x[:, 0] + rng.standard_normal(200_000)).coef_) == 1


@pytest.mark.parametrize("options", [{"alpha": 0}, {"groups": 200_000, "alpha": 1e-9}])
def test_a_working_set_beyond_memory_is_refused_with_its_size(monkeypatch, options):
    monkeypatch.setattr(memory, "memory_limit", lambda: 16e9)
    huge = sparse.eye_array(200_000, format="csc")
    with pytest.raises(
        MemoryError, match=r"200,000 rows by 200,000 columns.*2,880\.1 GB.*16\.0 GB"
    ):
        RankRegressor(n_draws=5, **options).fit(huge, np.arange(200_000))
