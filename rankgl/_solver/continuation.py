"""Solving along decreasing alphas, each from the last vertex or from the last two solutions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from ..result import SolveResult
from . import costs
from .options import Options
from .run import run, run_with_pulls
from .shortcut import pivot_on
from .subproblem import WorkingSet
from .workspace import Forecast, Vertex, Workspace

# The fit interpolates once the loss is under this share of the penalty.
_INTERPOLATION = 1e-5
# Room for newcomers: a multiple of the columns that last entered, a share of the active, and more.
_ENTRANTS, _SHARE, _COLUMNS, _GROUPS = 3, 0.05, 20, 3
# The last working set serves again if it holds the active groups and this share of the newcomers.
_LIKELY = 0.3
# A tableau is dearer to replace, and serves until a group outside is forecast to pull this hard.
_ENTERING = 1.001


class _Visit(NamedTuple):
    alpha: float
    result: SolveResult
    active: Mask
    pulls: Floats


@dataclass
class Trail:
    """Where a path has come to, as plain data from which another process can go on."""

    visits: list[_Visit] = field(default_factory=list)  # the last two
    vertex: Vertex | None = None
    ended: bool = False
    # What the last solve of each kind cost: in ADMM steps, and over the guess at pivoting.
    admm_effort: float = 0.0
    pivot_effort: float = 1.0

    def pivots_pay(self, problem: Problem, alpha: float) -> bool:
        """Whether to pivot on from the last vertex, and not to run ADMM and perhaps a finish."""
        if self.vertex is None:
            return False
        step, pivots = self._prices(problem, alpha, self.visits[-1].result)
        return self.pivot_effort * pivots <= self.admm_effort * step

    def learn(
        self, problem: Problem, alpha: float, result: SolveResult, cost: float, pivoted: bool
    ) -> None:
        """Note what the solve after the last visit has cost."""
        if not result.history:
            return
        step, pivots = self._prices(problem, alpha, result)
        if pivoted:
            self.pivot_effort = (self.pivot_effort + cost / pivots) / 2
        else:
            self.admm_effort = cost / step

    def _prices(self, problem: Problem, alpha: float, like: SolveResult) -> tuple[float, float]:
        """An ADMM step, and pivoting on to alpha, at the size of some solve."""
        n, end = problem.rows.n, like.history[-1]
        distance = math.log(self.visits[-1].alpha / alpha) if self.visits else 1
        return (
            costs.admm_step(n, end.working_columns),
            costs.pivots_from_vertex(n, end.working_columns, end.active_columns, distance),
        )


def follow(
    problem: Problem, y: Floats, alphas: Floats, options: Options, trail: Trail | None = None
) -> Iterator[SolveResult]:
    """The solution at each alpha, up to the first that interpolates, which solves the rest too."""
    problem = problem.as_solved(1)
    trail, workspace = trail or Trail(), Workspace(problem, y)
    for alpha in alphas.tolist():
        if trail.ended:
            return
        if alpha == 0:  # another problem, in which every column is free
            last = trail.visits[-1].result.coef if trail.visits else None
            result = run(problem, y, 0, options, Progress(0), last)
        else:
            result = _visit(problem, y, alpha, options, trail, workspace)
        trail.ended = interpolates(problem, y, alpha, result)
        yield result


def _visit(
    problem: Problem, y: Floats, alpha: float, options: Options, trail: Trail, workspace: Workspace
) -> SolveResult:
    """Solve at the next alpha, and add it to the trail."""
    found, pivoting = None, trail.pivots_pay(problem, alpha)
    if pivoting and options.brief:
        found = pivot_on(problem, y, alpha, options.tol, workspace, trail.visits[-1].result)
    if found is None:
        start = _start(problem, trail, alpha, workspace.columns, pivoting)
        workspace.vertex, workspace.cost = None, 0.0
        found = run_with_pulls(problem, y, alpha, options, Progress(0), start, workspace)
    result, pulls = found
    trail.learn(problem, alpha, result, workspace.cost, pivoting)
    active = problem.norm.lengths(result.coef[problem.columns]) > 0
    trail.visits = [*trail.visits[-1:], _Visit(alpha, result, active, pulls)]
    trail.vertex = workspace.vertex
    return result


def interpolates(problem: Problem, y: Floats, alpha: float, result: SolveResult) -> bool:
    """Whether the fit passes through every row."""
    if not alpha:
        return not result.primal_objective
    penalty = problem.penalty(alpha, y).value(result.coef[problem.columns])
    return result.primal_objective <= (1 + _INTERPOLATION) * penalty


def _start(
    problem: Problem, trail: Trail, alpha: float, columns: WorkingSet | None, pivoting: bool
) -> Forecast | Vertex | Floats | None:
    """The last vertex, or both points carried on along a line, or else the last coefficients."""
    if not trail.visits:
        return None
    earlier, last, reach = trail.visits[0], trail.visits[-1], 0.0
    if not (last.active.any() or trail.vertex):
        return last.result.coef
    if earlier.active.any() and earlier.alpha > last.alpha:
        reach = min(1.0, (last.alpha - alpha) / (earlier.alpha - last.alpha))

    def ahead(before: Floats, now: Floats) -> Floats:
        return now + reach * (now - before)

    pulls = ahead(earlier.pulls, last.pulls)
    newcomers = partial(_newcomers, problem.norm.sizes, earlier, last, pulls)
    if trail.vertex and pivoting:
        basic = problem.norm.lengths(trail.vertex.point.b[problem.free.rank :]) > 0
        if columns and _holds(columns, basic | (pulls > _ENTERING)):
            return trail.vertex._replace(groups=columns.groups)
        basic[newcomers()] = True
        return trail.vertex._replace(groups=np.flatnonzero(basic))
    likely, strongest = last.active.copy(), newcomers()
    likely[strongest[: 1 + int(len(strongest) * _LIKELY)]] = True
    groups = np.union1d(np.flatnonzero(likely), strongest)
    return Forecast(
        columns.groups if columns and _holds(columns, likely) else groups,
        np.where(last.result.coef != 0, ahead(earlier.result.coef, last.result.coef), 0),
        problem.rows.lower(ahead(earlier.result.dual_coef, last.result.dual_coef)),
        min(earlier.result.n_admm, last.result.n_admm),
    )


def _holds(columns: WorkingSet, groups: Mask) -> bool:
    return bool(np.count_nonzero(groups[columns.groups]) == np.count_nonzero(groups))


def _newcomers(sizes: Indices, earlier: _Visit, last: _Visit, pulls: Floats) -> Indices:
    """The strongest inactive groups. ADMM pays for each spare column, a finish for each missed."""
    columns = int(sizes[last.active].sum())
    room = max(columns, 2 * _COLUMNS)
    if all(step.method == "admm" for step in last.result.history):
        entered = sizes[last.active & ~earlier.active].sum()
        room = min(room, int(_ENTRANTS * entered + _SHARE * columns + _COLUMNS))
    others = np.flatnonzero(~last.active)
    if room < len(others):
        others = others[np.argpartition(-pulls[others], room)[:room]]
    others = others[np.argsort(-pulls[others], kind="stable")]
    return others[: max(int(np.searchsorted(np.cumsum(sizes[others]), room, "right")), _GROUPS)]
