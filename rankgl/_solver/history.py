"""The record of a solve, and its display: a bar at level 1, and a line for each iteration at 2."""

import math
from typing import get_args

import numpy as np

from .._support.progress import Progress
from ..result import Iteration, SolveResult
from .method import MethodName
from .options import Options
from .subproblem import Subproblem

_METHODS = get_args(MethodName)


class History:
    """The ``iterations`` of one fit under these ``options``, and the ``steps`` of each method."""

    def __init__(self, options: Options, progress: Progress) -> None:
        self.options, self._progress = options, progress
        self.iterations: list[Iteration] = []
        self.steps = dict.fromkeys(_METHODS, 0)
        self.unit, self.offset = 1.0, 0.0  # from the solver's objective to the user's

    @property
    def exhausted(self) -> bool:
        """Whether ``max_iter`` iterations have been taken."""
        return len(self.iterations) >= self.options.max_iter

    def record(self, method: MethodName, steps: int, sub: Subproblem) -> None:
        """Note one iteration."""
        point, gap, progress = sub.bounds.latest_primal, sub.bounds.gap, self._progress
        objective, active = self.unit * point.objective + self.offset, np.count_nonzero(point.b)
        self.iterations.append(Iteration(method, steps, sub.width, int(active), objective, gap))
        self.steps[method] += steps
        if progress.level == 1:
            progress.draw("solving", _digits_gained(gap, self.options.tol), f"gap {gap:.1e}")
        elif progress.level > 1:
            if len(self.iterations) == 1:
                progress.line(" iter  method    steps  working   active      objective  gap on set")
            progress.line(
                f"{len(self.iterations):5d}  {method:9}{steps:6d}{sub.width:9d}"
                f"{active:9d}{objective:15.7e}{gap:12.1e}"
            )

    def show_step(self, decrease: float, enough: float) -> None:
        """Show a step that has no gap yet, only a predicted ``decrease`` of the objective."""
        if self._progress.level == 1:
            share = _digits_gained(decrease, enough)
            self._progress.draw("solving", share, " " * len("gap 0.0e-00"))

    def show_result(self, result: SolveResult) -> None:
        """The solver has stopped."""
        if self._progress.level:
            note = f"{result.status}: gap {result.gap:.1e} after {result.n_iter} iterations"
            self._progress.finish("solving", _digits_gained(result.gap, self.options.tol), note)


def _digits_gained(gap: float, tol: float) -> float:
    """How far a gap has come from 1 to ``tol``, on a log scale."""
    return 1.0 if gap <= tol else max(0.0, math.log(gap) / math.log(tol))
