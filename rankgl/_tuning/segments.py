"""One fold's way down a few alphas."""

from typing import NamedTuple

import numpy as np

from .._solver import Continuation, Convergence, Options, PathState
from .._support.blas import threads_for
from .._support.types import Floats, Indices


class Segment(NamedTuple):
    """A fold's predictions at some alphas, how its solves ended, and its reads of X."""

    predictions: Floats
    solves: list[Convergence]
    passes: float
    state: PathState


def follow_segment(
    path: Continuation, test: Indices, options: Options, alphas: Floats, state: PathState
) -> Segment:
    """Solve at each alpha. Past interpolation, the fold keeps its last fit."""
    design, predictions, solves = path.problem.design, np.empty((len(alphas), len(test))), []
    design.passes = 0
    with threads_for(design.entries):
        for row, (result, fitted, *_) in enumerate(path.follow(alphas, options, state)):
            predictions[row] = fitted[test] + result.intercept
            solves.append(Convergence(result.status, result.gap))
    path.rest()
    assert state.last is not None
    predictions[len(solves) :] = state.last.fitted[test] + state.last.result.intercept
    return Segment(predictions, solves, design.passes, state)
