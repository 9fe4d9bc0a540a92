"""The folds of a cross-validation, each on its way down a path.

A fold gives its other rows weight 0, so X is never split or copied, and a factor keeps its coding.
Between two segments it is only a ``PathState``, so that any worker can take it on. The result is
the same, but for the rounding of a large Gram matrix.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed

from .._design import Design
from .._input.vectors import check_sample_weight
from .._objective.centred import TALL
from .._objective.loss import rank_loss
from .._objective.norm import starts_of
from .._objective.problem import Problem
from .._objective.rows import as_rows
from .._objective.score_functions import Pinball
from .._solver import ComparableLoss, Continuation, Convergence, Options, PathState
from .._support.types import Floats
from .held_out import held_out_losses, pooled_losses
from .segments import Segment, follow_segment

_SCOUTING_GAP = 0.03
# Up to so many folds keep their problems between segments, if not tall and without free columns.
_MOST_KEPT = 20


class Folds:
    """Predictions have a row for each alpha, and the folds' ``held_out`` rows side by side."""

    def __init__(
        self,
        problem: Problem,
        y: Floats,
        splits: Iterable[tuple[Any, Any]],
        options: Options,
        workers: Parallel | None,
    ) -> None:
        self._problem, self._y, self._workers = problem, y, workers
        self._options = replace(options, brief=True)
        rows = np.arange(len(y))
        self._weights = weights = problem.X.weights_or_ones
        folds = [(rows[train], rows[test][weights[test] > 0]) for train, test in splits]
        counts = [len(np.unique(train[weights[train] > 0])) for train, _ in folds]
        if min(counts, default=0) < 2:
            raise ValueError(
                "cv must give at least one split, and each must train on 2 or more rows of "
                "positive weight."
            )
        self._trains, self._tests = zip(*folds, strict=True)
        self._pooled, sizes = np.concatenate(self._tests), np.array(list(map(len, self._tests)))
        self.held_out = len(self._pooled)
        # Where each fold begins among the pooled rows. Folds of one row are reported as one.
        self._starts = starts_of(sizes)[: -1 if sizes.min() > 1 else 1]
        if self.held_out < 2:
            raise ValueError("cv must hold out 2 or more rows of positive weight in all.")
        self._states = [PathState() for _ in folds]
        self._paths: dict[int, Continuation] = {}
        self.solves: list[Convergence] = []

    def inherit(self, other: "Folds") -> None:
        """Take over what the same folds kept under another ridge."""
        ridge, kept, other._paths = self._problem.ridge, other._paths, {}
        self._paths = {
            fold: Continuation(replace(path.problem, ridge=ridge), self._y)
            for fold, path in kept.items()
        }

    def advance(self, alphas: Floats, report: Callable[[float], None]) -> Floats:
        """The predictions at the next alphas. ``report`` is told the share of folds done."""
        segments = []
        for segment in self._segments(alphas, self._options, self._states):
            segments.append(segment)
            self.solves += segment.solves
            report(len(segments) / len(self._states))
        self._states = [segment.state for segment in segments]
        return np.hstack([segment.predictions for segment in segments])

    def detour(self, alphas: Floats) -> Floats:
        """The predictions at any decreasing alphas, while the folds stay where they are."""
        states = [
            PathState(level=state.level, experience=state.experience) for state in self._states
        ]
        segments = list(self._segments(alphas, self._options, states))
        self.solves += [solve for segment in segments for solve in segment.solves]
        return np.hstack([segment.predictions for segment in segments])

    def scout(self, alpha: float) -> Floats:
        """Rough predictions at one alpha, in the same way. Each fold starts from its last fit."""
        rough = replace(self._options, tol=max(self._options.tol, _SCOUTING_GAP))
        states = [state.for_jump_to(alpha) for state in self._states]
        segments = self._segments(np.array([alpha]), rough, states)
        return np.hstack([segment.predictions for segment in segments])

    def losses(self, predictions: Floats) -> Floats:
        """The loss by alpha, less one constant.

        The residuals of all folds are ranked together, since ranks within a fold cannot see that
        the whole fold is predicted too high. The pinball loss can, and is averaged over the folds.
        """
        if isinstance(self._problem.scores, Pinball):
            losses: Floats = self._pinball_losses(predictions)[0].mean(axis=1)
            return losses
        return self._pooled_loss(predictions)[0]

    @cached_property
    def _pooled_loss(self) -> ComparableLoss:
        rows = as_rows(self.held_out, self._weights[self._pooled])
        return ComparableLoss(rank_loss(self._problem.scores, rows), self._y[self._pooled])

    def losses_by_fold(self, predictions: Floats) -> Floats:
        """The whole loss by alpha and fold. Its means differ from ``losses`` by a constant."""
        if isinstance(self._problem.scores, Pinball):
            losses, offsets = self._pinball_losses(predictions)
            return losses + offsets
        y, weights = self._y[self._pooled], self._weights[self._pooled]
        return pooled_losses(self._problem.scores, y, predictions, weights, self._starts)

    def _pinball_losses(self, predictions: Floats) -> tuple[Floats, Floats]:
        """The loss by alpha and fold, less a constant for each fold, and those constants."""
        tests, parts = (np.split(own, self._starts[1:], -1) for own in (self._pooled, predictions))
        scored = [
            held_out_losses(self._problem.scores, self._y[test], fits, self._weights[test])
            for test, fits in zip(tests, parts, strict=True)
        ]
        losses, offsets = (np.array(part).T for part in zip(*scored, strict=True))
        return losses, offsets

    def _segments(
        self, alphas: Floats, options: Options, states: list[PathState]
    ) -> Iterator[Segment]:
        """One for each fold, from its state."""
        jobs = (
            (self._path(fold), test, options, alphas, state)
            for fold, (test, state) in enumerate(zip(self._tests, states, strict=True))
        )
        if self._workers is None:
            segments = starmap(follow_segment, jobs)
        else:
            segments = self._workers(starmap(delayed(follow_segment), jobs))
        for segment in segments:
            self._problem.design.passes += segment.passes
            yield segment

    def _path(self, fold: int) -> Continuation:
        """A fold's own, which is kept for its next segment if there is room."""
        if fold in self._paths:
            return self._paths[fold]
        n = len(self._y)
        weights = self._weights * np.bincount(self._trains[fold], minlength=n)
        path = Continuation(self._problem.with_rows(check_sample_weight(weights, n)), self._y)
        if n < TALL and len(self._trains) <= _MOST_KEPT and self._problem.group_weights.all():
            self._paths[fold] = path
        return path


def workers_for(design: Design, n_jobs: int | None) -> Any:
    """A context of workers that all see the same X, and hand over results as they come if they can.

    None stands for this process alone, where a small fold costs less than joblib's call.
    """
    if effective_n_jobs(n_jobs) == 1:
        return nullcontext()
    # A hint of None would override the user's ``joblib.parallel_config``, so none is passed.
    hints = {"prefer": "threads"} if design.remote else {}
    if not design.portable():
        hints = {"prefer": "threads", "require": "sharedmem"}
    try:
        return Parallel(n_jobs, return_as="generator", **hints)
    except ValueError:  # as from the multiprocessing backend
        return Parallel(n_jobs, **hints)
