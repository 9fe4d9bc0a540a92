"""The Wilcoxon scores of a fit's residuals, and how they would respond to other data or slopes.

Vectors on the rows lie along the last axis.
"""

import numpy as np

from .._objective.robust import SIGMA_PER_SPREAD, spread
from .._objective.rows import as_rows
from .._support.types import Floats, Indices

# Silverman's rule for the half-width of a box, in standard deviations at one row.
_BANDWIDTH = 1.57
# Every row has this share of the mean density, so that a column on far-out rows has some curvature.
_LEAST_DENSITY = 0.01
# Residuals within this share of the bandwidth are tied, up to the solver's error.
_TIED = 0.005
# y has a spread of 1, so residuals far below this are rounding error, and count as tied.
_LEAST_SIGMA = 1e-7


def wilcoxon_scores(residuals: Floats) -> Floats:
    """The ranks, at mean 0 and variance about 1."""
    n = residuals.shape[-1]
    scores = np.empty(residuals.shape)
    np.put_along_axis(scores, residuals.argsort(), np.sqrt(3) * np.arange(1 - n, n, 2) / n, -1)
    return scores


class Ranks:
    """``scores`` are the fit's own: they differ from the residuals' ranks where it ties rows."""

    def __init__(self, residuals: Floats, scores: Floats) -> None:
        self.residuals, self.scores, n = residuals, scores, len(residuals)
        self._order = residuals.argsort()
        sigma = max(SIGMA_PER_SPREAD * spread(residuals, as_rows(n)), _LEAST_SIGMA)
        self._width = _BANDWIDTH * sigma * n**-0.2
        self._first, self._stop = self._window(self._width)
        self._unit = np.sqrt(3) / (n * self._width)
        near = self._unit * (self._stop - self._first - 1)
        self.density: Floats = near + _LEAST_DENSITY * max(near.mean(), self._unit)

    def tied_share(self, slopes: int) -> float:
        """Of the pairs of close residuals, those that are tied beyond the one for each slope."""
        first, stop = self._window(_TIED * self._width)
        close = np.sum(self._stop - self._first - 1)
        return float((np.sum(stop - first - 1) - 2 * slopes) / max(close, 1))

    def response(self, shifts: Floats) -> Floats:
        """How far the scores move when the residuals are shifted a little: the loss's curvature."""
        below, through = self._sums(shifts)
        moves: Floats = self.density * shifts - self._unit * (through - below - shifts)
        return moves

    def influences(self, directions: Floats) -> Floats:
        """Each row's part in the scores' product with a centred direction.

        A row has its own score, and also moves the ranks of all the others. Those moves cancel only
        if the errors' spread is unrelated to the direction.
        """
        below, through = self._sums(directions)
        parts: Floats = directions * self.scores - np.sqrt(3) / len(self.scores) * (below + through)
        parts -= parts.mean(axis=-1, keepdims=True)
        return parts

    def _window(self, width: float) -> tuple[Indices, Indices]:
        """Where the residuals within this distance of each one start and stop, in order."""
        ranked = self.residuals[self._order]
        first = np.searchsorted(ranked, self.residuals - width, side="left")
        return first, np.searchsorted(ranked, self.residuals + width, side="right")

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        """The sums over the rows that rank below each row's window, and through its end."""
        running = np.zeros((*values.shape[:-1], len(self._order) + 1))
        np.cumsum(values.take(self._order, axis=-1), axis=-1, out=running[..., 1:])
        return running.take(self._first, axis=-1), running.take(self._stop, axis=-1)
