"""The choice of alpha by the held-out loss.

On a grid of our own making the folds go down the path together, a leg at a time, and stop once the
loss has clearly risen: the smallest alphas are the dearest, and seldom the best.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._design.base import runs
from .._objective.problem import Problem
from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats
from ..result import SolveResult
from .folds import Folds, workers_for

# Choosing alpha needs fewer digits than reporting a fit: this multiple of tol, up to this gap.
_LOOSER, _LOOSEST = 100, 1e-3
# The alphas between two looks at the loss.
_LEG = 8
# A clear rise is by this share, and this one over the root of the number of rows.
_RISE, _RISE_BY_CHANCE = 0.01, 0.4
# It must last while alpha falls by this factor.
_SPAN = 1.4


class HeldOut(NamedTuple):
    """The loss by alpha tried and fold, the position of the best alpha, and the solves' reports."""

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
    *,
    thrifty: bool,
) -> HeldOut:
    """Follow the path on each training set, and score it on the rows held out.

    If ``thrifty``, the folds are solved less exactly, and may stop before the last alpha.
    """
    if thrifty:
        options = replace(options, tol=max(options.tol, min(_LOOSER * options.tol, _LOOSEST)))
    with workers_for(problem.design, n_jobs) as workers:
        folds = Folds(problem, y, splits, options, workers)
        predictions, last = np.empty((len(alphas), folds.held_out)), None
        for leg in runs(len(alphas), _LEG if thrifty else len(alphas)):
            predictions[leg] = folds.advance(
                alphas[leg], partial(_show, progress, leg, len(alphas))
            )
            losses, offsets = folds.losses(predictions[: leg.stop])
            if leg.stop < len(alphas) and _has_risen(alphas, losses.mean(axis=1), problem.rows.n):
                # Columns that help only together enter late, and bring the loss down again.
                last = folds.scout(alphas[-1]) if last is None else last
                here, there = folds.losses(np.vstack([predictions[leg][-1], last]))[0].mean(axis=1)
                if there >= here:
                    break
    progress.ended("folds", f"{len(folds.solves)} fits")
    return HeldOut(losses + offsets, int(losses.mean(axis=1).argmin()), folds.solves)


def _has_risen(alphas: Floats, losses: Floats, n: int) -> bool:
    """Whether the losses at the first alphas have been clearly above their least for a while."""
    recent = losses[alphas[: len(losses)] <= _SPAN * alphas[len(losses) - 1]]
    return bool(recent.min() > (1 + _RISE + _RISE_BY_CHANCE / np.sqrt(n)) * losses.min())


def _show(progress: Progress, leg: slice, total: int, share: float) -> None:
    progress.counted("folds", leg.start + share * (leg.stop - leg.start), total)
