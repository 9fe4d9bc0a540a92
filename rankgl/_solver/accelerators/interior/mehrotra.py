"""Mehrotra's (1992) predictor-corrector method, on a pinball loss of few rows plus the penalty."""

import numpy as np
from scipy.linalg import lapack

from ...._objective.penalty import Penalty
from ...._support.types import Floats
from .cones import Cones, Kinks

_MOST_STEPS = 60
# A step goes this share of the way to the boundary.
_REACH = 0.99
# If the first step is shorter than this, the start was too near the boundary.
_JAMMED = 0.1
# No product of a column with the scores exceeds 1, so a weight above this is as good as infinite.
_HEAVIEST = 1e6


class Reduced:
    """Minimize ``sum(pinball(residuals - A x)) + alpha * penalty(origin + x)`` over x.

    The last column of A is the intercept's.
    """

    def __init__(
        self,
        A: Floats,
        residuals: Floats,
        level: float,
        penalty: Penalty,
        alpha: float,
        origin: Floats,
    ) -> None:
        norm, self._level, self._origin, self._rows = penalty.norm, level, origin, len(A)
        cuts, radii = (np.append(np.minimum(alpha * own, _HEAVIEST), 0) for own in norm.parts())
        self._radii, self._sizes = radii, norm.sizes[radii[norm.starts[:-1]] > 0]
        self._ridges, self.steps = np.append(alpha * penalty.curvatures, 0), 0
        self._linear = (1 - level) * A.sum(axis=0) + cuts + self._ridges * origin
        # A lasso is one more kink for each column. A steep left side keeps a slope positive.
        heights = 2 * cuts + norm.positive * np.append(norm.weights > 0, 0)
        kinked = np.flatnonzero(heights)
        self._A = np.vstack([A, np.diag(heights)[kinked]]) if len(kinked) else A
        self._targets = np.append(residuals, -(origin * heights)[kinked])

    @np.errstate(all="ignore")
    def minimize(self, mu: float, gap: float) -> tuple[Floats, Floats]:
        """x, and each row's slope of the loss. It starts at ``mu``, and ends within this gap."""
        kinks = Kinks(self._A, self._targets, mu)
        terms: list[Kinks | Cones] = [kinks]
        if len(self._sizes):
            terms.append(Cones(self._sizes, self._radii, self._origin, mu))
        x, infeasible, first = np.zeros(len(self._origin)), 1.0, self.steps
        while self.steps < _MOST_STEPS:
            now = sum(term.gap() for term in terms)
            if now <= gap and infeasible < 1e-7:
                break
            self.steps += 1
            step, primal, dual = self._step(terms, x, now)
            if not np.isfinite(step.sum() + primal + dual):
                break  # rounding has put a point on the boundary
            if self.steps == first + 1 and min(primal, dual) < _JAMMED:
                return self.minimize(10 * mu, gap)
            for term in terms:
                term.move(primal, dual)
            x, infeasible = x + primal * step, infeasible * (1 - dual)
        return x, kinks.share[: self._rows] + (self._level - 1)

    def _step(
        self, terms: list[Kinks | Cones], x: Floats, gap: float
    ) -> tuple[Floats, float, float]:
        """The step in x, and the lengths to take of the primal and the dual steps."""
        matrix = np.diag(self._ridges).T
        for term in terms:
            term.linearize(matrix)
        matrix.flat[:: len(x) + 1] *= 1 + 1e-13
        factor, failed = lapack.dpotrf(matrix, overwrite_a=True)
        if failed:
            return x, np.nan, np.nan
        gradient = self._linear + self._ridges * x + sum(term.gradient() for term in terms)

        def solve(mu: float) -> tuple[Floats, float, float]:
            step = lapack.dpotrs(factor, sum(term.rhs(mu) for term in terms) - gradient)[0]
            nearness = np.max([term.follow(step) for term in terms], axis=0)
            primal, dual = 1 / np.maximum(nearness / _REACH, 1)
            if len(terms) > 1 or self._ridges.any():  # only a linear program allows two lengths
                primal = dual = min(primal, dual)
            return step, primal, dual

        _, primal, dual = solve(0)
        left = sum(term.gap(primal, dual) for term in terms) / gap
        return solve(left**3 * gap / sum(term.degree for term in terms))
