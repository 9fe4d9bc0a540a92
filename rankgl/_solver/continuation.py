"""Solving along decreasing alphas, each from a forecast made of the last two solutions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._objective.sorter import Sorter
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from ..result import SolveResult
from .options import Options
from .run import run_with_pulls
from .subproblem import WorkingSet
from .working_sets import Forecast

# The fit interpolates once the loss is under this share of the penalty.
_INTERPOLATION = 1e-5
# Room for newcomers: a multiple of the columns that last entered, a share of the active, and more.
_ENTRANTS, _SHARE, _COLUMNS, _GROUPS = 3, 0.05, 20, 3
# The last working set serves again if it holds the active groups and this share of the newcomers.
_LIKELY = 0.3


class _Visit(NamedTuple):
    alpha: float
    result: SolveResult
    active: Mask
    pulls: Floats


def follow(problem: Problem, y: Floats, alphas: Floats, options: Options) -> Iterator[SolveResult]:
    """The solution at each alpha, up to the first that interpolates, which solves the rest too."""
    visits: list[_Visit] = []
    columns, sorter = None, Sorter(problem.rows.n)
    for alpha in alphas.tolist():
        start: Forecast | Floats | None = visits[-1].result.coef if visits else None
        if alpha > 0 and visits and visits[-1].active.any():
            start = _forecast(problem, visits[0], visits[-1], alpha, columns)
            columns = start.columns
        result, pulls = run_with_pulls(problem, y, alpha, options, Progress(0), start, sorter)
        yield result
        if interpolates(problem, alpha, result):
            return
        if alpha > 0:
            active = problem.norm.lengths(result.coef[problem.columns]) > 0
            visits = [*visits[-1:], _Visit(alpha, result, active, pulls)]


def interpolates(problem: Problem, alpha: float, result: SolveResult) -> bool:
    """Whether the fit passes through every row."""
    penalty = alpha * problem.norm.value(result.coef[problem.columns])
    return result.primal_objective <= (1 + _INTERPOLATION) * penalty


def _forecast(
    problem: Problem, earlier: _Visit, last: _Visit, alpha: float, columns: WorkingSet | None
) -> Forecast:
    """Both points carried on along a line, and the groups whose pulls are rising towards 1."""
    reach = 0.0
    if earlier.active.any() and earlier.alpha > last.alpha:
        reach = min(1.0, (last.alpha - alpha) / (earlier.alpha - last.alpha))

    def ahead(before: Floats, now: Floats) -> Floats:
        return now + reach * (now - before)

    coef = np.where(last.result.coef != 0, ahead(earlier.result.coef, last.result.coef), 0)
    z = problem.rows.lower(ahead(earlier.result.dual_coef, last.result.dual_coef))
    newcomers = _newcomers(problem.norm.sizes, earlier, last, ahead(earlier.pulls, last.pulls))
    active = np.flatnonzero(last.active)
    likely = np.r_[active, newcomers[: 1 + int(len(newcomers) * _LIKELY)]]
    if columns is None or not np.isin(likely, columns.groups).all():
        columns = WorkingSet(problem, np.union1d(active, newcomers))
    return Forecast(coef, z, columns, min(earlier.result.n_admm, last.result.n_admm))


def _newcomers(sizes: Indices, earlier: _Visit, last: _Visit, pulls: Floats) -> Indices:
    """The strongest inactive groups. ADMM pays for each spare column, and PALM for each missed."""
    columns = sizes[last.active].sum()
    room = max(columns, 2 * _COLUMNS)
    if not last.result.n_newton:
        entered = sizes[last.active & ~earlier.active].sum()
        room = min(room, _ENTRANTS * entered + _SHARE * columns + _COLUMNS)
    others = np.flatnonzero(~last.active)
    others = others[np.argsort(-pulls[others], kind="stable")]
    return others[: max(int(np.searchsorted(np.cumsum(sizes[others]), room, "right")), _GROUPS)]
