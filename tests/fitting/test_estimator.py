"""scikit-learn's protocol, bad input, and the state that a fit leaves behind."""

import _thread
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from reference import Reference, assert_certified, sample
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import threadpool_info, threadpool_limits

import rankgl
from rankgl import RankElasticNetCV, RankRegressor, RankRegressorCV
from rankgl._solver.history import History
from rankgl.penalties import L1, GroupLasso, SparseGroupLasso
from rankgl.scores import Quantile

X, y, LABELS = sample()

NOT_REPEATS = (
    "Repeating a row adds pairs of copies to the loss's divisor, and a weight does not, so the two "
    "agree only once alpha is rescaled: see test_whole_numbers_repeat_the_row. A simulated alpha "
    "takes copies for independent rows, too."
)


@parametrize_with_checks(
    [
        RankRegressor(),
        RankRegressor(L1(), standardize=True),
        RankRegressor(SparseGroupLasso(2), scores=Quantile(0.4), refine="select"),
        RankRegressor(refine="grow"),
        RankRegressor(leverage="resist"),
        RankRegressor(L1(ridge=1), standardize=True),
        RankRegressorCV(alphas=3, cv=2, scores="sign", tol=1e-10),
        RankElasticNetCV(ridges=(1, 30), alphas=3, cv=2, scores="sign", tol=1e-12),
    ],
    expected_failed_checks=lambda estimator: {
        f"check_sample_weight_equivalence_on_{kind}_data": NOT_REPEATS
        for kind in ("dense", "sparse")
        if isinstance(estimator, RankRegressor)
    },
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_grid_search_over_a_penalty():
    grid = {"penalty__weights": [{0: np.inf}, None, {1: np.inf}]}
    search = GridSearchCV(RankRegressor(GroupLasso(LABELS)), grid, cv=3).fit(X, y)
    assert search.best_params_ == {"penalty__weights": None}


def test_warm_start():
    wide, response, labels = sample(150, 1500, 5)
    model = RankRegressor(groups=labels, alpha=0.1, warm_start=True).fit(wide, response)
    cold = clone(model).set_params(alpha=0.098).fit(wide, response)
    model.set_params(alpha=0.098).fit(wide, response)
    assert_certified(Reference(wide, response, 0.098, labels, standardize=True), model.result_)
    assert model.result_.n_passes < cold.result_.n_passes
    assert model.set_params(groups=LABELS).fit(X, y).coef_.shape == (30,)


def test_get_support_and_named_coefficients():
    model = RankRegressor(groups=LABELS)
    with pytest.raises(NotFittedError):
        model.get_support()
    assert not hasattr(model, "named_coef_")
    model.fit(X, y)
    assert_array_equal(model.get_support(), model.coef_ != 0)
    assert_array_equal(model.get_support(indices=True), np.flatnonzero(model.coef_))
    assert model.named_coef_["x4"] == model.coef_[4] != 0


def spoilt(array, where, value):
    array = array.astype(object if value is None else type(value))
    array[where] = value
    return array


@pytest.mark.parametrize("alpha", ["auto", 0.1, 0])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"X": spoilt(X, (4, 7), np.nan)}, "X contains NaN, first in column 7 at row 4. Drop"),
        ({"X": spoilt(X, (4, 7), -np.inf)}, "X contains infinity, first in column 7 at row 4"),
        ({"X": spoilt(X, (4, 7), None).tolist()}, "X contains NaN, first in column 7 at row 4"),
        ({"X": sparse.csr_array(spoilt(X, (4, 7), np.nan))}, "first in column 7 at row 4"),
        ({"X": spoilt(X, (0, 7), np.nan), "sample_weight": np.arange(60)}, "column 7 at row 0"),
        ({"X": spoilt(X, (4, 7), np.nan), "y": np.ones(60)}, "first in column 7 at row 4"),
        ({"X": np.ma.masked_greater(X, 2)}, "X contains NaN"),
        ({"X": X[:, 0]}, "X is not a usable matrix.*Expected 2D"),
        ({"X": X + 1j}, "X is not a usable matrix.*Complex"),
        ({"X": X.astype(str)}, "X is not a usable matrix.*strings"),
        ({"X": X[:1], "y": y[:1]}, "1 sample.*minimum of 2"),
        ({"y": spoilt(y, 9, np.nan)}, "y contains NaN, first at row 9. Drop"),
        ({"y": pd.Series(spoilt(y, 9, None), dtype="Float64")}, "y contains NaN, first at row 9"),
        ({"y": y[1:]}, r"y has shape \(59,\), inconsistent with 60 rows"),
        ({"y": np.c_[y, y]}, r"y has shape \(60, 2\)"),
        ({"y": y.astype(str)}, "y must hold real numbers"),
        ({"y": spoilt(y, 9, 1e308)}, "Rescale y"),
        ({"sample_weight": np.ones(3)}, r"sample_weight has shape \(3,\)"),
        (
            {"sample_weight": spoilt(np.ones(60), 5, -1.0)},
            "sample_weight is negative, first at row 5",
        ),
        ({"sample_weight": spoilt(np.ones(60), 5, np.inf)}, "sample_weight contains infinity"),
        ({"sample_weight": np.eye(60)[0]}, "sample_weight leaves 1 sample"),
    ],
)
def test_bad_data(alpha, data, message):
    with pytest.raises(ValueError, match=message):
        RankRegressor(alpha=alpha, unknown="error").fit(**{"X": X, "y": y, **data})


