"""The curvature of a rank loss, from a kernel estimate of the residuals' density.

The loss is piecewise linear, but its expectation is smooth. For errors of density f and quantile
function Q, and a score function phi of variance 1, the curvature is

    1 / tau = the integral of f(Q(u)) d phi(u),

which for Wilcoxon scores is sqrt(12) times the integral of f squared. The name tau is that of
Hettmansperger and McKean. Vectors on the rows lie along the last axis.
"""

from functools import cached_property

import numpy as np

from .._objective.loss import RankLoss
from .._objective.robust import fences, quantile
from .._objective.rows import Rows
from .._support.types import Floats, Indices
from .scale import robust_sigma, sigma_about_zero

# Silverman's rule for a box kernel: its half-width is this many standard deviations times n^-1/5.
_BANDWIDTH = 1.57
# This share of the mean density is added at every row, so that no curvature is 0.
_LEAST_DENSITY = 0.01
# Residuals that are this small beside y are the solver's error.
_LEAST_SIGMA = 1e-7


class Density:
    """A box kernel of half-``width`` around each residual."""

    def __init__(self, residuals: Floats, rows: Rows, width: float) -> None:
        self.residuals, self._rows, self.width = residuals, rows, width
        self._order = residuals.argsort()
        self._ranked = ranked = residuals[self._order]
        self._first, self._stop = np.empty((2, rows.n), dtype=np.intp)
        self._first[self._order] = np.searchsorted(ranked, ranked - width, side="left")
        self._stop[self._order] = np.searchsorted(ranked, ranked + width, side="right")

    @classmethod
    def around(cls, fitted: Floats, y: Floats, rows: Rows) -> "Density":
        """That of a fit's residuals, at Silverman's bandwidth."""
        residuals = residuals_of(fitted, y, rows)
        sigma = float(sigma_about_zero(residuals - quantile(residuals, rows)))
        sigma = max(sigma, _LEAST_SIGMA * robust_sigma(rows.select(y), rows))
        return cls(residuals, rows, _silverman_width(sigma, rows.n))

    def widened(self, factor: float) -> "Density":
        """That under a wider kernel."""
        return Density(self.residuals, self._rows, factor * self.width)

    @cached_property
    def at_rows(self) -> Floats:
        """The density at each residual, estimated from the other rows."""
        below, through = self._sums(self._rows.masses)
        near = through - below - self._rows.masses
        density: Floats = (near + _LEAST_DENSITY * max(near.mean(), 1)) * self._height
        return density

    def tau(self, loss: RankLoss) -> float:
        """The errors' standard deviation at which least squares would be as uncertain.

        Residuals beyond Tukey's fences are left out, since rounding can tie the hugest of them.
        """
        low, high = fences(self.residuals, self._rows, loss.function.level)
        density = self.at_rows[self._order] * (np.clip(self._ranked, low, high) == self._ranked)
        masses = self._rows.masses[self._order]
        phi = -loss.function.scores(masses) / masses * (self._rows.n / loss.score_size)
        return float(2 / np.sum(np.diff(phi) * (density[:-1] + density[1:])))

    @property
    def flattening(self) -> float:
        """The factor by which the kernel lowers the mean density of normal residuals."""
        return float((1 + _silverman_width(1, self._rows.n) ** 2 / 6) ** -0.5)

    def tied_share(self, slopes: int, within: float) -> float:
        """Of the pairs in one window, the share that lie ``within`` this share of its width.

        A fit ties one pair for each of its ``slopes``, and those are not counted.
        """
        tied = pairs_within(self._ranked, within * self.width) - slopes
        return tied / max(pairs_within(self._ranked, self.width), 1)

    def score_changes(self, shifts: Floats) -> Floats:
        """How Wilcoxon scores change, to first order, when the residuals are shifted.

        This is the curvature row by row, so it also holds under heteroscedasticity. Both are times
        the roots of the rows' weights.
        """
        (below, through), (own, near) = self._sums(shifts * self._rows.root), self.change_scales
        return own * shifts - near * (through - below)

    @cached_property
    def change_scales(self) -> tuple[Floats, Floats]:
        """A score's change for its own row's shift, and for the sum of those in its window."""
        near = 12**0.5 * self._height * self._rows.root
        return 12**0.5 * self.at_rows + near * self._rows.root, near

    def through_others(self, directions: Floats) -> Floats:
        """What each row takes from a direction's product with the scores, by moving other ranks.

        Those moves cancel only if the errors' spread is unrelated to the direction.
        """
        below, through = self._sums(directions * self._rows.root)
        return self.others_scale * (below + through)

    @property
    def others_scale(self) -> Floats:
        """Its factor on the sums up to the two ends of a row's window."""
        scale: Floats = 3**0.5 / self._rows.n * self._rows.masses
        return scale

    @property
    def windows(self) -> tuple[Indices, Indices, Indices]:
        """The rows by increasing residual, and where in that order each row's window lies."""
        return self._order, self._first, self._stop

    @property
    def _height(self) -> float:
        """What one row adds to the density within its window."""
        return 1 / (2 * self._rows.n * self.width)

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        """The sums over the rows that rank below each row's window, and through its end."""
        running = np.zeros((*values.shape[:-1], self._rows.n + 1))
        np.cumsum(values.take(self._order, axis=-1), axis=-1, out=running[..., 1:])
        return running.take(self._first, axis=-1), running.take(self._stop, axis=-1)


def _silverman_width(sigma: float, n: float) -> float:
    """The kernel's half-width for n residuals of this standard deviation."""
    return float(_BANDWIDTH * sigma * n**-0.2)


def residuals_of(fitted: Floats, y: Floats, rows: Rows) -> Floats:
    """Those of the rows that count, up to a shift. ``fitted`` is in the loss's coordinates."""
    y = rows.select(y)
    return (y - quantile(y, rows)) - fitted / rows.root


def pairs_within(ranked: Floats, distance: float) -> int:
    """How many pairs of sorted values differ by no more than this."""
    n = len(ranked)
    return int(np.searchsorted(ranked, ranked + distance, side="right").sum()) - n * (n + 1) // 2


def wilcoxon_scores(residuals: Floats, masses: Floats) -> Floats:
    """The ranks, at mean 0 and variance about 1, for weights of mean 1."""
    order, scores = residuals.argsort(), np.empty(len(residuals))
    scores[order] = 12**0.5 * ((masses[order].cumsum() - masses[order] / 2) / len(masses) - 0.5)
    return scores
