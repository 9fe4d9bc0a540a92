"""The proximal augmented Lagrangian method on the dual (Algorithm 2 of the paper).

The paper has one step length, which grows at a fixed rate. Here s, b and z each have a step in
their own units. Their common growth follows how hard the last inner problem was, and their
balance follows how far each of them moved.
"""

from .._support.types import Floats
from .newton import Ending, InnerProblem, Steps
from .subproblem import Iterate, Subproblem

# The first steps, in units of ``Iterate.step``. A long step on b lets collinear columns trade
# places in one iteration.
_STEP_ON_S, _STEP_ON_B = 3.0, 1e4
# Far from the solution those steps cost hundreds of Newton steps. With no ADMM before it, PALM
# starts from these factors on all steps and on b's alone.
_COLD_GROWTH, _COLD_STRETCH = 0.1, 0.01
# Beyond these factors, rounding outweighs what longer steps gain.
_MAX_GROWTH, _MAX_STRETCH = 1e4, 1e8
_MAX_REBALANCE = 5.0


class Palm:
    """PALM's outer iterations."""

    def __init__(self, linear_solver: str, warm: bool) -> None:
        self._linear_solver = linear_solver
        self._growth, self._stretch = (1.0, 1.0) if warm else (_COLD_GROWTH, _COLD_STRETCH)

    def loosen(self) -> None:
        """Take back the steps' growth, under which new columns cost dozens of Newton steps."""
        self._growth, self._stretch = min(self._growth, 1.0), min(self._stretch, 1.0)

    def advance(self, sub: Subproblem, point: Iterate, stagnant: bool) -> tuple[Floats, int]:
        """Move ``point``. Returns a subgradient of the loss near it, and the Newton steps taken."""
        steps = Steps(
            sigma_s=_STEP_ON_S * self._growth * point.step,
            sigma_b=_STEP_ON_B * self._growth * self._stretch * point.step / sub.n,
            eps=point.step / (_STEP_ON_S * self._growth),
        )
        inner = InnerProblem(sub, point, steps)
        trial, count, ending = inner.minimize(self._linear_solver)
        solved = ending is Ending.SOLVED
        if solved:
            self._rebalance(point, *inner.moves(trial))
            growth = 3.0 if count < 6 else 1.7 if count < 12 or stagnant else 1.0
            self._growth = min(self._growth * growth, _MAX_GROWTH)
        else:  # longer steps would diverge
            self._growth *= 0.6
        if ending is Ending.ROUNDING and self._stretch > 1:
            self._stretch = max(1.0, self._stretch / 3)
        point.z = point.z + trial.shift
        subgradient = point.z + (point.s - trial.s) / steps.sigma_s
        # s and b magnify the error of an unfinished z, so then they move only for the better.
        if solved or sub.evaluate(trial.b).objective <= sub.evaluate(point.b).objective:
            point.s, point.b = trial.s, trial.b
        return subgradient, count

    def _rebalance(self, point: Iterate, s_move: float, b_move: float, z_move: float) -> None:
        """Lengthen the step of whichever moved furthest, since it has furthest to go."""
        if b_move > max(s_move, z_move) and self._stretch < _MAX_STRETCH:
            self._stretch *= 10
        else:
            balance = ((s_move + b_move + 1e-300) / (z_move + 1e-300)) ** 0.25
            point.step *= min(_MAX_REBALANCE, max(1 / _MAX_REBALANCE, balance))
