"""The problem written out over all pairs of rows, for general solvers.

Each gets the fastest form that we found for it at 200 x 800. Clarabel was slower on CVXPY's
``dotsort``. HiGHS was six or more times slower on the primal program, or by the simplex method.
"""

import warnings

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from rankgl._support.types import Floats

from .judge import Instance
from .plan import TOL


def clarabel(problem: Instance, time_limit: float) -> Floats:
    """The coefficients by CVXPY and Clarabel. Variables for the residuals keep it sparse."""
    (n, p), size = problem.X.shape, problem.size
    coef, residuals, pairs = cp.Variable(p), cp.Variable(n), _differences(n)
    penalty = cp.norm1(coef)
    if size > 1:
        penalty = cp.sum(cp.norm(cp.reshape(coef, (p // size, size), order="C"), axis=1))
    objective = cp.norm1(pairs @ residuals) / pairs.shape[0] + problem.threshold * penalty
    # Without the factor n it is slower, and stops up to 2e-5 from the optimum.
    program = cp.Problem(cp.Minimize(n * objective), [residuals == problem.X @ coef - problem.y])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the judge measures that
        program.solve(cp.CLARABEL, tol_gap_rel=TOL, time_limit=time_limit)
    if program.status == cp.USER_LIMIT:
        raise TimeoutError
    return coef.value


def highs(problem: Instance, time_limit: float) -> Floats:
    """The lasso's coefficients, by HiGHS's interior point method on the dual linear program.

    Its variables are a sign u for each pair, ``z = D'u`` for the differences D, and ``X'z``.
    """
    n, p = problem.X.shape
    pairs = _differences(n)
    count = pairs.shape[0]
    blocks = [
        [pairs.T, -sparse.eye_array(n), None],
        [None, sparse.csr_array(problem.X.T), -sparse.eye_array(p)],
    ]
    limits = np.repeat([1, np.inf, problem.alpha * count], [count, n, p])
    result = linprog(
        np.r_[np.zeros(count), problem.y, np.zeros(p)],
        A_eq=sparse.block_array(blocks, format="csc"),
        b_eq=np.zeros(n + p),
        bounds=np.c_[-limits, limits],
        method="highs-ipm",
        options={"time_limit": time_limit},
    )
    if not result.success:
        raise TimeoutError if result.status == 1 else RuntimeError(result.message)
    return result.eqlin.marginals[n:]


def _differences(n: int) -> sparse.csr_array:
    rows = sparse.eye_array(n, format="csr")
    first, second = np.triu_indices(n, 1)
    return rows[first] - rows[second]
