"""The record of a solve, kept apart from the solving."""

from typing import Literal, TypeAlias

import numpy as np

from .._support.progress import Progress
from .._support.types import Floats
from ..result import Iteration
from .display import show_iteration, show_step
from .options import Options
from .subproblem import Subproblem

Method: TypeAlias = Literal["bfgs", "admm", "simplex", "palm"]


class Journal:
    """Counts the work, and passes each iteration on to the display."""

    def __init__(self, options: Options, progress: Progress) -> None:
        self._options, self._progress = options, progress
        self.history: list[Iteration] = []
        self.passes = 0
        self.unit, self.offset = 1.0, 0.0  # from the solver's objective to the user's

    @property
    def exhausted(self) -> bool:
        """Whether ``max_iter`` iterations have been taken."""
        return len(self.history) >= self._options.max_iter

    def record(
        self,
        method: Method,
        steps: int,
        sub: Subproblem,
        b: Floats,
        objective: float,
        gap: float,
    ) -> None:
        """Note one iteration."""
        objective = self.unit * objective + self.offset
        entry = Iteration(method, steps, sub.width, int(np.count_nonzero(b)), objective, gap)
        self.history.append(entry)
        show_iteration(self._progress, len(self.history), entry, self._options.tol)

    def show_step(self, promise: float, enough: float) -> None:
        """Show a step within an iteration, which ends once it promises less than ``enough``."""
        show_step(self._progress, promise, enough)

    def steps(self, method: str) -> list[int]:
        """The steps taken by each iteration of one method."""
        return [entry.steps for entry in self.history if entry.method == method]
