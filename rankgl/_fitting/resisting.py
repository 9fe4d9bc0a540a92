"""``leverage="resist"``: the stages, without the rows that are far out in X and do not fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._cleaning.codes import find_codes
from .._diagnostics.cells import minority_warnings
from .._leverage.harm import are_a_regime, most_accidents, spoil
from .._leverage.verdict import Verdict
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice, Outliers
from .training import Training

# A fit may use columns that the search did not, and show more bad rows. It is redone so many times.
_MOST_FITS = 3


class _Attempt(NamedTuple):
    """The stages on the problem without its ``bad`` rows."""

    bad: Mask
    problem: Problem
    stages: list[Choice]

    @property
    def coef(self) -> Floats:
        return self.stages[-1].result.coef


def run_resisting(
    training: Training, run: Callable[[Problem], list[Choice]], progress: Progress
) -> tuple[Training, list[Choice]]:
    """The data under the chosen weights, and what ``run`` makes of them."""
    given, y = training.problem, training.y

    def weighed(bad: Mask) -> Problem:
        weights = given.X.weights_or_ones * ~bad
        return replace(given, X=CentredDesign(given.design, weights)) if bad.any() else given

    def without(bad: Mask) -> _Attempt:
        return _Attempt(bad, problem := weighed(bad), run(problem))

    verdict, (coded, columns) = Verdict(given, y, progress), _rows_with_codes(training)
    for count in range(1, _MOST_FITS + 1):
        attempt = without(verdict.bad | coded)
        if count == _MOST_FITS or not verdict.revised_by(attempt.coef):
            break
    if (kind := attempt.bad & ~coded).sum() > most_accidents(given.rows.n):
        harmful = spoil(weighed(coded), y, kind, verdict.watched)
        if not harmful or are_a_regime(attempt.problem, y, kind, verdict.watched):
            attempt = without(coded)
    outliers = Outliers(np.flatnonzero(attempt.bad), np.union1d(verdict.watched, columns))
    warnings = minority_warnings(len(outliers.rows), given.rows.n)
    stages = [stage._replace(outliers=outliers).with_warnings(warnings) for stage in attempt.stages]
    return training._replace(problem=attempt.problem), stages


def _rows_with_codes(training: Training) -> tuple[Mask, Indices]:
    """Those rows, and the codes' columns. A trimmed fit can miss a weak slope that a code hides."""
    X = training.filled.X
    codes = find_codes(X, training.plain, training.problem.allowed, training.columns.numbers)
    rows, columns = np.zeros(X.design.n, dtype=bool), np.array(list(codes), dtype=np.intp)
    for part, cells in X.design.scan(columns):
        for column, own in zip(part.tolist(), cells.T, strict=True):
            rows |= np.isin(own, codes[column])
    return rows & (X.weights_or_ones > 0), columns
