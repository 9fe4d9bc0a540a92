"""The choice of alpha by the held-out loss.

On a grid of our own making the folds go down the path together, a leg at a time, and stop once the
loss has clearly risen: the smallest alphas are the dearest, and seldom the best.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._design.base import runs
from .._objective.problem import Problem
from .._solver import Options, Verdict
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats
from .folds import Folds, workers_for

# Choosing alpha needs fewer digits than reporting a fit: this multiple of tol, up to this gap.
_LOOSER, _LOOSEST = 100, 1e-3
# The loss is looked at about so often along a grid, within these limits on the alphas to a leg.
_LEGS, _SHORT_LEG, _LONG_LEG = 12, 3, 8
# A clear rise is by this share, and this one over the root of the number of rows.
_RISE, _RISE_BY_CHANCE = 0.01, 0.4
# A slight rise is this share of a clear one.
_SLIGHT = 0.2
# It must last while alpha falls by this factor.
_SPAN = 1.4
# A route within this share of the least loss is as good as the best.
_AS_GOOD = 0.005
# Past the end of a list, so many alphas are tried at most, this factor apart.
_MOST_LOOKS, _FURTHER = 5, 3.0
# Losses that differ by less than this share are tied, as those of empty fits are.
_TIED = 1e-4


class Style(NamedTuple):
    """How a search goes down its grid."""

    thrifty: bool  # the folds are solved less exactly, and may stop before the last alpha
    wary: bool = True  # they stop only at a clear rise, and after a look for a second dip
    sized: bool = False  # they take larger alphas for their fewer rows, as the best goes by n^-1/2


class Route(NamedTuple):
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
    solves: list[Verdict]
    beyond: tuple[float, float] | None = None


def cross_validate(
    routes: list[Route],
    y: Floats,
    splits: list[tuple[Any, Any]],
    options: Options,
    n_jobs: int | None,
    progress: Progress,
    empty_from: Callable[[], float],
) -> tuple[int, list[HeldOut]]:
    """The first route that is as good as any, and each one's search. They differ in the ridge.

    ``empty_from`` computes the alpha from which the fit is empty.
    """
    loose = replace(options, tol=max(options.tol, min(_LOOSER * options.tol, _LOOSEST)))
    searches: list[HeldOut] = []
    folds_of: list[Folds] = []
    design = routes[0].problem.design
    with workers_for(design, n_jobs) as workers, threads_for(design.entries):
        for route in routes:
            folds = Folds(
                route.problem, y, splits, loose if route.style.thrifty else options, workers
            )
            if folds_of:
                folds.inherit(folds_of[-1])
            searches.append(_descend(route, folds, progress))
            folds_of.append(folds)
        # Only losses that were taken together share their constants.
        losses = folds.losses(np.array([search.predictions for search in searches]))
        chosen = int(np.argmax(losses - losses.min() <= _AS_GOOD * abs(losses.min())))
        if not routes[chosen].style.thrifty and len(routes[chosen].alphas) > 1:
            beyond = _look_beyond(routes[chosen], folds_of[chosen], searches[chosen], empty_from)
            searches[chosen] = searches[chosen]._replace(beyond=beyond)
    return chosen, searches


def _descend(route: Route, folds: Folds, progress: Progress) -> HeldOut:
    """Follow the path on each training set, and score it on the rows held out."""
    problem, alphas, (thrifty, wary, sized) = route
    rise = _clear_rise(problem) * (1 if wary else _SLIGHT)
    length = int(np.clip(len(alphas) // _LEGS, _SHORT_LEG, _LONG_LEG)) if thrifty else len(alphas)
    own = alphas / np.sqrt(folds.trained_share) if sized else alphas
    predictions, last = np.empty((len(alphas), folds.held_out)), None
    for leg in runs(len(alphas), length):
        predictions[leg] = folds.advance(own[leg], partial(_show, progress, leg, len(alphas)))
        losses = folds.losses(predictions[: leg.stop])
        if leg.stop < len(alphas) and _has_risen(alphas, losses, rise):
            if not wary:
                break
            # Columns that help only together enter late, and bring the loss down again.
            last = folds.scout(own[-1]) if last is None else last
            here, there = folds.losses(np.vstack([predictions[leg][-1], last]))
            if there >= here:
                break
    progress.ended("folds", f"{len(folds.solves)} fits")
    best, tried = losses.argmin(), slice(len(losses))
    by_fold = folds.losses_by_fold(predictions[tried])
    return HeldOut(alphas[tried], by_fold, float(alphas[best]), predictions[best], folds.solves)


def _look_beyond(
    route: Route, folds: Folds, search: HeldOut, empty_from: Callable[[], float]
) -> tuple[float, float] | None:
    """If the best alpha is at an end of its list, the first past that end to do clearly better."""
    alphas, means, rise = route.alphas, search.losses.mean(axis=1), _clear_rise(route.problem)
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


def _show(progress: Progress, leg: slice, total: int, share: float) -> None:
    progress.counted("folds", leg.start + share * (leg.stop - leg.start), total)
