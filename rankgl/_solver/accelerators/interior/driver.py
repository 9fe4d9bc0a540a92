"""An exact fit of the pinball loss on a tall table, whose one large kink stops BFGS.

1. ``smoothing`` finds a fit so close that nearly every residual has its final sign.
2. ``aggregation`` sums those rows, which leaves about ``sqrt(n * width)`` others.
3. ``mehrotra`` solves that reduced problem, and its dual values go to all the rows.

Each further iteration takes in the rows that have proved to be on the wrong side.
"""

import numpy as np
from scipy.linalg import LinAlgError

from ...._objective.centred import ROWS_PER_COLUMN
from ...._objective.score_functions import Pinball
from ...._support.blas import dot
from ...._support.types import Floats
from ... import costs
from ...method import Iterate, Method, Support, Work
from ...subproblem import Subproblem
from ..gram import divider
from .aggregation import Aggregation
from .mehrotra import Reduced
from .smoothing import Smoothed

# With fewer rows, ADMM and the simplex method are as quick.
_LEAST_ROWS = 1500
# The band holds so many rows for each column, and this multiple of the root of the entries.
_PER_COLUMN, _PER_ROOT = 3, 0.5
# The reduced problem is solved to this share of the gap that is wanted, or to that gap's root if it
# is larger. That costs a step or two, and makes plain which slopes are 0.
_EXACT = 1e-3
# Ties were only small errors if the reduced problem leaves less than this share of the objective.
_UNTIED = 0.9
_MOST_ITERATIONS = 8


class Interior(Method):
    """Its steps are those of Newton's method, on the smoothed loss and on the reduced problem."""

    name = "interior"
    support = Support({"groups", "ridge", "positive", "free columns"}, scores=Pinball)
    needs_copy = stops_early = False

    @staticmethod
    def suits(n: int, width: int) -> bool:
        """Whether there are enough rows to leave most of them out."""
        return n >= max(_LEAST_ROWS, ROWS_PER_COLUMN * width)

    def start(self, sub: Subproblem, point: Iterate) -> None:
        self._sub, self._point, self._level = sub, point, sub.loss.function.level
        self._size = int(_PER_COLUMN * sub.width + _PER_ROOT * np.sqrt(sub.n * sub.width))
        self._sums: Aggregation | None = None
        self._iterations, self.stalled = 0, False

    def advance(self, target: float, budget: float) -> Work:
        self._iterations, self._steps = self._iterations + 1, 0
        try:
            goes_on = self._sub.columns.scales.any() and self._iterate(target)
        except LinAlgError:
            goes_on = False
        if not self._steps:
            self._sub.bounds.offer_primal(self._point.b)
        self.stalled = not goes_on or self._iterations == _MOST_ITERATIONS
        return Work(self._steps, self._steps * costs.evaluation(self._sub.n, self._sub.width))

    def _iterate(self, target: float) -> bool:
        """Solve one reduced problem, and prepare the next. Returns whether it can go on."""
        sub, level = self._sub, self._level
        if self._sums is None:
            self._fit = Smoothed(sub, level, sub.norm.allowed(self._point.b), self._size)
            self._sums, self._steps = Aggregation(sub, self._fit), self._fit.steps
        fit, sums = self._fit, self._sums
        objective = self._objective(fit.x, fit.residuals)
        reduced = Reduced(*sums.rows(), level, sub.penalty, sub.alpha, fit.x)
        gap = max(_EXACT, target**0.5) * target * objective
        step, slopes = reduced.minimize(fit.width * sums.share / 2, gap)
        self._steps, slopes = self._steps + reduced.steps, slopes[sums.labels]
        self._offer((fit.x + step)[:-1], slopes * sub.rows.root / -sub.n, objective, target)
        if sub.bounds.gap <= target:
            return True
        residuals = fit.residuals - fit.fitted(step)
        if fit.tied and self._objective(fit.x + step, residuals) < _UNTIED * objective:
            self._sums = None
            return True
        row_gaps = residuals * (level - (residuals < 0) - slopes)
        return sums.refine(residuals, row_gaps > 0.1 * target * objective)

    def _objective(self, x: Floats, residuals: Floats) -> float:
        sub, masses = self._sub, self._sub.rows.masses
        loss = (
            self._level * dot(masses, residuals) - dot(masses, np.minimum(residuals, 0))
        ) / sub.n
        return loss + sub.alpha * sub.penalty.value(sub.norm.allowed(x[:-1]))

    def _offer(self, b: Floats, z: Floats, objective: float, target: float) -> None:
        """An interior point has no zeros. A proximal gradient step shows where they belong."""
        sub, bounds, penalty = self._sub, self._sub.bounds, self._sub.penalty
        if penalized := sub.norm.weights.any():
            gradient = sub.correlate(z)
            kept = penalty.prox(b - objective * gradient, objective * sub.alpha) != 0
            b = sub.norm.allowed(b) * kept
        bounds.offer_primal(b)
        bounds.offer_dual(z)
        self._point.b = bounds.primal.b.copy()
        if penalized and bounds.gap > target:  # a tiny weight magnifies the rounding error of X'z
            v = gradient / sub.alpha + penalty.curvatures * b
            miss = sub.alpha * (sub.norm.balance_near(v, b, sub.norm.dual_lengths(v)) - v)
            bounds.offer_dual(z + sub.times(divider(sub.columns.gram, sub.n)(miss)))
