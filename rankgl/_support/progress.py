"""Progress on the terminal. Nothing else in the package prints."""

import sys

from .arguments import check_count

_BAR_WIDTH = 30


class Progress:
    """Silent at level 0. Level 1 draws a bar for each long phase; 2 prints every iteration."""

    def __init__(self, verbose: int) -> None:
        self.level = check_count("verbose", verbose, least=0)
        self._drawn: tuple[str, int] | None = None

    def counted(self, phase: str, done: float, total: int) -> None:
        """Part of a phase is done."""
        self.draw(phase, done / total, "")

    def ended(self, phase: str, note: str) -> None:
        """A counted phase has ended."""
        self.finish(phase, 1, note)

    def line(self, text: str) -> None:
        """Print a line of a table."""
        print(text, flush=True)

    def draw(self, phase: str, fraction: float, note: str) -> None:
        """Redraw in place on a terminal. In a log or a notebook, only when the bar has grown."""
        if not self.level or sys.stdout is None:
            return
        filled = int(_BAR_WIDTH * fraction)
        if self._drawn is not None and self._drawn[0] == phase:
            if filled <= self._drawn[1] and not sys.stdout.isatty():
                return
            filled = max(filled, self._drawn[1])
        print(f"\r{phase:10} [{'#' * filled:{_BAR_WIDTH}}] {note}", end="", flush=True)
        self._drawn = phase, filled

    def finish(self, phase: str, fraction: float, note: str) -> None:
        """Draw a phase's bar for the last time."""
        self._drawn = None
        self.draw(phase, fraction, note + "\n")
