"""The ways to a path's next fit: the compiled loop, SQP, pivots, and a whole solve.

The first three serve the common cases, and a whole solve follows wherever they fall short.
A lasso takes ADMM or pivots, whichever has lately cost less.
"""

from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats
from ..result import SolveResult
from . import costs
from .group_store import GroupStore
from .options import Options
from .outliers import Responses
from .pivot_path import PivotPath
from .plain_path import is_plain
from .run import run_with_pulls
from .small import SmallPath, is_small
from .starts import start_after
from .trail import Guess, Trail, Visit
from .wide import WidePath, is_wide
from .workspace import Workspace

# Each time that pivots have to finish for ADMM, what they last cost alone counts for this share.
# Without that, one dear fit would keep them from the rest of the path.
_FADING = 0.9


def takes_sqp(problem: Problem, options: Options) -> bool:
    """Whether the quick way along this path is that of ``wide``."""
    return is_plain(problem, options) and is_wide(problem) and not is_small(problem)


class Routes:
    """Those of one problem, on one stand-in for y. A path that takes SQP brings a ``store``."""

    def __init__(
        self,
        problem: Problem,
        y: Floats,
        responses: Responses,
        options: Options,
        store: GroupStore | None,
    ) -> None:
        self._problem, self._y, self.responses = problem, y, responses
        small = is_plain(problem, options) and is_small(problem)
        self._is_lasso = problem.is_lasso and options.automatic
        pivots = self._is_lasso and len(problem.columns) and not problem.free.rank
        self._small = SmallPath(problem, y, responses) if small else None
        self._wide = WidePath(problem, y, responses, store) if store else None
        self._pivots = PivotPath(problem, y, responses) if pivots else None
        self._workspace: Workspace | None = None

    def interrupt(self) -> None:
        """Start the next fit from its trail alone, as another process would."""
        self._workspace = None
        for route in self._small, self._pivots:
            if route:
                route.interrupt()

    def visit(self, alpha: float, options: Options, trail: Trail) -> Visit:
        """The fit after the trail's last. The trail learns all but the visit itself."""
        if self._is_lasso and trail.visits:
            return self._visit_of_lasso(alpha, options, trail)
        quick, visit = self._small or self._wide, None
        if quick and quick.may_try(alpha, trail.visits):
            visit = quick.visit(alpha, options, trail.visits)
        return visit or self._solve(alpha, options, trail, False, None)

    def _visit_of_lasso(self, alpha: float, options: Options, trail: Trail) -> Visit:
        guess = trail.guess(self._problem, alpha)
        by_pivots = trail.pivot_effort * guess.pivots
        pivoting = by_pivots <= trail.admm_effort * guess.step
        if self._small and not pivoting and self._small.may_try(alpha, trail.visits):
            visit = self._small.visit(alpha, options, trail.visits, by_pivots)
            trail.learn(guess, self._small.cost, pivoted=False)
            if visit:
                trail.vertex = None
                return visit
            pivoting = self._small.cost >= by_pivots
        if self._pivots and pivoting and self._pivots.serves(alpha, by_pivots):
            visit = self._pivots.visit(alpha, options, trail)
            trail.learn(guess, self._pivots.cost, pivoted=True)
            if visit:
                return visit
        return self._solve(alpha, options, trail, pivoting and trail.vertex is not None, guess)

    def _solve(
        self, alpha: float, options: Options, trail: Trail, pivoting: bool, guess: Guess | None
    ) -> Visit:
        problem, y = self._problem, self._y
        space = self._workspace = self._workspace or Workspace(problem, y, self.responses.rung)
        start = start_after(problem, trail, alpha, space.columns, pivoting)
        space.vertex, space.cost = None, costs.SOLVE
        result, pulls = run_with_pulls(problem, y, alpha, options, Progress(0), start, space)
        trail.vertex, trail.rung = space.vertex, space.responses.rung
        if guess and result.history:
            trail.learn(guess, space.cost, pivoting)
            if not pivoting and result.history[-1].method == "simplex":
                trail.pivot_effort *= _FADING
        return summed_up(problem, y, alpha, result, pulls)


def summed_up(
    problem: Problem, y: Floats, alpha: float, result: SolveResult, pulls: Floats
) -> Visit:
    """A whole solve as a visit."""
    slopes = result.coef[problem.columns]
    lengths, penalty = problem.norm.lengths(slopes), problem.penalty(1, y).value(slopes)
    return Visit(alpha, result, problem.design.times(result.coef), lengths, pulls, alpha * penalty)
