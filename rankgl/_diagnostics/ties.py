"""Groups whose slopes are pinned to 0 by ties in y.

Any slope parts the pairs of tied rows, and each such pair adds to the loss at once. With many of
them the loss has a kink at 0, which holds the minimum against a real effect. Midranks give a tied
pair no say, so a score test on them still shows that effect. The check is ours.
"""

import numpy as np
from scipy import special

from .._local.ties import tie_step, tied_share
from .._objective.problem import Problem
from .._support.blas import times
from .._support.notices import listed
from .._support.types import Floats, Indices
from ..exceptions import RankGLWarning, TiesWarning
from ..result import SolveResult

# The share of tied pairs from which a kink is worth looking for.
MANY_TIES = 0.01
# The chance that any column without an effect counts as having one.
FALSE_ALARM = 0.005
# The most penalized groups that are examined, since their columns must be gathered.
_EXAMINED = 20


def pinned(problem: Problem, y: Floats, alpha: float, result: SolveResult) -> Indices:
    """The groups of the partition that have no slope, though by midranks they would."""
    rows = problem.rows
    if not MANY_TIES <= tied_share(rows.select(y)) < 1:
        return np.empty(0, dtype=np.intp)
    blur = tie_step(rows.select(y)) * np.clip(100 * result.gap, 1e-4, 0.03)  # the solver's error
    residuals = _snapped(problem.X.fitted(result.coef) / rows.root - rows.select(y), blur)
    if tied_share(residuals) < MANY_TIES:
        return np.empty(0, dtype=np.intp)
    z = problem.loss.subgradient(residuals * rows.root)
    suspects = _suspects(problem, alpha, result.coef, z)
    bar = -special.ndtri(FALSE_ALARM / 2 / problem.design.p)
    found = [np.empty(0, dtype=np.intp)]
    for columns in problem.design.column_blocks(suspects):
        block = problem.X.gather(columns)
        reach = np.abs(block).max(axis=0)
        block /= np.where(reach > 0, reach, 1)
        products = np.abs(problem.norm.drawing(times(block.T, z)))
        shown = products > bar * np.sqrt(times(np.square(block).T, z**2))
        found.append(columns[shown & (np.abs(result.coef[columns]) * reach <= blur)])
    return np.unique(problem.partition.group_of[np.concatenate(found)])


def ties_doubts(problem: Problem, y: Floats, groups: Indices) -> list[RankGLWarning]:
    """A doubt that names these ``pinned`` groups, if there are any."""
    if not len(groups):
        return []
    message = (
        f"Ties in y pin the slopes of {listed(problem.partition.labels[groups].tolist())} to 0, "
        f"though the ranks of y show an effect. {jitter_advice(problem.rows.select(y))}."
    )
    return [TiesWarning(message)]


def jitter_advice(y: Floats) -> str:
    """The cure for the ties in y, without a full stop."""
    return (
        "Break the ties with jitter, as wide as the step between y's values: "
        f"jitter={tie_step(y):.3g} would do"
    )


def jitter_note(plain: Floats) -> str:
    """A sentence on the slopes, if most of y had one value before its jitter."""
    values, counts = np.unique(plain, return_counts=True)
    if 2 * counts.max() <= len(plain):
        return ""
    return (
        f"y is {values[counts.argmax()]:g} in {counts.max() / len(plain):.0%} of the rows, so the "
        "width of jitter sets the size of the slopes. Read their signs and p-values, and not their "
        "sizes."
    )


def _snapped(values: Floats, blur: float) -> Floats:
    """The values, with each run of close neighbours made equal."""
    order = values.argsort()
    snapped = np.empty(len(values))
    snapped[order] = np.cumsum(np.diff(values[order], prepend=values[order[0]]) > blur)
    return snapped


def _suspects(problem: Problem, alpha: float, coef: Floats, z: Floats) -> Indices:
    """The unpenalized columns, and those of left-out groups that would enter under ``z``."""
    if not alpha or not len(problem.columns):
        return problem.partition.columns_of(problem.group_weights < np.inf)
    pulls = problem.pulls(z, problem.norm.scaled(alpha))
    pulls[problem.norm.lengths(coef[problem.columns]) > 0] = 0
    groups = np.argsort(-pulls, kind="stable")[: min(_EXAMINED, int(np.sum(pulls > 1 - 1e-6)))]
    return np.concatenate(
        [problem.free.columns, problem.columns[problem.norm.restricted(groups)[1]]]
    )
