"""Fits along a decreasing sequence of alphas."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._diagnostics.solves import convergence_warnings
from ._fitting.grid import alpha_grid
from ._fitting.training import Recipe
from ._input.groups import Groups
from ._objective.problem import Problem
from ._prox import group_lengths
from ._solver import Continuation, Options, PathState
from ._solver.paper.simulation import Simulation
from ._support.arguments import check_flag
from ._support.blas import threads_for
from ._support.notices import warn
from ._support.progress import Progress
from ._support.types import Floats
from .penalties import _Penalty
from .result import SolveResult
from .scores import _Scores

__all__ = ["RankPath", "rank_path"]


@dataclass(frozen=True, eq=False)
class RankPath:
    """The fits at k alphas, each certified like a single fit.

    Attributes
    ----------
    alphas : ndarray of shape (k,)
        Decreasing. They end early if a fit interpolates, since it solves every smaller alpha too.
    coefs : ndarray of shape (k, p)
    intercepts, gaps : ndarray of shape (k,)
    group_labels : ndarray of shape (g,)
        The groups that are active anywhere on the path, in the order of ``active_groups_``.
    group_norms : ndarray of shape (k, g)
        Their coefficients' Euclidean norms, on standardized columns unless ``standardize=False``.
    simulated_alpha : float or None
        What `simulate_alpha` gives with its default settings.
    results : tuple of SolveResult
    """

    alphas: Floats
    coefs: Floats = field(repr=False)
    intercepts: Floats = field(repr=False)
    gaps: Floats = field(repr=False)
    group_labels: NDArray[Any] = field(repr=False)
    group_norms: Floats = field(repr=False)
    simulated_alpha: float | None
    results: tuple[SolveResult, ...] = field(repr=False)


def rank_path(
    X: Any,
    y: ArrayLike,
    penalty: str | _Penalty = "group",
    *,
    groups: Groups = None,
    alphas: int | ArrayLike = 100,
    alpha_min_ratio: float | None = None,
    scores: _Scores = "wilcoxon",
    sample_weight: ArrayLike | None = None,
    standardize: bool = True,
    jitter: float | Literal["auto"] | None = "auto",
    leverage: Literal["codes"] | None = "codes",
    simulate: bool = True,
    tol: float = 1e-6,
    max_iter: int = 1000,
    verbose: int = 0,
) -> RankPath:
    """Fit from `alpha_max` downward, each fit starting from those before it.

    Parameters
    ----------
    X : array, memory map, Dask array, sparse matrix or data frame of shape (n, p)
    y : array of shape (n,)
    penalty, groups, scores, sample_weight, standardize, jitter, leverage, tol, max_iter, verbose
        As for `RankRegressorCV`.
    alphas : int or array, default=100
        How many alphas to space evenly on a log scale, or the alphas themselves, in any order.
    alpha_min_ratio : float, optional
        The last of the spaced alphas over the first: by default 0.01, or 0.001 if n exceeds p.
        Under a penalty with a ridge, that default is divided by ``1 + ridge``.
    simulate : bool, default=True
        Whether to find ``simulated_alpha`` too.

    Returns
    -------
    RankPath

    Warns
    -----
    ConvergenceWarning
        Once, if any fit's gap was not brought within ``tol``.
    """
    options, progress = Options(tol, max_iter), Progress(verbose)
    recipe = Recipe(penalty, groups, scores, standardize, leverage=leverage, jitter=jitter)
    training = problem, response, *_ = recipe.training(X, y, sample_weight)
    grid = alpha_grid(training, alphas, alpha_min_ratio)
    simulated = None
    if check_flag("simulate", simulate):
        simulated = Simulation().alpha(problem, progress)
    coefs, results = np.zeros((len(grid), training.width)), []
    path = Continuation(problem, response).follow(grid, options, PathState())
    fits = (training.presented(fit.result) for fit in path)
    with threads_for(problem.design.entries):
        for coef, result in zip(coefs, fits, strict=False):
            np.copyto(coef, result.coef, where=result.coef != 0)  # untouched zeros take no memory
            results.append(SolveResult(**{**vars(result), "coef": coef}))
            progress.counted("path", len(results), len(grid))
    progress.ended("path", f"{len(results)} fits")
    warn(convergence_warnings(results, options))
    coefs = coefs[: len(results)]
    return RankPath(
        grid[: len(results)],
        coefs,
        np.array([result.intercept for result in results]),
        np.array([result.gap for result in results]),
        *_group_norms(problem, [result._grouped_coef for result in results]),
        simulated,
        tuple(results),
    )


def _group_norms(problem: Problem, coefs: list[Floats]) -> tuple[NDArray[Any], Floats]:
    """The labels of the groups that are ever active, and their norms in each of ``coefs``."""
    used = np.flatnonzero(reduce(np.logical_or, coefs))
    used = used[np.argsort(problem.partition.group_of[used], kind="stable")]
    groups, firsts = np.unique(problem.partition.group_of[used], return_index=True)
    scales = problem.X.deviations[used] if problem.standardize else 1
    starts, ones = np.append(firsts, len(used)), np.ones(len(used))
    norms = [group_lengths(coef[used] * scales, ones, starts, False) for coef in coefs]
    return problem.partition.labels[groups], np.array(norms)
