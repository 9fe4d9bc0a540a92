"""Algorithm 3: the semismooth Newton method, on PALM's inner problem (16).

Around a centre ``(s0, b0, z0)`` that problem minimizes a smooth convex function of z. Its gradient
(49) is ``y + s(z) - X b(z) + eps (z - z0)``, where::

    s(z) = prox of sigma_s L        at s0 + sigma_s z
    b(z) = prox of sigma_b alpha P  at b0 - sigma_b X'z

The paper has ``sigma_s = sigma_b = sigma`` and ``eps = tau / sigma``. There are three departures:

- The line search looks for a small slope, where the paper's is Armijo's. Slopes stay accurate near
  the solution, where differences of values drown in rounding.
- The stopping rule (17) needs a summable sequence, and depends on the units of y. Its relative
  part is kept, with a constant factor (Rockafellar, 1976).
- z stays centred. The loss ignores a shift, so every feasible z is, and no step is wasted on that.
"""

from enum import Enum, auto
from typing import NamedTuple

from ..._objective.loss import Ties
from ..._support.blas import dot
from ..._support.types import EPS, Floats
from ..method import Iterate
from ..subproblem import Subproblem
from . import linear

_MAX_STEPS, _MAX_TRIALS = 50, 20
# The gradient may be this share of the outer step that it yields.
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
        """Algorithm 3. Returns the last trial, the number of Newton steps, and why they ended."""
        trial = self.at(0 * self._centre.z, 0 * self._centre.b)
        gradient = self.gradient(trial)
        for count in range(_MAX_STEPS):
            direction = linear.solve(self.hessian(trial), -gradient, linear_solver)  # (51)
            direction = self._sub.rows.centre(direction)
            slope = dot(gradient, direction)
            if not slope < 0:
                return trial, count, Ending.ROUNDING if gradient.any() else Ending.SOLVED
            trial = self._line_search(trial, direction, slope)
            gradient = self.gradient(trial)
            if self._is_accurate(trial, gradient):
                return trial, count + 1, Ending.SOLVED
            if self._is_rounding(trial, gradient):
                return trial, count + 1, Ending.ROUNDING
        return trial, _MAX_STEPS, Ending.OUT_OF_STEPS

    def at(self, shift: Floats, correlation: Floats) -> Trial:
        """Evaluate both proxes at ``z0 + shift``."""
        sub, (sigma_s, sigma_b, _) = self._sub, self._steps
        s, ties = sub.loss.prox(self._before_s + sigma_s * shift, sigma_s, sub.sorter)
        b = sub.penalty.prox(self._before_b - sigma_b * correlation, sigma_b * sub.alpha)
        return Trial(shift, correlation, s, ties, b)

    def gradient(self, trial: Trial) -> Floats:
        """(49), among centred z."""
        sub = self._sub
        return sub.rows.centre(sub.y + trial.s - sub.times(trial.b) + self._steps.eps * trial.shift)

    def hessian(self, trial: Trial) -> linear.NewtonMatrix:
        """One of the generalized Hessians (50). ``trial`` must be the latest one."""
        shrinkage = self._sub.penalty.jacobian(trial.b, self._steps.sigma_b * self._sub.alpha)
        return linear.NewtonMatrix(self._sub, trial.ties, shrinkage, *self._steps)

    def _line_search(self, start: Trial, direction: Floats, start_slope: float) -> Trial:
        """Find where the slope along ``direction`` is nearly 0, going no further than a full step.

        This is the secant method, kept away from the ends of its bracket.
        """
        correlation = self._sub.correlate(direction)
        curvature, flat = self._steps.eps * dot(direction, direction), -_FLAT * start_slope
        length, low, low_slope, high, high_slope = 1.0, 0.0, start_slope, 1.0, 0.0
        for _ in range(_MAX_TRIALS):
            trial = self.at(
                start.shift + length * direction, start.correlation + length * correlation
            )
            rise = dot(trial.s - start.s, direction) - dot(trial.b - start.b, correlation)
            slope = start_slope + length * curvature + rise
            if slope <= flat and (length == 1 or slope >= -flat):
                break
            if slope < 0:
                low, low_slope = length, slope
            else:
                high, high_slope = length, slope
            length = low + (high - low) * min(0.7, max(0.3, low_slope / (low_slope - high_slope)))
        return trial

    def moves(self, trial: Trial) -> tuple[float, float, float]:
        """The squared distances of s, b and z from the centre, in the metric of the steps."""
        sigma_s, sigma_b, eps = self._steps
        s, b = self._sub.rows.centre(trial.s - self._centre.s), trial.b - self._centre.b
        return dot(s, s) / sigma_s, dot(b, b) / sigma_b, eps * dot(trial.shift, trial.shift)

    def _is_accurate(self, trial: Trial, gradient: Floats) -> bool:
        """(17)."""
        return dot(gradient, gradient) / self._steps.eps <= _INEXACTNESS**2 * sum(self.moves(trial))

    def _is_rounding(self, trial: Trial, gradient: Floats) -> bool:
        """Whether the gradient is down to what the proxes lose by cancelling long steps."""
        active = self._before_b[trial.b != 0]
        cancelled = dot(self._before_s, self._before_s) + self._sub.n * dot(active, active)
        return dot(gradient, gradient) <= EPS**2 * cancelled
