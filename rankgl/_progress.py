"""Progress on the terminal. Nothing else in the package prints."""

import math
import sys

from ._checks import check_count
from .result import Iteration, SolveResult

_BAR_WIDTH = 30


class Progress:
    """Silent at level 0. Level 1 draws a bar for each long phase; 2 prints every iteration."""

    def __init__(self, verbose: int) -> None:
        self._level = check_count("verbose", verbose, least=0)
        self._drawn: tuple[str, int] | None = None

    def counted(self, phase: str, done: float, total: int) -> None:
        """Part of a phase is done."""
        self._draw(phase, done / total, "")

    def ended(self, phase: str, note: str) -> None:
        """A counted phase has ended."""
        self._finish(phase, 1, note)

    def iterated(self, number: int, record: Iteration, tol: float) -> None:
        """The solver has taken an iteration."""
        if self._level == 1:
            self._draw("solving", _digits_gained(record.set_gap, tol), f"gap {record.set_gap:.1e}")
        elif self._level > 1:
            if number == 1:
                print(" iter  method  steps  working   active      objective  gap on set")
            print(
                f"{number:5d}  {record.method:6}{record.steps:7d}{record.working_columns:9d}"
                f"{record.active_columns:9d}{record.objective:15.7e}{record.set_gap:12.1e}",
                flush=True,
            )

    def solved(self, result: SolveResult, tol: float) -> None:
        """The solver has stopped."""
        note = f"{result.status}: gap {result.gap:.1e} after {result.n_iter} iterations"
        self._finish("solving", _digits_gained(result.gap, tol), note)

    def _draw(self, phase: str, fraction: float, note: str) -> None:
        """Redraw in place on a terminal. In a log or a notebook, only when the bar has grown."""
        filled = int(_BAR_WIDTH * fraction)
        if self._drawn is not None and self._drawn[0] == phase:
            if filled <= self._drawn[1] and not sys.stdout.isatty():
                return
            filled = max(filled, self._drawn[1])
        if self._level:
            print(f"\r{phase:10} [{'#' * filled:{_BAR_WIDTH}}] {note}", end="", flush=True)
        self._drawn = phase, filled

    def _finish(self, phase: str, fraction: float, note: str) -> None:
        self._drawn = None
        self._draw(phase, fraction, note + "\n")


def _digits_gained(gap: float, tol: float) -> float:
    """How far a gap has come from 1 to ``tol``, on a log scale."""
    return 1.0 if gap <= tol else max(0.0, math.log(gap) / math.log(tol))
