"""Solves that were not certified, and first stages that leave a second nothing to measure."""

from collections.abc import Sequence

import numpy as np

from .._objective.problem import Problem
from .._solver import Convergence, Options, interpolates
from .._support.types import Floats
from ..exceptions import ConvergenceWarning, ExactFitWarning, RankGLWarning
from ..result import SolveResult


def convergence_warnings(
    results: Sequence[SolveResult | Convergence], options: Options, *, adjustable: bool = True
) -> list[RankGLWarning]:
    """One warning for all the solves behind a public call, about the worst of them.

    It names the options as a cure only if they are ``adjustable`` in that call.
    """
    if not (failures := [result for result in results if result.status != "converged"]):
        return []
    worst = max(failures, key=lambda result: result.gap)
    cause, cure = "stalled", "Raise tol, or bring the columns to similar scales."
    if worst.status == "max_iter":
        cause, cure = f"reached max_iter={options.max_iter}", "Raise max_iter or tol."
    if not adjustable:
        cause, cure = "stopped early", "Look for extreme cells, and for columns that nearly repeat."
    swollen = ", but only because outliers swell the objective" if worst.gap <= options.tol else ""
    target = f"{'tol=' if adjustable else 'a gap of '}{options.tol:g}"
    message = (
        f"The solver {cause}, so the fit is not certified to {target}. The best iterate "
        f"is returned; its relative duality gap is {worst.gap:.2e}{swollen}. {cure}"
    )
    if len(results) > 1:
        message = f"{len(failures)} of {len(results)} fits fell short. In the worst: {message}"
    return [ConvergenceWarning(message)]


def unsettled_warnings(settled: bool) -> list[RankGLWarning]:
    """A warning if the slopes and the controls, which are fitted in turn, did not come to rest."""
    message = (
        "The fit of the controls did not settle, so the tests are approximate. Look for extreme "
        "cells in the controls, and for ties in y."
    )
    return [] if settled else [ConvergenceWarning(message)]


def interpolation_warnings(
    problem: Problem, y: Floats, alpha: float, first_stage: SolveResult
) -> list[RankGLWarning]:
    """A warning about the second stage if the first has a slope for each row and no residuals."""
    crowded = np.count_nonzero(first_stage.coef[problem.columns]) >= problem.rows.n - 1
    if not (crowded and interpolates(problem, y, alpha, first_stage)):
        return []
    message = (
        "The first stage passes through every row, so refine has no noise to measure "
        "groups against, and may drop true ones. Compare with first_stage_."
    )
    return [ExactFitWarning(message)]
