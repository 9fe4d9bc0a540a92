"""The proximal augmented Lagrangian method on the dual (Algorithm 2 of the paper).

The paper has one step length, which grows at a fixed rate. Here s, b and z each have a step in
their own units. Their common growth follows how hard the last inner problem was, and their
balance follows how far each side moved.
"""

from .._types import Floats
from .newton import InnerProblem, Steps
from .subproblem import Iterate, Subproblem

# The first steps, in units of ``Iterate.step``. A long step on b lets collinear columns trade
# places in one iteration.
_STEP_ON_S, _STEP_ON_B = 3.0, 1e5
# Beyond this growth, rounding in the proxes outweighs what longer steps gain.
_MAX_GROWTH = 1e4
_MAX_REBALANCE = 5.0


class Palm:
    """PALM's outer iterations. The growth outlives a small change of working set."""

    def __init__(self, linear_solver: str) -> None:
        self._linear_solver = linear_solver
        self._growth = 1.0

    def advance(self, sub: Subproblem, point: Iterate, stagnant: bool) -> tuple[Floats, int]:
        """Move ``point``. Returns a subgradient of the loss near it, and the Newton steps taken."""
        steps = Steps(
            sigma_s=_STEP_ON_S * self._growth * point.step,
            sigma_b=_STEP_ON_B * self._growth * point.step / sub.n,
            eps=point.step / (_STEP_ON_S * self._growth),
        )
        inner = InnerProblem(sub, point, steps)
        trial, count, solved = inner.minimize(self._linear_solver)
        if solved:
            primal_move, dual_move = inner.moves(trial)
            balance = ((primal_move + 1e-300) / (dual_move + 1e-300)) ** 0.25
            point.step *= min(_MAX_REBALANCE, max(1 / _MAX_REBALANCE, balance))
        self._growth = min(self._growth * _growth_after(count, solved, stagnant), _MAX_GROWTH)
        z = point.z + trial.shift
        subgradient = z + (point.s - trial.s) / steps.sigma_s
        point.z = z
        # s and b magnify the error of an unfinished z, so then they move only for the better.
        if solved or sub.evaluate(trial.b).objective <= sub.evaluate(point.b).objective:
            point.s, point.b = trial.s, trial.b
        return subgradient, count


def _growth_after(newton_steps: int, solved: bool, stagnant: bool) -> float:
    """Tighten after an easy inner problem or a fruitless one, but never after an unsolved one."""
    if not solved:
        return 0.6
    return 3.0 if newton_steps < 6 else 1.7 if newton_steps < 12 or stagnant else 1.0
