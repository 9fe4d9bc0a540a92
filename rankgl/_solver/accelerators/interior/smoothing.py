"""Newton's method on a pinball loss whose kink is rounded over an ever narrower band.

The loss is that of He, Pan, Tan and Zhou (2023) under a box kernel, and the band narrows as in
Madsen and Nielsen (1993). Its Hessian involves only the rows in the band, of which a sample will
do. A row's band is wider the less certain its fitted value is, so that a rare level keeps some.
"""

import numpy as np
from scipy import linalg

from ...._objective.robust import quantile
from ...._support.arguments import fixed_rng
from ...._support.blas import dot, gram, symmetric
from ...._support.types import Floats, Indices
from ...subproblem import Subproblem
from ..quadratic import Quadratic

# The rows' leverages are estimated from so many random directions, and more on more columns.
_PROBES, _COLUMNS_PER_PROBE = 4, 32
# Each stage aims at this many times fewer rows in the band, but narrows it at most so many times.
_NARROWING, _MOST_NARROWING, _MOST_STEPS = 4, 10, 10
# A stage ends on a step of this share of the band's width, and the last stage on the second.
_SETTLED, _LAST_SETTLED = 0.3, 0.1
# The band has met tied residuals if a stage leaves it this share of its rows.
_TIED = 0.8
# This share of the Gram matrix curves the directions in which the band has no rows.
_DAMPING = 0.05
_TINY = 1e-100


