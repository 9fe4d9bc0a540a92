"""Solving along decreasing alphas, each from the last vertex or from the last two solutions."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats
from ..result import SolveResult
from . import costs
from .group_store import GroupStore
from .options import Options
from .outliers import Responses, stand_ins
from .routes import Routes, summed_up, takes_sqp
from .run import run
from .trail import Trail, Visit
from .wide import sqp_pays

# The fit interpolates once the loss is under this share of the penalty.
_INTERPOLATION = 1e-5
# A fold's fits are less exact. There the share is their gap, up to this.
_LOOSE_INTERPOLATION = 1e-4
# From this share on the fit changes so little that SQP can go straight to any smaller alpha.
_NEAR = 0.1
# The entries that a wide path keeps between two legs: 32 MB.
_MOST_KEPT = 2**22


class Follower:
    """Follows one problem's path, a leg at a time. What it keeps between legs only saves time."""

    def __init__(self, problem: Problem, y: Floats, store: GroupStore | None = None) -> None:
        self.problem, self._y, self._store = problem.as_solved(1), y, store
        self._routes: Routes | None = None

    @cached_property
    def _first(self) -> Responses:
        return next(stand_ins(self._y, self.problem.loss))

    @property
    def offset(self) -> float:
        """The part of every objective that is due to far outliers."""
        return self._first.offset

    def with_ridge(self, ridge: float) -> "Follower":
        """The follower of another ridge's path, which takes over the columns that were gathered."""
        return Follower(replace(self.problem, ridge=ridge), self._y, self._store)

    def rest(self) -> None:
        """Let go of what the next leg will make anew, and of what is too large to keep for it."""
        if self._routes:
            self._routes.interrupt()
        if (store := self._store) and store.rows * (store.rows + store.width) > _MOST_KEPT:
            self._store = self._routes = None

    def start_for(self, alpha: float, options: Options, trail: Trail) -> Trail:
        """A new trail from which to reach one far alpha: a copy of this one, if that is quicker."""
        last = trail.visits[-1] if trail.visits else None
        if not (last and 0 < alpha < last.alpha):
            return Trail()
        problem, distance = self.problem, math.log(last.alpha / alpha)
        if trail.vertex and costs.far_pivots_pay(problem.rows.n, len(last.lengths), distance):
            return replace(trail, admm_effort=math.inf)
        near = _has_no_loss(last.result, last.penalty, _NEAR)
        quick = near and takes_sqp(problem, options) and sqp_pays(problem, last.active)
        return replace(trail) if trail.ended or quick else Trail()

    def follow(
        self, alphas: Floats, options: Options, trail: Trail | None = None
    ) -> Iterator[Visit]:
        """The solution at each alpha, up to the first that interpolates and so solves the rest."""
        problem, y, trail = self.problem, self._y, trail or Trail()
        if self._routes:
            self._routes.interrupt()
        share = max(_INTERPOLATION, min(options.tol, _LOOSE_INTERPOLATION) * options.brief)
        for alpha in alphas.tolist():
            if trail.ended:
                return
            if alpha == 0:  # another problem, in which every column is free
                last = trail.visits[-1].result.coef if trail.visits else None
                result = run(problem, y, 0, options, Progress(0), last)
                trail.ended = interpolates(problem, y, alpha, result)
                yield summed_up(problem, y, alpha, result, np.empty(0))
                continue
            visit = self._routes_from(trail, options).visit(alpha, options, trail)
            trail.visits = [*trail.visits[-1:], visit]
            trail.ended = _has_no_loss(visit.result, visit.penalty, share)
            yield visit

    def _routes_from(self, trail: Trail, options: Options) -> Routes:
        """Those on the stand-in for y that the trail's last fit needed."""
        if self._routes is None or self._routes.responses.rung != trail.rung:
            problem, y, rung = self.problem, self._y, trail.rung
            responses = next(stand_ins(y, problem.loss, rung)) if rung else self._first
            store = (self._store or GroupStore(problem)) if takes_sqp(problem, options) else None
            self._routes = Routes(problem, y, responses, options, store)
            self._store = store
        return self._routes


def interpolates(problem: Problem, y: Floats, alpha: float, result: SolveResult) -> bool:
    """Whether the fit passes through every row."""
    if not alpha:
        return not result.primal_objective
    return _has_no_loss(result, problem.penalty(alpha, y).value(result.coef[problem.columns]))


def _has_no_loss(result: SolveResult, penalty: float, share: float = _INTERPOLATION) -> bool:
    """Whether the objective is all but made up of this value of the penalty."""
    return result.primal_objective <= (1 + share) * penalty
