"""The choice of alpha by the held-out loss.

On a grid of our own making the folds go down the path together, at a stride of a few alphas. They
stop once the loss has clearly risen: the smallest alphas are the dearest, and seldom the best. Then
they try the alphas that they strode over on either side of the best.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._design.base import runs
from .._objective.problem import Problem
from .._solver import Convergence, Options
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .folds import Folds, workers_for

# Choosing alpha needs fewer digits than reporting a fit: this multiple of tol, up to this gap.
_LOOSER, _LOOSEST = 100, 1e-3
# A stride spans as many alphas as lie within this factor.
_STRIDE = 1.33
# The loss is looked at after every so many alphas.
_SEGMENT = 3
# A clear rise is by this share, and this one over the root of the number of rows.
_RISE, _RISE_BY_CHANCE = 0.01, 0.4
# A slight rise is this share of a clear one.
_SLIGHT = 0.2
# It must last while alpha falls by this factor.
_SPAN = 1.4
# A grid within this share of the least loss is as good as the best.
_AS_GOOD = 0.005
# Past the end of a list, so many alphas are tried at most, this factor apart.
_MOST_LOOKS, _FURTHER = 5, 3.0
# Losses that differ by less than this share are tied, as those of empty fits are.
_TIED = 1e-4


class Style(NamedTuple):
    """How a search goes down its grid."""

    thrifty: bool  # the folds are solved less exactly, and may stop before the last alpha
    wary: bool = True  # they stop only at a clear rise, and after a look for a second dip


class Grid(NamedTuple):
    """A problem, the decreasing alphas to try on it, and how."""

    problem: Problem
    alphas: Floats
    style: Style


class HeldOut(NamedTuple):
    """The alphas that were tried, the loss by alpha and fold, and how each solve ended.

    ``alpha`` is the best, and made these ``predictions`` of the rows held out. ``beyond`` has an
    alpha outside a given list that did clearly better, and the share of the loss that it saved.
    """

    alphas: Floats
    losses: Floats
    alpha: float
    predictions: Floats
    solves: list[Convergence]
    beyond: tuple[float, float] | None = None


def cross_validate(
    grids: list[Grid],
    y: Floats,
    splits: list[tuple[Any, Any]],
    options: Options,
    n_jobs: int | None,
    progress: Progress,
    empty_from: Callable[[], float],
) -> tuple[int, list[HeldOut]]:
    """The first grid that is as good as any, and each one's search. They differ in the ridge.

    ``empty_from`` computes the alpha from which the fit is empty.
    """
    loose = replace(options, tol=max(options.tol, min(_LOOSER * options.tol, _LOOSEST)))
    searches: list[HeldOut] = []
    folds_of: list[Folds] = []
    design = grids[0].problem.design
    with workers_for(design, n_jobs) as workers, threads_for(design.entries):
        for grid in grids:
            folds = Folds(
                grid.problem, y, splits, loose if grid.style.thrifty else options, workers
            )
            if folds_of:
                folds.inherit(folds_of[-1])
            searches.append(_search(grid, folds, progress))
            folds_of.append(folds)
        # Only losses that were taken together share their constants.
        losses = folds.losses(np.array([search.predictions for search in searches]))
        chosen = int(np.argmax(losses - losses.min() <= _AS_GOOD * abs(losses.min())))
        if not grids[chosen].style.thrifty and len(grids[chosen].alphas) > 1:
            beyond = _look_beyond(grids[chosen], folds_of[chosen], searches[chosen], empty_from)
            searches[chosen] = searches[chosen]._replace(beyond=beyond)
    return chosen, searches


def _search(grid: Grid, folds: Folds, progress: Progress) -> HeldOut:
    """Follow the path on each training set, and score it on the rows held out."""
    alphas = grid.alphas
    if grid.style.thrifty:
        stride = max(int(np.count_nonzero(alphas[1:] > alphas[0] / _STRIDE)), 1)
        tried, predictions = _descend(grid, stride, folds, progress)
        best = tried[folds.losses(predictions).argmin()]
        near = np.arange(max(best - stride + 1, 0), min(best + stride, tried[-1]))
        if len(near := np.setdiff1d(near, tried)):
            order = np.argsort(tried := np.r_[tried, near])
            tried, predictions = (
                tried[order],
                np.vstack([predictions, folds.detour(alphas[near])])[order],
            )
    else:
        tried = np.arange(len(alphas))
        predictions = folds.advance(alphas, partial(_show, progress, slice(0, 1), 1))
    progress.ended("folds", f"{len(folds.solves)} fits")
    best, losses = folds.losses(predictions).argmin(), folds.losses_by_fold(predictions)
    return HeldOut(
        alphas[tried], losses, float(alphas[tried[best]]), predictions[best], folds.solves
    )


def _descend(grid: Grid, stride: int, folds: Folds, progress: Progress) -> tuple[Indices, Floats]:
    """Try alphas at this stride until the loss has risen. Returns which, and the predictions."""
    alphas, wary = grid.alphas, grid.style.wary
    rise = _clear_rise(grid.problem) * (1 if wary else _SLIGHT)
    places = np.unique(np.r_[np.arange(0, len(alphas), stride), len(alphas) - 1])
    predictions, last = np.empty((0, folds.held_out)), None
    for segment in runs(len(places), _SEGMENT):
        show = partial(_show, progress, segment, len(places))
        predictions = np.vstack([predictions, folds.advance(alphas[places[segment]], show)])
        if segment.stop < len(places) and _has_risen(
            alphas[places], folds.losses(predictions), rise
        ):
            if not wary:
                break
            # Columns that help only together enter late, and bring the loss down again.
            last = folds.scout(alphas[-1]) if last is None else last
            here, there = folds.losses(np.vstack([predictions[-1], last]))
            if there >= here:
                break
    return places[: len(predictions)], predictions


def _look_beyond(
    grid: Grid, folds: Folds, search: HeldOut, empty_from: Callable[[], float]
) -> tuple[float, float] | None:
    """If the best alpha is at an end of its list, the first past that end to do clearly better."""
    alphas, means, rise = grid.alphas, search.losses.mean(axis=1), _clear_rise(grid.problem)
    at_first, at_last = means[[0, -1]] <= (1 + _TIED) * means.min()
    if not (at_first or at_last):
        return None
    top, ladder = empty_from(), _FURTHER ** np.arange(1, _MOST_LOOKS + 1)
    downward = min(alphas[-1], top) / ladder if at_last and alphas[-1] else []
    upward = (top / ladder * _FURTHER)[::-1] if at_first else ladder[:0]
    for direction in downward, upward[upward > alphas[0]]:
        for alpha in direction:
            here, there = folds.losses(np.vstack([search.predictions, folds.scout(alpha)]))
            if (1 + rise) * there < here:
                return float(alpha), float(1 - there / here)
            if there > (1 + rise) * here:
                break
    return None


def _clear_rise(problem: Problem) -> float:
    return float(_RISE + _RISE_BY_CHANCE / np.sqrt(problem.rows.n))


def _has_risen(alphas: Floats, losses: Floats, rise: float) -> bool:
    """Whether the losses at the first alphas have been so far above their least for a while."""
    recent = losses[alphas[: len(losses)] <= _SPAN * alphas[len(losses) - 1]]
    return bool(recent.min() > (1 + rise) * losses.min())


def _show(progress: Progress, segment: slice, total: int, share: float) -> None:
    progress.counted("folds", segment.start + share * (segment.stop - segment.start), total)
