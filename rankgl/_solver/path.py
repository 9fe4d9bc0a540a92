"""Continuation: solving along decreasing alphas, each from a prediction by the last two fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._support.progress import Progress
from .._support.types import Floats, Indices
from ..result import SolveResult
from .dispatch import Experience
from .history import History
from .method import Iterate, step_from_moves
from .options import Options
from .rounds import Guess
from .solve import Fit, Solver, fit

# The fit interpolates once the loss is under this share of the penalty.
_INTERPOLATION = 1e-5
# A fold's fits are less exact. There the share is their gap, up to this.
_LOOSE_INTERPOLATION = 1e-4
# From this share on, a fit with a slope for each row hardly changes at smaller alphas.
_NEAR_INTERPOLATION = 0.1
# The entries of a working set that a path keeps between two segments: 32 MB.
_MOST_KEPT = 2**22
_SILENT = Progress(0)


class PathPoint(NamedTuple):
    """A solution, and the iterate and working set that it ended on.

    The ``solution`` has the residuals, z, b and the dual norms, in the solver's coordinates.
    """

    alpha: float
    solution: Floats
    iterate: Iterate
    groups: Indices


@dataclass
class PathState:
    """Where a path has come to, as plain data from which another process can go on."""

    points: list[PathPoint] = field(default_factory=list)  # the last two
    last: Fit | None = None
    level: int = 0  # at which the response is clipped
    experience: Experience = field(default_factory=Experience)
    ended: bool = False

    def for_jump_to(self, alpha: float) -> "PathState":
        """A new state, from which to reach a far alpha roughly. It starts at the last fit."""
        state = PathState(last=self.last, level=self.level)
        if self.last and self.points and alpha < self.points[-1].alpha:
            result, rows = self.last.result, len(self.points[-1].iterate.s)
            near = result.primal_objective <= (1 + _NEAR_INTERPOLATION) * self.last.penalty
            state.ended = self.ended or bool(near and np.count_nonzero(result.coef) >= rows)
        return state


class Continuation:
    """Follows one problem's path. What it keeps from one segment to the next only saves time."""

    def __init__(self, problem: Problem, y: Floats) -> None:
        self.problem, self._y = problem.as_solved(1), y
        self._solver: Solver | None = None

    def follow(self, alphas: Floats, options: Options, state: PathState) -> Iterator[Fit]:
        """The fit at each alpha, up to the first that interpolates and so solves the rest."""
        if self._solver is None or self._solver.response.level != state.level:
            self._solver = Solver(self.problem, self._y, state.level)
        solver, resumed = self._solver, False
        share = max(_INTERPOLATION, min(options.tol, _LOOSE_INTERPOLATION) * options.brief)
        for alpha in alphas.tolist():
            if state.ended:
                return
            coef = state.last.result.coef if state.last else None
            if alpha == 0:  # another problem, in which every column is free
                state.last = fit(self.problem, self._y, 0, options, _SILENT, coef)
            else:
                if not resumed:
                    solver.rounds_for(alpha).resume(state.experience)
                    resumed = True
                start = _predict(state.points, alpha) if state.points else coef
                state.last = solver.fit(alpha, History(options, _SILENT), start)
                _advance(state, solver, alpha)
            state.ended = state.last.result.primal_objective <= (1 + share) * state.last.penalty
            yield state.last

    def rest(self) -> None:
        """Let go of a working set that is too large to keep until the next segment."""
        if self._solver and self._solver.entries > _MOST_KEPT:
            self._solver = None


def _advance(state: PathState, solver: Solver, alpha: float) -> None:
    """Add the fit that the solver has just made. The last one stays if it had the same level."""
    rounds, level = solver.rounds, solver.response.level
    earlier, state.points = state.points[-1:] if level == state.level else [], []
    state.level, state.experience = level, rounds.dispatcher.experience
    if len(rounds.groups):
        (b, residuals, *_), (z, dual_norms, *_) = rounds.certificate.primal, rounds.certificate.dual
        solution = np.concatenate([residuals, z, b, dual_norms])
        state.points = [*earlier, PathPoint(alpha, solution, rounds.point, rounds.groups)]


def _predict(points: list[PathPoint], alpha: float) -> Guess:
    """The last two solutions carried on along their line, for at most the distance between them."""
    earlier, last = points[0], points[-1]
    share = 0.0
    if earlier.alpha > last.alpha:
        share = min(1.0, (last.alpha - alpha) / (earlier.alpha - last.alpha))
    n, change = len(last.iterate.s), last.solution - earlier.solution
    ahead, stop = last.solution + share * change, 2 * n + len(last.iterate.b)
    s, z, b, dual_norms = ahead[:n], ahead[n : 2 * n], ahead[2 * n : stop], ahead[stop:]
    b *= last.solution[2 * n : stop] != 0
    distance = math.log(last.alpha / alpha)
    if not share:
        dual_norms *= last.alpha / alpha
    step = step_from_moves(change[:n], change[n : 2 * n], last.iterate.step)
    return Guess(last.groups, last.iterate, Iterate(s, b, z, step), dual_norms, distance)


def interpolates(problem: Problem, y: Floats, alpha: float, result: SolveResult) -> bool:
    """Whether the fit passes through every row."""
    penalty = problem.penalty(alpha, y).value(result.coef[problem.columns]) if alpha else 0
    return result.primal_objective <= (1 + _INTERPOLATION) * penalty
