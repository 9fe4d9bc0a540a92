"""Semismooth Newton on PALM's inner problem (Algorithm 3 of the paper).

Around a centre ``(s0, b0, z0)`` the inner problem minimizes a smooth convex function of z, whose
gradient is ``y + s(z) - X b(z) + eps (z - z0)``, where::

    s(z) = prox of sigma_s L at s0 + sigma_s z
    b(z) = prox of sigma_b P at b0 - sigma_b X'z
"""

from enum import Enum, auto
from typing import NamedTuple

from .._loops import Ray, flat_length
from .._objective.loss import Ties
from .._support.blas import dot
from .._support.types import EPS, Floats
from . import linear
from .subproblem import Iterate, Subproblem

_MAX_STEPS = 50
# Rockafellar's relative rule: the gradient may be this share of the outer step that it yields.
_INEXACTNESS = 0.9
# A line search ends once the slope has shrunk to this share of its start.
_FLAT = 0.3


class Ending(Enum):
    """Why Newton's method stopped."""

    SOLVED = auto()
    ROUNDING = auto()
    OUT_OF_STEPS = auto()


class Steps(NamedTuple):
    """The step lengths on s and on b, and the weight of the proximal term on z."""

    sigma_s: float
    sigma_b: float
    eps: float


class Trial(NamedTuple):
    """A value of z, as ``shift = z - z0``, and the two proxes there."""

    shift: Floats
    correlation: Floats  # X' shift
    s: Floats
    ties: Ties
    b: Floats


class InnerProblem:
    """One outer iteration's minimization over z."""

    def __init__(self, sub: Subproblem, centre: Iterate, steps: Steps) -> None:
        self._sub, self._centre, self._steps = sub, centre, steps
        # Working with z - z0 keeps the rounding of X'z, magnified by sigma_b, the same throughout.
        self._before_s = centre.s + steps.sigma_s * centre.z
        self._before_b = centre.b - steps.sigma_b * sub.correlate(centre.z)

    def minimize(self, linear_solver: str) -> tuple[Trial, int, Ending]:
        """The last trial, the number of Newton steps, and why they ended."""
        trial = self.at(0 * self._centre.z, 0 * self._centre.b)
        gradient = self.gradient(trial)
        for count in range(_MAX_STEPS):
            direction = linear.solve(self.hessian(trial), -gradient, linear_solver)
            direction = self._sub.rows.centre(direction)
            slope = dot(gradient, direction)
            if not slope < 0:
                return trial, count, Ending.ROUNDING if gradient.any() else Ending.SOLVED
            trial = self._search(trial, direction, slope)
            gradient = self.gradient(trial)
            if self._is_accurate(trial, gradient):
                return trial, count + 1, Ending.SOLVED
            if self._is_rounding(trial, gradient):
                return trial, count + 1, Ending.ROUNDING
        return trial, _MAX_STEPS, Ending.OUT_OF_STEPS

    def at(self, shift: Floats, correlation: Floats) -> Trial:
        """Evaluate both proxes at ``z0 + shift``."""
        before_s, before_b = self._before(shift, correlation)
        s, ties = self._sub.loss.prox(before_s, self._steps.sigma_s, self._sub.sorter)
        b = self._sub.penalty.prox(before_b, self._steps.sigma_b)
        return Trial(shift, correlation, s, ties, b)

    def gradient(self, trial: Trial) -> Floats:
        """The gradient among centred z."""
        sub = self._sub
        return sub.rows.centre(sub.y + trial.s - sub.times(trial.b) + self._steps.eps * trial.shift)

    def hessian(self, trial: Trial) -> linear.NewtonMatrix:
        """A generalized Hessian. ``trial`` must be the latest one."""
        shrinkage = self._sub.penalty.jacobian(trial.b, self._steps.sigma_b)
        return linear.NewtonMatrix(self._sub, trial.ties, shrinkage, *self._steps)

    def moves(self, trial: Trial) -> tuple[float, float, float]:
        """The squared distances of s, b and z from the centre, in the metric of the steps."""
        sigma_s, sigma_b, eps = self._steps
        s, b = self._sub.rows.centre(trial.s - self._centre.s), trial.b - self._centre.b
        return dot(s, s) / sigma_s, dot(b, b) / sigma_b, eps * dot(trial.shift, trial.shift)

    def _is_accurate(self, trial: Trial, gradient: Floats) -> bool:
        return dot(gradient, gradient) / self._steps.eps <= _INEXACTNESS**2 * sum(self.moves(trial))

    def _is_rounding(self, trial: Trial, gradient: Floats) -> bool:
        """Whether the gradient is down to what the proxes lose by cancelling long steps."""
        active = self._before_b[trial.b != 0]
        cancelled = dot(self._before_s, self._before_s) + self._sub.n * dot(active, active)
        return dot(gradient, gradient) <= EPS**2 * cancelled

    def _search(self, start: Trial, direction: Floats, start_slope: float) -> Trial:
        """Find where the slope along ``direction`` is nearly 0, going no further than a full step.

        Slopes stay accurate near the solution, where differences of values drown in rounding.
        """
        sub, (sigma_s, sigma_b, eps) = self._sub, self._steps
        correlation, curvature = sub.correlate(direction), eps * dot(direction, direction)
        full = self.at(start.shift + direction, start.correlation + correlation)
        rise = dot(full.s - start.s, direction) - dot(full.b - start.b, correlation)
        full_slope, flat = start_slope + curvature + rise, -_FLAT * start_slope
        if full_slope <= flat:
            return full
        before_s, before_b = self._before(start.shift, start.correlation)
        s = Ray(sub.loss.kernel(sub.sorter), sigma_s, before_s, direction, start.s)
        b = Ray(sub.penalty.kernel(sigma_b), sigma_b, before_b, -correlation, start.b)
        length = flat_length(s, b, start_slope, full_slope, curvature, flat)
        return self.at(start.shift + length * direction, start.correlation + length * correlation)

    def _before(self, shift: Floats, correlation: Floats) -> tuple[Floats, Floats]:
        """Where the two proxes are taken."""
        sigma_s, sigma_b, _ = self._steps
        return self._before_s + sigma_s * shift, self._before_b - sigma_b * correlation
