"""The held-out loss along a path.

A fold gives its other rows weight 0, so X is never split or copied, and a factor keeps its coding.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.parallel import Parallel, delayed

from .._design import Design
from .._input.vectors import check_sample_weight
from .._objective.problem import Problem
from .._solver import Options, follow
from .._support.progress import Progress
from .._support.types import Floats, Indices
from ..result import SolveResult
from .held_out import held_out_losses


class HeldOut(NamedTuple):
    """The loss by alpha and fold, the position of the best alpha, and the solves' reports."""

    losses: Floats
    best: int
    solves: list[SolveResult]


def cross_validate(
    problem: Problem,
    y: Floats,
    alphas: Floats,
    splits: Iterable[tuple[Any, Any]],
    options: Options,
    n_jobs: int | None,
    progress: Progress,
) -> HeldOut:
    """Follow the path on each training set, and score it on the rows held out."""
    n, rows = len(y), np.arange(len(y))
    weights = np.ones(n) if problem.X.row_weights is None else problem.X.row_weights
    folds = [(rows[train], rows[test][weights[test] > 0]) for train, test in splits]
    if not folds or min(len(np.unique(train[weights[train] > 0])) for train, _ in folds) < 2:
        raise ValueError(
            "cv must give at least one split, and each must train on 2 or more rows of positive "
            "weight."
        )
    jobs = (
        delayed(_follow)(
            problem.with_rows(check_sample_weight(weights * np.bincount(train, minlength=n), n)),
            y,
            alphas,
            test,
            options,
        )
        for train, test in folds
    )
    predictions, solves = [], []
    for predicted, reports in _workers(problem.design, n_jobs)(jobs):
        predictions.append(predicted)
        solves += reports
        problem.design.passes += reports[-1].total_passes
        progress.counted("folds", len(predictions), len(folds))
    progress.ended("folds", f"{len(solves)} fits")
    tests = [test for _, test in folds]
    if min(map(len, tests)) < 2:  # one residual has no rank, so the folds are ranked together
        tests, predictions = [np.concatenate(tests)], [np.hstack(predictions)]
    if len(tests[0]) < 2:
        raise ValueError("cv must hold out 2 or more rows of positive weight in all.")
    scored = [
        held_out_losses(problem.scores, y[test], fits, weights[test])
        for test, fits in zip(tests, predictions, strict=True)
    ]
    losses, offsets = (np.array(part).T for part in zip(*scored, strict=True))
    return HeldOut(losses + offsets, int(losses.mean(axis=1).argmin()), solves)


def _workers(design: Design, n_jobs: int | None) -> Parallel:
    """Workers that all see the same X, and hand over each result as it comes if they can."""
    hints = {
        "prefer": "threads" if design.remote else None,
        "require": None if design.portable else "sharedmem",
    }
    try:
        return Parallel(n_jobs, return_as="generator", **hints)
    except ValueError:  # as from the multiprocessing backend
        return Parallel(n_jobs, **hints)


def _follow(
    problem: Problem, y: Floats, alphas: Floats, test: Indices, options: Options
) -> tuple[Floats, list[SolveResult]]:
    """The predictions of the test rows at each alpha, and the results without their vectors."""
    predictions, reports, nothing = np.empty((len(alphas), len(test))), [], np.empty(0)
    for position, result in enumerate(follow(problem, y, alphas, options)):
        predictions[position] = problem.design.times(result.coef)[test] + result.intercept
        reports.append(replace(result, coef=nothing, dual_coef=nothing, history=()))
    predictions[len(reports) :] = predictions[len(reports) - 1]  # past interpolation
    return predictions, reports
