"""One fold's way down a few alphas."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._solver import END_SHARE, Follower, Options, Trail, Verdict, Visit, bridge, piers
from .._support.blas import threads_for
from .._support.types import Floats, Indices


class Leg(NamedTuple):
    """A fold's predictions at some alphas, how its solves ended, and its reads of X."""

    predictions: Floats
    solves: list[Verdict]
    passes: float
    trail: Trail


def take_leg(
    follower: Follower, test: Indices, options: Options, alphas: Floats, trail: Trail
) -> Leg:
    """Solve at the alphas that no bridge spans. Past interpolation, the fold keeps its last fit."""
    design, tol = follower.problem.design, options.tol
    predictions, solves = np.empty((len(alphas), len(test))), []
    design.passes = 0

    def predict(visit: Visit) -> Floats:
        return visit.fitted[test] + visit.result.intercept

    def record(position: int, visit: Visit) -> None:
        predictions[position] = predict(visit)
        solves.append(Verdict(visit.result.status, visit.result.gap))

    chosen = piers(alphas, trail.visits, tol, follower.offset)
    own = options if len(chosen) == len(alphas) else _for_piers(options)
    done, behind, unspanned = 0, trail.visits, []
    with threads_for(design.entries):
        for position, visit in zip(
            chosen, follower.follow(alphas[chosen], own, trail), strict=False
        ):
            record(position, visit)
            if position > done:
                shares = bridge(behind[-1], visit, alphas[done:position], tol, follower.offset)
                if shares is None:
                    unspanned.append(
                        (
                            np.arange(done, position),
                            replace(trail, visits=behind, vertex=None, ended=False),
                        )
                    )
                else:
                    high, low = predict(behind[-1]), predictions[position]
                    predictions[done:position] = high + shares[:, None] * (low - high)
            done, behind = position + 1, trail.visits
        if done < len(alphas):
            predictions[done:] = predict(trail.visits[-1])
        for positions, start in unspanned:
            predictions[positions] = predictions[positions[-1] + 1]
            visits = follower.follow(alphas[positions], options, start)
            for position, visit in zip(positions, visits, strict=False):
                record(position, visit)
    follower.rest()
    return Leg(predictions, solves, design.passes, trail)


@lru_cache(1)
def _for_piers(options: Options) -> Options:
    return replace(options, tol=END_SHARE * options.tol)
