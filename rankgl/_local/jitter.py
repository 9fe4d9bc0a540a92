"""Wilcoxon scores and their curvature, averaged over every draw of a uniform jitter.

The jitters of two rows differ by a triangular variable. So a pair's sign is on average a smooth
function of the difference of its residuals, and a row's average rank can be summed exactly. Tied
rows get their midrank.
"""

import numpy as np

from .._objective.rows import Rows
from .._support.types import Floats
from .curvature import Density, wilcoxon_scores


def average_scores(residuals: Floats, jitter: float, masses: Floats) -> Floats:
    """The average ranks, at mean 0. Their variance is under 1 by what the jitter would add."""
    if not jitter:
        return wilcoxon_scores(residuals, masses)
    scores: Floats = 12**0.5 * (_Triangle(residuals, jitter).sums(masses)[0] / len(masses) - 0.5)
    return scores


class JitteredDensity(Density):
    """That of residuals without their jitter, under the kernel that the jitter implies."""

    def __init__(self, residuals: Floats, rows: Rows, jitter: float) -> None:
        super().__init__(residuals, rows, jitter / 2)
        self._kernel = _Triangle(residuals, jitter)

    def widened(self, factor: float) -> Density:
        return JitteredDensity(self.residuals, self._rows, 2 * factor * self.width)

    @property
    def flattening(self) -> float:
        """None: this is the kernel of the loss itself."""
        return 1.0

    def _sums(self, values: Floats) -> tuple[Floats, Floats]:
        below, near = self._kernel.sums(values)
        return below - near / 2, below + near / 2


class _Triangle:
    """A triangular kernel of height 1 and half-width ``reach`` around each of some points."""

    def __init__(self, points: Floats, reach: float) -> None:
        self._order = points.argsort()
        ranked = points[self._order]
        # Gaps that no kernel spans are narrowed, so that an outlier costs the sums no digits.
        self._places = np.cumsum(np.minimum(np.diff(ranked, prepend=ranked[0]), reach) / reach)

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """At each point, the values summed under the kernels' integrals, and under the kernels.

        Both are second differences: of sums of half-parabolas, and of sums of ramps.
        """
        places, ranked = self._places, values.take(self._order, axis=-1)
        running = np.zeros((3, *values.shape[:-1], len(places) + 1))
        for power in range(3):
            np.cumsum(ranked * places**power, axis=-1, out=running[power, ..., 1:])
        below, near = np.zeros((2, *values.shape))
        for at, weight in (places - 1, 1), (places, -2), (places + 1, 1):
            total, first, second = running.take(np.searchsorted(places, at), axis=-1)
            below += weight * (at * (at * total / 2 - first) + second / 2)
            near += weight * (at * total - first)
        back = self._order.argsort()
        return below.take(back, axis=-1), near.take(back, axis=-1)
