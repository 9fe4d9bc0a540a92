"""Other programs' quantile fits, each in a process that can be stopped.

They are given a matrix of full rank with its indicators and intercept, so only the fit is timed.
"""

import multiprocessing
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection

import numpy as np
import pandas as pd
import pyfixest
from scipy import linalg
from sklearn.linear_model import QuantileRegressor
from statsmodels.regression.quantile_regression import QuantReg

from rankgl._support.types import Floats

Timed = tuple[float, Floats]  # seconds, and the coefficients

_QUANTREG = """
suppressMessages(library(quantreg))
given <- commandArgs(TRUE)
cells <- readBin(given[1], "double", file.size(given[1]) / 8)
cells <- matrix(cells, as.integer(given[2]))
y <- cells[, 1]; X <- cells[, -1]; set.seed(0); limit <- as.numeric(given[5])
least <- Inf; spent <- 0
while (spent < 0.2) {
  setTimeLimit(elapsed = limit); start <- Sys.time()
  fit <- rq.fit(X, y, as.numeric(given[3]), method = given[4])
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  least <- min(least, seconds); spent <- spent + seconds
}
cat(sprintf("%.17g", c(least, fit$coefficients)))
"""


def least_seconds(call: Callable[[], Floats]) -> Timed:
    """Of as many runs as start within 0.2 seconds."""
    seconds: list[float] = []
    while sum(seconds) < 0.2:
        start = time.perf_counter()
        found = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), found


def full_rank(frame: pd.DataFrame) -> Floats:
    """A column of ones, and the standardized columns that the others do not give."""
    X = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    _, pivots, rank, _ = linalg.lapack.dpstrf(X.T @ X / len(X), tol=1e-10)
    return np.column_stack([np.ones(len(X)), X[:, np.sort(pivots[:rank] - 1)]])


def _pyfixest(method: str, X: Floats, y: Floats, q: float) -> Callable[[], Floats]:
    frame = pd.DataFrame(X[:, 1:]).add_prefix("x")
    formula, frame = "y ~ " + " + ".join(frame), frame.assign(y=y)
    fit = partial(pyfixest.quantreg, formula, frame, "iid", q, method=method, seed=0)
    return lambda: fit().coef().to_numpy()


def _statsmodels(X: Floats, y: Floats, q: float) -> Callable[[], Floats]:
    return lambda: QuantReg(y, X).fit(q).params


def _sklearn(X: Floats, y: Floats, q: float) -> Callable[[], Floats]:
    model = QuantileRegressor(quantile=q, alpha=0, fit_intercept=False, solver="highs-ipm")
    return lambda: model.fit(X, y).coef_


def _in_python(prepare: Callable, X: Floats, y: Floats, q: float, limit: float) -> Timed | None:
    def serve(pipe: Connection) -> None:
        warnings.simplefilter("ignore")
        try:
            pipe.send(least_seconds(prepare(X, y, q)))
        except (ValueError, np.linalg.LinAlgError):
            pipe.send(None)

    context = multiprocessing.get_context("fork")
    here, there = context.Pipe()
    process = context.Process(target=serve, args=(there,))
    process.start()
    found = here.recv() if here.poll(limit + 0.3) else None
    process.kill()
    process.join()
    return found


def _in_r(method: str, X: Floats, y: Floats, q: float, limit: float) -> Timed | None:
    with tempfile.NamedTemporaryFile() as file:
        np.column_stack([y, X]).T.tofile(file.name)
        command = ["Rscript", "-e", _QUANTREG, file.name, str(len(y)), str(q), method, str(limit)]
        try:  # R takes about two seconds to start, and more to read a large matrix
            wait = limit + 3 + X.size / 1e7
            done = subprocess.run(command, capture_output=True, text=True, timeout=wait)
        except subprocess.TimeoutExpired:
            return None
    numbers = np.array(done.stdout.split(), dtype=float)
    return None if done.returncode else (numbers[0], numbers[1:])


# Each peer's methods. One returns None if it fails, or takes longer than the limit.
PEERS = {
    "quantreg": [partial(_in_r, method) for method in ("fn", "pfn")]
    * bool(shutil.which("Rscript")),
    "pyfixest": [partial(_in_python, partial(_pyfixest, method)) for method in ("fn", "pfn")],
    "statsmodels": [partial(_in_python, _statsmodels)],
    "scikit-learn": [partial(_in_python, _sklearn)],
}
