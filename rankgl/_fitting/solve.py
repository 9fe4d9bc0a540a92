"""The solver as a function, for people who study optimization."""

from typing import Any

from numpy.typing import ArrayLike

from .._diagnostics.solves import convergence_warnings
from .._input.groups import Groups
from .._input.vectors import check_vector
from .._solver import Options, run
from .._support.arguments import check_number
from .._support.notices import warn
from .._support.progress import Progress
from ..penalties import _Penalty
from ..result import SolveResult
from ..scores import _Scores
from .training import Recipe


def solve(
    X: Any,
    y: ArrayLike,
    penalty: str | _Penalty,
    alpha: float,
    *,
    groups: Groups = None,
    scores: _Scores = "wilcoxon",
    sample_weight: ArrayLike | None = None,
    standardize: bool = False,
    tol: float = 1e-6,
    max_iter: int = 1000,
    initial_coef: ArrayLike | None = None,
    working_sets: bool = True,
    admm_start: bool = True,
    linear_solver: str = "auto",
    verbose: int = 0,
) -> SolveResult:
    """Minimize the rank loss of ``X @ coef - y`` plus ``alpha`` times a penalty.

    This is the bare problem: no cell is filled, no tie is broken, and by default no column is
    standardized.

    Parameters
    ----------
    X : array, memory map, Dask array, sparse matrix or data frame of shape (n, p)
    y : array of shape (n,)
    penalty, groups, scores, sample_weight, standardize, tol, max_iter, verbose
        As for `RankRegressor`.
    alpha : float
        The strength of the penalty, 0 or more. `simulate_alpha` gives the tuning-free value, if
        both calls have the same ``standardize``.
    initial_coef : array of shape (p,), optional
        Where to start. It is ignored if its objective is no better than that of zeros.
    working_sets : bool, default=True
        Solve on a growing subset of the groups. False may copy all of X, as dense float64.
    admm_start : bool, default=True
        Start by ADMM or, on a tall table, by BFGS. With this and ``working_sets`` off, PALM runs
        alone.
    linear_solver : {"auto", "direct", "woodbury", "cg"}, default="auto"
        How to solve the Newton systems. "auto" takes the cheapest at each step, and after ADMM
        may finish a lasso by the simplex method instead. Naming one also leaves out BFGS.

    Returns
    -------
    SolveResult
        The best iterate and its certificate.

    Warns
    -----
    ConvergenceWarning
        If the relative duality gap was not brought within ``tol``.
    """
    alpha = check_number("alpha", alpha, positive=False)
    options = Options(tol, max_iter, working_sets, admm_start, linear_solver)
    progress = Progress(verbose)
    recipe = Recipe(penalty, groups, scores, standardize)
    training = problem, response, *_ = recipe.training(X, y, sample_weight)
    start = None
    if initial_coef is not None:
        start = training.start(check_vector("initial_coef", initial_coef, training.width, "column"))
    result = run(problem, response, alpha, options, progress, start)
    warn(convergence_warnings([result], options))
    return training.presented(result)
