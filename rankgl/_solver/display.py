"""What a solve shows of itself: a bar at level 1, and a line for each iteration at level 2."""

import math

from .._support.progress import Progress
from ..result import Iteration, SolveResult


def show_iteration(progress: Progress, number: int, record: Iteration, tol: float) -> None:
    """The solver has taken an iteration."""
    if progress.level == 1:
        progress.draw("solving", _digits_gained(record.set_gap, tol), f"gap {record.set_gap:.1e}")
    elif progress.level > 1:
        if number == 1:
            progress.line(" iter  method  steps  working   active      objective  gap on set")
        progress.line(
            f"{number:5d}  {record.method:7}{record.steps:6d}{record.working_columns:9d}"
            f"{record.active_columns:9d}{record.objective:15.7e}{record.set_gap:12.1e}"
        )


def show_step(progress: Progress, promise: float, enough: float) -> None:
    """BFGS takes a step. It has no gap yet, only what its model promises to save."""
    if progress.level == 1:
        progress.draw("solving", _digits_gained(promise, enough), " " * len("gap 0.0e-00"))


def show_result(progress: Progress, result: SolveResult, tol: float) -> None:
    """The solver has stopped."""
    note = f"{result.status}: gap {result.gap:.1e} after {result.n_iter} iterations"
    progress.finish("solving", _digits_gained(result.gap, tol), note)


def _digits_gained(gap: float, tol: float) -> float:
    """How far a gap has come from 1 to ``tol``, on a log scale."""
    return 1.0 if gap <= tol else max(0.0, math.log(gap) / math.log(tol))