@pytest.mark.parametrize(
    "option",
    [
        {"penalty": "lasso"},
        {"penalty": L1},
        {"groups": 3, "penalty": "l1"},
        {"groups": 3, "penalty": GroupLasso()},
        {"alpha": "Auto"},
        {"alpha": -1},
        {"alpha": np.nan},
        {"alpha": None},
        {"alpha_level": 1},
        {"alpha_safety": 0},
        {"n_draws": 0},
        {"random_state": "seed"},
        {"standardize": "no"},
        {"unknown": "mean"},
        {"tol": 0},
        {"max_iter": 2.5},
        {"warm_start": None},
        {"verbose": -1},
    ],
    ids=str,
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} "):
        RankRegressor(**option).fit(X, y)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 4])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_standardizing_names_a_value_that_is_not_finite(value, row, storage):
    with pytest.raises(ValueError, match=f"first in column 7 at row {row}"):
        RankRegressor(unknown="error").fit(storage(spoilt(X, (row, 7), value)), y)


def test_bad_options_of_solve_are_named():
    with pytest.raises(ValueError, match="linear_solver must be one of 'auto', 'direct'"):
        rankgl.solve(X, y, "l1", 0.1, linear_solver="smw")


def test_a_failed_refit_leaves_the_old_model_whole():
    model, frame = RankRegressor(), pd.DataFrame(X[:, :4], columns=list("abcd"))
    with pytest.raises(ValueError, match="NaN"):
        model.fit(frame, y * np.nan)
    with pytest.raises(NotFittedError):
        model.predict(frame)
    before = pickle.dumps(model.fit(X, y))
    with pytest.raises(ValueError, match="NaN"):
        model.fit(frame, y * np.nan)
    assert pickle.dumps(model) == before
    assert not hasattr(model.fit(frame, y).fit(X, y), "feature_names_in_")


def thread_counts():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]


@pytest.fixture
def ctrl_c():
    """Python's usual handler. A job that a shell starts in the background ignores the signal."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("ctrl_c")
def test_an_interrupt_ends_the_fit_and_restores_the_threads(monkeypatch):
    during = []

    def interrupt(*args):
        during.append(thread_counts())
        _thread.interrupt_main()

    monkeypatch.setattr(History, "record", interrupt)
    with threadpool_limits(2):
        before = thread_counts()
        with pytest.raises(KeyboardInterrupt):
            RankRegressor(alpha=0.01).fit(X, y)
        assert during == [[1] * len(before)]
        assert thread_counts() == before


def fits_in_threads(model):
    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(lambda _: clone(model).fit(X, y), range(24)))


def test_fits_repeat_in_threads_and_workers():
    model = RankRegressor(groups=LABELS)
    expected = clone(model).fit(X, y).coef_
    # A product's rounding can depend on the BLAS thread count, which Python's threads share.
    with threadpool_limits(1):
        fits = fits_in_threads(model)
    fits += Parallel(n_jobs=2)(delayed(clone(model).fit)(X, y) for _ in range(2))
    for fit in fits:
        assert_array_equal(fit.coef_, expected)


def test_overlapping_fits_are_certified_and_leave_no_global_state():
    def state():
        return thread_counts(), pickle.dumps(np.random.get_state())  # noqa: NPY002

    before = state()
    fits = fits_in_threads(RankRegressor(groups=LABELS))
    assert state() == before
    with threadpool_limits(2):
        before = state()
        RankRegressor(random_state=None).fit(X, y)
        fits += fits_in_threads(RankRegressor(groups=LABELS))
        assert state() == before
    for fit in fits:
        assert fit.result_.converged
        assert fit.alpha_ == pytest.approx(fits[0].alpha_, rel=5e-7)  # four float32 roundings


def test_importing_an_unbuilt_checkout_explains_itself():
    run = subprocess.run(
        [sys.executable, "-S", "-c", "import rankgl"],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert "hides the installed package" in run.stderr
