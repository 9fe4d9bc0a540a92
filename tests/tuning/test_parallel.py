"""Cross-validation gives the result of one process, however its folds are run."""

import contextlib
import pickle
import threading

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rankgl import RankRegressorCV
from rankgl._design import as_design
from rankgl._tuning import folds

RNG = np.random.default_rng(0)
STORED = RNG.normal(size=(60, 60))
VIEWS = {
    "transposed": lambda X: X.T,
    "reversed": lambda X: X[::-1, ::-1],
    "strided": lambda X: np.asarray(X.T)[3:, 1::2],
}


def losses(X, weights=None, **options):
    y = np.asarray(X[:, 0] - X[:, 1]) + np.random.default_rng(1).normal(size=len(X))
    model = RankRegressorCV(alphas=3, alpha_min_ratio=0.3, cv=2, **options)
    return model.fit(X, y, weights).loss_path_


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_a_view_of_a_memory_map(tmp_path, view, order):
    np.save(tmp_path / "X.npy", np.asarray(STORED, order=order))
    X = view(np.load(tmp_path / "X.npy", mmap_mode="r"))
    assert_allclose(losses(X, n_jobs=2), losses(view(STORED)), rtol=1e-5)
    sent = pickle.loads(pickle.dumps(as_design(X)))
    assert_array_equal(sent.gather(np.arange(sent.p)), X)


def test_a_map_with_private_edits(tmp_path):
    np.save(tmp_path / "X.npy", STORED)
    X = np.load(tmp_path / "X.npy", mmap_mode="c")
    X[:, 0] = np.random.default_rng(4).normal(size=60)
    assert_allclose(losses(X, n_jobs=2), losses(np.array(X)), rtol=1e-5)


def test_arrays_that_joblib_hands_over_read_only():
    weights = np.random.default_rng(9).uniform(1, 2, 60)
    with joblib.parallel_config(max_nbytes=1):
        assert_allclose(losses(STORED, weights, n_jobs=2), losses(STORED, weights), rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_any_backend(backend):
    with joblib.parallel_config(backend=backend):
        found = losses(STORED, n_jobs=2)
    assert_allclose(found, losses(STORED), rtol=1e-5)


@pytest.mark.parametrize("verbose", [0, 1, 2])
def test_without_a_standard_output(verbose):
    with contextlib.redirect_stdout(None):
        assert_array_equal(losses(STORED, verbose=verbose), losses(STORED))


def test_a_map_whose_file_was_replaced(tmp_path):
    np.save(tmp_path / "X.npy", STORED)
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    np.save(tmp_path / "new.npy", STORED[::-1])
    (tmp_path / "new.npy").replace(tmp_path / "X.npy")
    assert_allclose(losses(X, n_jobs=2), losses(STORED), rtol=1e-5)


@pytest.mark.parametrize("hint", [{"prefer": "threads"}, {"require": "sharedmem"}])
def test_the_users_hints_choose_the_backend(hint, monkeypatch):
    threads, follow = [], folds.follow_segment

    def recording(*arguments):
        threads.append(threading.get_ident())  # another process would not see this patch
        return follow(*arguments)

    monkeypatch.setattr(folds, "follow_segment", recording)
    with joblib.parallel_config(**hint):
        losses(STORED, n_jobs=2)
    assert threads
    assert threading.get_ident() not in threads
