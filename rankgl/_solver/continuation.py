"""Solving along decreasing alphas, each from the last vertex or from the last two solutions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from ..result import SolveResult
from .columns import WorkingSet
from .group_store import GroupStore
from .options import Options
from .outliers import stand_ins
from .plain_path import is_plain
from .run import run, run_with_pulls
from .shortcut import pivot_on
from .small import SmallPath, is_small
from .trail import Trail, Visit, reach_to
from .wide import WidePath, is_wide, sqp_pays
from .workspace import Forecast, Vertex, Workspace

# The fit interpolates once the loss is under this share of the penalty.
_INTERPOLATION = 1e-5
# A fold's fits are less exact. There the share is their gap, up to this.
_LOOSE_INTERPOLATION = 1e-4
# From this share on the fit changes so little that SQP can go straight to any smaller alpha.
_NEAR = 0.1
# The entries that a wide path keeps between two legs: 32 MB.
_MOST_KEPT = 2**22
# Room for newcomers: a multiple of the columns that last entered, a share of the active, and more.
_ENTRANTS, _SHARE, _COLUMNS, _GROUPS = 3, 0.05, 20, 3
# The last working set serves again if it holds the active groups and this share of the newcomers.
_LIKELY = 0.3
# A tableau is dearer to replace, and serves until a group outside is forecast to pull this hard.
_ENTERING = 1.001


class Follower:
    """Follows one problem's path, a leg at a time. What it keeps between legs only saves time."""

    def __init__(self, problem: Problem, y: Floats, store: GroupStore | None = None) -> None:
        self.problem, self._y, self._store = problem.as_solved(1), y, store
        self._quick: SmallPath | WidePath | None = None

    @cached_property
    def offset(self) -> float:
        """The part of every objective that is due to far outliers."""
        return next(stand_ins(self._y, self.problem.loss)).offset

    def with_ridge(self, ridge: float) -> "Follower":
        """The follower of another ridge's path, which takes over the columns that were gathered."""
        return Follower(replace(self.problem, ridge=ridge), self._y, self._store)

    def rest(self) -> None:
        """Let go of the columns and the Hessian, if they are too large to keep for the next leg."""
        if (store := self._store) and store.rows * (store.rows + store.width) > _MOST_KEPT:
            self._store = self._quick = None

    def start_for(self, alpha: float, options: Options, trail: Trail) -> Trail:
        """A new trail from which to reach one far alpha: a copy of this one, if that is quicker."""
        last = trail.visits[-1] if trail.visits else None
        if not (last and 0 < alpha < last.alpha):
            return Trail()
        near = _has_no_loss(last.result, last.penalty, _NEAR)
        quick = near and self._is_wide(options) and sqp_pays(self.problem, last.active)
        return replace(trail) if trail.ended or quick else Trail()

    def follow(
        self, alphas: Floats, options: Options, trail: Trail | None = None
    ) -> Iterator[Visit]:
        """The solution at each alpha, up to the first that interpolates and so solves the rest."""
        problem, y, trail = self.problem, self._y, trail or Trail()
        quick, workspace = self._quick_path(options), None
        share = max(_INTERPOLATION, min(options.tol, _LOOSE_INTERPOLATION) * options.brief)
        for alpha in alphas.tolist():
            if trail.ended:
                return
            if alpha == 0:  # another problem, in which every column is free
                last = trail.visits[-1].result.coef if trail.visits else None
                result = run(problem, y, 0, options, Progress(0), last)
                trail.ended = interpolates(problem, y, alpha, result)
                yield self._summed_up(alpha, result, np.empty(0))
                continue
            visit = quick.visit(alpha, options, trail.visits) if quick else None
            if visit is None:
                workspace = workspace or Workspace(problem, y)
                visit = self._summed_up(
                    alpha, *_visit(problem, y, alpha, options, trail, workspace)
                )
            else:
                trail.vertex = None
            trail.visits = [*trail.visits[-1:], visit]
            trail.ended = _has_no_loss(visit.result, visit.penalty, share)
            yield visit

    def _summed_up(self, alpha: float, result: SolveResult, pulls: Floats) -> Visit:
        slopes = result.coef[self.problem.columns]
        lengths, penalty = self.problem.norm.lengths(slopes), self._penalty.value(slopes)
        fitted = self.problem.design.times(result.coef)
        return Visit(alpha, result, fitted, lengths, pulls, alpha * penalty)

    @cached_property
    def _penalty(self) -> Penalty:
        return self.problem.penalty(1, self._y)

    def _is_wide(self, options: Options) -> bool:
        problem = self.problem
        return is_plain(problem, options) and is_wide(problem) and not is_small(problem)

    def _quick_path(self, options: Options) -> SmallPath | WidePath | None:
        """What may make a fit without a whole solve."""
        if self._is_wide(options):
            self._store = self._store or GroupStore(self.problem)
            self._quick = self._quick or WidePath(self.problem, self._y, self._store)
        elif is_plain(self.problem, options) and is_small(self.problem):
            self._quick = self._quick or SmallPath(self.problem, self._y)
            self._quick.interrupt()
        return self._quick


def _visit(
    problem: Problem, y: Floats, alpha: float, options: Options, trail: Trail, workspace: Workspace
) -> tuple[SolveResult, Floats]:
    """The fit at the next alpha, and every pull."""
    found, pivoting = None, trail.pivots_pay(problem, alpha)
    if pivoting and options.brief:
        found = pivot_on(problem, y, alpha, options.tol, workspace, trail.visits[-1].result)
    if found is None:
        start = _start(problem, trail, alpha, workspace.columns, pivoting)
        workspace.vertex, workspace.cost = None, 0.0
        found = run_with_pulls(problem, y, alpha, options, Progress(0), start, workspace)
    trail.learn(problem, alpha, found[0], workspace.cost, pivoting)
    trail.vertex = workspace.vertex
    return found


def interpolates(problem: Problem, y: Floats, alpha: float, result: SolveResult) -> bool:
    """Whether the fit passes through every row."""
    if not alpha:
        return not result.primal_objective
    return _has_no_loss(result, problem.penalty(alpha, y).value(result.coef[problem.columns]))


def _has_no_loss(result: SolveResult, penalty: float, share: float = _INTERPOLATION) -> bool:
    """Whether the objective is all but made up of this value of the penalty."""
    return result.primal_objective <= (1 + share) * penalty


def _start(
    problem: Problem, trail: Trail, alpha: float, columns: WorkingSet | None, pivoting: bool
) -> Forecast | Vertex | Floats | None:
    """The last vertex, or both points carried on along a line, or else the last coefficients."""
    if not trail.visits:
        return None
    earlier, last, reach = trail.visits[0], trail.visits[-1], reach_to(alpha, trail.visits)
    if not (last.active.any() or trail.vertex):
        return last.result.coef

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


def _newcomers(sizes: Indices, earlier: Visit, last: Visit, pulls: Floats) -> Indices:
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
