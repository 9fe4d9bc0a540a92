"""``leverage="resist"``: the stages, without the rows that are far out in X and do not fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._diagnostics.leverage import minority_doubts
from .._leverage.verdict import Verdict
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._support.progress import Progress
from .._tuning.choice import Choice, Outliers
from .training import Training

# A fit may use columns that the search did not, and show more bad rows. It is redone so many times.
_MOST_FITS = 3


def run_resisting(
    training: Training, run: Callable[[Problem], list[Choice]], progress: Progress
) -> tuple[Training, list[Choice]]:
    """The data under the chosen weights, and what ``run`` makes of them."""
    given = training.problem
    weights = given.X.weights_or_ones
    verdict = Verdict(given, training.y, progress)
    for count in range(1, _MOST_FITS + 1):
        bad = verdict.bad
        problem = (
            replace(given, X=CentredDesign(given.design, weights * ~bad)) if bad.any() else given
        )
        stages = run(problem)
        if count == _MOST_FITS or not verdict.revised_by(stages[-1].result.coef):
            break
    outliers = Outliers(np.flatnonzero(bad), verdict.watched)
    doubts = minority_doubts(len(outliers.rows), given.rows.n)
    stages = [stage._replace(outliers=outliers).doubted(doubts) for stage in stages]
    return training._replace(problem=problem), stages
