"""The alphas at which groups would enter an empty fit, and a path's grid down from the largest."""

from numbers import Integral
from typing import Any

import numpy as np

from .._diagnostics.solves import convergence_warnings
from .._solver import Options, run
from .._support.arguments import check_count, check_number
from .._support.progress import Progress
from .._support.types import Floats
from .training import Training


def entry_alphas(training: Training) -> Floats:
    """For each penalized group, the alpha below which it would enter a fit that has none."""
    problem, y, rows = training.problem, training.y, training.problem.rows
    if problem.free.rank:
        options = Options(tol=1e-9, max_iter=1000)
        result = run(problem.reweighted(np.inf), y, 0, options, Progress(0))
        training.warn(convergence_warnings([result], options, adjustable=False))
        z = rows.lower(result.dual_coef)
    else:
        z = problem.loss.subgradient(-rows.select(y) * rows.root)
    return problem.dual_norms(z, problem.norm)


def alpha_grid(training: Training, alphas: Any, min_ratio: float | None) -> Floats:
    """The decreasing alphas that the arguments of `rank_path` ask for."""
    problem = training.problem
    if not len(problem.columns):
        raise ValueError("No group is penalized, so alpha has no effect. Use RankRegressor.")
    if not isinstance(alphas, Integral):
        if min_ratio is not None:
            raise ValueError("alpha_min_ratio goes with a count of alphas, not a list. Remove it.")
        if np.ndim(alphas) != 1 or not len(alphas):
            raise ValueError(f"alphas must be a count, or a list of alphas; got {alphas!r}.")
        values = [check_number("Each of alphas", alpha, positive=False) for alpha in alphas]
        return np.array(sorted(values, reverse=True))
    count = check_count("alphas", alphas)
    if min_ratio is None:
        min_ratio = (0.001 if problem.rows.n > problem.design.p else 0.01) / (1 + problem.ridge)
    ratios = np.geomspace(1, check_number("alpha_min_ratio", min_ratio, below=1), count)
    return float(entry_alphas(training).max() or 1) * ratios  # at 0, every alpha gives one fit
