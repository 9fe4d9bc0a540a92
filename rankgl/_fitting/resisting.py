"""``leverage="resist"``: the stages, without the rows that are far out in X and do not fit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._diagnostics.leverage import deciding_rows, minority_doubts
from .._leverage.harm import are_a_kind, spoil
from .._leverage.verdict import Verdict
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Mask
from .._tuning.choice import Choice, Outliers
from .training import Training

# A fit may use columns that the search did not, and show more bad rows. It is redone so many times.
_MOST_FITS = 3
# It is then redone for each column whose slope far-out rows still decide, for at most so many.
_MOST_CODES = 5


def run_resisting(
    training: Training, run: Callable[[Problem], list[Choice]], progress: Progress
) -> tuple[Training, list[Choice]]:
    """The data under the chosen weights, and what ``run`` makes of them."""
    given, y = training.problem, training.y

    def without(bad: Mask) -> Problem:
        weights = given.X.weights_or_ones * ~bad
        return replace(given, X=CentredDesign(given.design, weights)) if bad.any() else given

    verdict = Verdict(given, y, progress)
    for count in range(1, _MOST_FITS + 1):
        bad, problem = verdict.bad, without(verdict.bad)
        stages = run(problem)
        if count == _MOST_FITS or not verdict.revised_by(stages[-1].result.coef):
            break
    # A trimmed fit can miss a weak slope that a code hides, where a plain fit's warning does not.
    watched = verdict.watched
    for _ in range(_MOST_CODES):
        if (found := deciding_rows(problem, y, stages[-1].result)) is None:
            break
        watched = np.union1d(watched, given.partition.origins[found[0]])
        bad = bad | np.isin(np.arange(len(y)), found[1])
        stages = run(problem := without(bad))
    if are_a_kind(int(bad.sum()), given.rows.n):
        plain = run(given)
        fit = plain[-1].result
        if not (
            spoil(problem, y, fit.coef, stages[-1].result.coef) or deciding_rows(given, y, fit)
        ):
            problem, stages, bad = given, plain, np.zeros_like(bad)
    outliers = Outliers(np.flatnonzero(bad), watched)
    doubts = minority_doubts(len(outliers.rows), given.rows.n)
    stages = [stage._replace(outliers=outliers).doubted(doubts) for stage in stages]
    return training._replace(problem=problem), stages