class Smoothed:
    """A fit whose band holds about ``size`` rows, or more if they seem ``tied``.

    ``x`` is b and then the intercept. The ``residuals`` of y are without the rows' weights. A
    row's band reaches ``width`` times its ``reach`` to either side.
    """

    def __init__(self, sub: Subproblem, level: float, b: Floats, size: int) -> None:
        self._sub, self.level, self.size, self.steps = sub, level, size, 0
        self._gram = linalg.block_diag(symmetric(sub.columns.gram) / sub.n, 1)
        self._quadratic = Quadratic(sub.penalty, sub.alpha)
        b, residuals = self._start(b)
        self.x = np.append(b, quantile(residuals, sub.rows, level))
        self.residuals: Floats = residuals - self.x[-1]
        self.reach = np.sqrt(0.3 + 0.7 * self._leverages())
        self.width = float(np.abs(self.residuals).mean())
        count, held = int(sub.n * min(level, 1 - level)), np.inf
        while True:
            self._stage(max(count, size))
            before, held = held, int(np.count_nonzero(np.abs(self.residuals) < self.widths))
            self.tied = held > 1.5 * size
            if not self.tied or held > _TIED * before:
                break
            count = min(count, held) // _NARROWING

    def fitted(self, x: Floats) -> Floats:
        """The fitted values of some slopes and an intercept."""
        fitted = self._sub.times(x[:-1])
        if not self._sub.rows.even:
            fitted /= self._sub.rows.root
        fitted += x[-1]
        return fitted

    def _start(self, b: Floats) -> tuple[Floats, Floats]:
        """b or a step of least squares from it, whichever is better, and its residuals.

        That step brings in a rare level with a large effect, whose rows no band would reach.
        """
        sub, points = self._sub, [(b, self._sub.times(b) - self._sub.y)]
        size = np.abs(points[0][1]).mean() + _TINY
        gradient = sub.correlate(points[0][1]) / (sub.n * size)
        moved = self._quadratic.minimize(self._gram[:-1, :-1] / size, gradient, b, 1e-3)
        points.append((moved, sub.times(moved) - sub.y))
        b, s = min(points, key=lambda p: sub.loss.value(p[1]) + sub.alpha * sub.penalty.value(p[0]))
        return b, -s / sub.rows.root

    def _leverages(self) -> Floats:
        """Roughly, and at a mean of 1."""
        sub, width = self._sub, self._sub.width
        count = min(_PROBES + width // _COLUMNS_PER_PROBE, width)
        factor = linalg.cholesky(self._gram[:-1, :-1] + 1e-6 * np.eye(width), check_finite=False)
        probes = np.linalg.qr(fixed_rng().standard_normal((width, count)))[0]
        seen = sub.columns.times_many(linalg.solve_triangular(factor, probes, check_finite=False))
        return np.asarray(np.einsum("ij,ij->i", seen, seen) / (count * sub.rows.masses))

    def _stage(self, count: int) -> None:
        """Narrow the band to about so many rows, and descend."""
        stride = max(count // 500, 1)
        sizes = np.abs(self.residuals[::stride] / self.reach[::stride])
        last = min(count // stride, len(sizes) - 1)
        self.width = max(np.partition(sizes, last)[last], self.width / _MOST_NARROWING, _TINY)
        self.widths = self.width * self.reach
        for _ in range(_MOST_STEPS):
            self.steps += 1
            if self._step() < (_LAST_SETTLED if count == self.size else _SETTLED):
                return

    def _step(self) -> float:
        """Take a proximal Newton step. Returns the size of the full one, over the band's width."""
        sub, rows, b = self._sub, self._sub.rows, self.x[:-1]
        places = self.residuals / self.widths
        band, signs = np.flatnonzero(np.abs(places) < 1), np.clip(places, -1, 1)
        z = (signs + (2 * self.level - 1)) * rows.root
        g = np.append(sub.correlate(z), dot(z, rows.root)) / (-2 * sub.n)
        H = self._hessian(band)
        # The intercept is eliminated. The rows in the band can make up for an error of this size.
        means, accuracy = H[-1, :-1] / H[-1, -1], 0.02 * len(band) * np.sqrt(len(b) / sub.n**3)
        curvature = H[:-1, :-1] - np.outer(means, H[-1, :-1])
        new = self._quadratic.minimize(curvature, g[:-1] - means * g[-1], b, accuracy)
        step = np.append(new - b, -g[-1] / H[-1, -1] - dot(means, new - b))
        slope = dot(g, step) + sub.alpha * (sub.penalty.value(new) - sub.penalty.value(b))
        if not slope < 0:
            return 0
        change = self.fitted(step)
        length = self._length(places, signs, change, slope)
        self.x += length * step
        self.residuals -= length * change
        return float(np.sqrt(-slope / H[-1, -1])) / self.width

    def _hessian(self, band: Indices) -> Floats:
        """That of the loss in x, from ``size`` rows of the band at most."""
        sub, weights = self._sub, 1 / self.widths[band]
        damping = _DAMPING * max(weights.sum(), 1 / self.width) * self._gram
        if len(band) > self.size:  # a systematic sample, by each row's part in the Hessian
            chances = self.reach[band] * sub.rows.masses[band]
            chances *= self.size / chances.sum()
            taken = np.flatnonzero(np.diff(np.floor(np.cumsum(chances)), prepend=0))
            band, weights = band[taken], weights[taken] / np.minimum(chances[taken], 1)
        cells = np.column_stack([sub.columns.rows_at(band), sub.rows.root[band]])
        cells *= np.sqrt(weights)[:, None]
        return np.asarray((symmetric(gram(cells)) + damping) / (2 * sub.n))

    def _length(self, places: Floats, signs: Floats, change: Floats, first: float) -> float:
        """A length of at most 1, at which the slope along the step has lost most of the ``first``.

        The penalty counts by its chord. The search is a safeguarded false position.
        """
        moves, weighted = change / self.widths, change * self._sub.rows.masses / (2 * len(change))
        base, length = first + dot(signs, weighted), 1.0
        ends = [(0.0, first), (1.0, 0.0)]  # a length and its slope, on each side of the minimum
        for _ in range(20):
            slope = base - dot(np.clip(places - length * moves, -1, 1), weighted)
            if abs(slope) < -0.3 * first or (slope < 0 and length == 1):
                break
            ends[slope > 0] = length, slope
            (low, falling), (high, rising) = ends
            length = low + (high - low) * min(max(falling / (falling - rising), 0.05), 0.7)
        return length
