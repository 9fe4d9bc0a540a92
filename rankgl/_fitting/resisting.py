"""The stages without the rows that are far out in X and do not fit, or a warning of such rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._leverage.alarm import deciding_rows
from .._leverage.verdict import Verdict
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._selection.choice import Choice, WeighedDown
from .._support.notices import listed
from .._support.progress import Progress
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
    stages = [
        each._replace(weighed_down=WeighedDown(np.flatnonzero(bad), verdict.watched))
        for each in stages
    ]
    if 2 * bad.sum() > given.rows.n:
        doubt = (
            f"{bad.sum():,} of the {given.rows.n:,} rows were weighed down, so the fit rests on a "
            "minority. If single cells of X are wrong, mend those instead."
        )
        stages[-1] = _doubting(stages[-1], doubt)
    return training._replace(problem=problem), stages


def with_alarm(training: Training, choice: Choice, cure: str, fixed: bool = False) -> Choice:
    """The choice, with a doubt and its ``cure`` if a few far-out rows decide it."""
    problem, y, columns = training
    # Looking at the left-out columns would slow a fit at a fixed alpha by a fifth.
    if (found := deciding_rows(problem, y, choice.result, not fixed)) is None:
        return choice
    column, rows = found
    name = columns.names()[problem.partition.origins[column]]
    finding = (
        f"The slope of {name!r} is decided by rows that are far out in it, and that contradict the "
        "others"
        if choice.result.coef[column]
        else f"The fit leaves out {name!r}, though most rows show a clear effect. Some that are "
        "far out in it contradict them"
    )
    return _doubting(
        choice,
        f"{finding}: those at position {listed(rows.tolist())}. Check them, or {cure}.",
    )


def _doubting(choice: Choice, doubt: str) -> Choice:
    doubts = choice.left_out.doubts | {"leverage": doubt}
    return choice._replace(left_out=choice.left_out._replace(doubts=doubts))
