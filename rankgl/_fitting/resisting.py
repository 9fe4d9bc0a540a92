"""``leverage="resist"``: the stages, without the rows that are far out in X and do not fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._diagnostics.leverage import deciding_rows, minority_doubts
from .._leverage.harm import are_a_kind, spoil
from .._leverage.verdict import Verdict
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice, Outliers
from ..result import SolveResult
from .training import Training

# A fit may use columns that the search did not, and show more bad rows. It is redone so many times.
_MOST_FITS = 3
# It is then redone for each column whose slope far-out rows still decide, for at most so many.
_MOST_CODES = 5


class _Attempt(NamedTuple):
    """The stages on the problem without its ``bad`` rows."""

    bad: Mask
    problem: Problem
    stages: list[Choice]

    @property
    def fit(self) -> SolveResult:
        return self.stages[-1].result


def run_resisting(
    training: Training, run: Callable[[Problem], list[Choice]], progress: Progress
) -> tuple[Training, list[Choice]]:
    """The data under the chosen weights, and what ``run`` makes of them."""
    given, y = training.problem, training.y

    def without(bad: Mask) -> _Attempt:
        weights = given.X.weights_or_ones * ~bad
        problem = replace(given, X=CentredDesign(given.design, weights)) if bad.any() else given
        return _Attempt(bad, problem, run(problem))

    verdict = Verdict(given, y, progress)
    for count in range(1, _MOST_FITS + 1):
        attempt = without(verdict.bad)
        if count == _MOST_FITS or not verdict.revised_by(attempt.fit.coef):
            break
    attempt, decided = _without_deciding_rows(attempt, y, without)
    if are_a_kind(int(attempt.bad.sum()), given.rows.n):
        plain = without(np.zeros_like(attempt.bad))
        attempt = attempt if _is_harmed(plain, attempt, y) else plain
    watched = np.union1d(verdict.watched, decided) if len(decided) else verdict.watched
    outliers = Outliers(np.flatnonzero(attempt.bad), watched)
    doubts = minority_doubts(len(outliers.rows), given.rows.n)
    stages = [stage._replace(outliers=outliers).doubted(doubts) for stage in attempt.stages]
    return training._replace(problem=attempt.problem), stages


def _without_deciding_rows(
    attempt: _Attempt, y: Floats, without: Callable[[Mask], _Attempt]
) -> tuple[_Attempt, Indices]:
    """Also drop the rows that a plain fit would warn of. Returns the columns that they decided.

    A trimmed fit can miss a weak slope that a code hides, where that warning does not.
    """
    columns = []
    for _ in range(_MOST_CODES):
        if (found := deciding_rows(attempt.problem, y, attempt.fit)) is None:
            break
        columns.append(found[0])
        attempt = without(attempt.bad | np.isin(np.arange(len(y)), found[1]))
    return attempt, attempt.problem.partition.origins[columns]


def _is_harmed(plain: _Attempt, resisting: _Attempt, y: Floats) -> bool:
    """Whether the bad rows spoil the fit of the others, or decide one of its slopes."""
    spoiled = spoil(resisting.problem, y, plain.fit.coef, resisting.fit.coef)
    return bool(spoiled or deciding_rows(plain.problem, y, plain.fit))
