"""Algorithm 2: the proximal augmented Lagrangian method (PALM), on the dual (14) of (13).

It takes any loss and any penalty that have a prox and its Jacobian. There are four departures:

- The paper has one step length, and ``tau = 1``. Here s, b and z each have a step in their own
  units, so that nothing depends on the units of X or y. A long step on b lets collinear columns
  change places in one iteration.
- The paper's step grows by 1.5 each time. Here the growth follows how hard the last inner problem
  was, because longer steps diverge after one that was not solved.
- After such a problem s and b move only for the better, because they magnify the error in z.
- The paper stops on the KKT residual (18), which depends on the units and bounds no error. Here
  each iterate is offered to the certificate, which stops on the duality gap. (18) is reported.
"""

from itertools import cycle

import numpy as np
from scipy.linalg.blas import dnrm2

from ..._objective.penalty import Penalty
from ..._prox import RankKernel
from ..._support.types import Floats
from .. import costs
from ..certificate._bounds import ANY_ROWS
from ..method import Iterate, Method, Work
from ..subproblem import Subproblem
from .linear import solver_prices
from .newton import Ending, InnerProblem, Steps

# The first steps on s and on b, in units of ``Iterate.step``.
_STEP_ON_S, _STEP_ON_B = 3.0, 1e4
# Far from the solution those steps cost hundreds of Newton steps. With no ADMM before it, PALM
# starts from these factors on all steps and on b's alone.
_COLD_GROWTH, _COLD_GROWTH_OF_B = 0.1, 0.01
# Beyond these factors, rounding outweighs what longer steps gain.
_MAX_GROWTH, _MAX_GROWTH_OF_B = 1e4, 1e8
_MAX_REBALANCE = 5.0
# Iterations without a tenth off the gap, after which it has stalled. Close to the rounding error,
# little is to be gained by waiting.
_PATIENCE, _PATIENCE_NEAR_ROUNDING = 60, 10


class Palm(Method):
    """PALM's outer iterations. A ``warm`` start is one near the solution."""

    name = "palm"

    def __init__(self, linear_solver: str, warm: bool) -> None:
        self._linear_solver = linear_solver
        self._growth, self._growth_of_b = (1.0, 1.0) if warm else (_COLD_GROWTH, _COLD_GROWTH_OF_B)

    def start(self, sub: Subproblem, point: Iterate) -> None:
        self._sub, self._point, self._idle, self._gap_to_beat = sub, point, 0, np.inf
        # Under long steps, new columns would cost dozens of Newton steps.
        self._growth, self._growth_of_b = min(self._growth, 1.0), min(self._growth_of_b, 1.0)
        self._any_rows, self.stalled = cycle([not sub.grouped, True]), False
        sub.bounds.offer_primal(point.b)
        sub.bounds.offer_dual(point.z)

    def advance(self, target: float, budget: float) -> Work:
        """One pass through the loop of Algorithm 2."""
        sub, point, bounds = self._sub, self._point, self._sub.bounds
        price = self.newton_price(sub.n, sub.width, int(np.count_nonzero(point.b)))
        least = sub.n * max(1e-5 * bounds.primal.objective, 1e-14 * bounds.at_zero)
        point.step = max(point.step, least)
        steps = Steps(
            sigma_s=_STEP_ON_S * self._growth * point.step,
            sigma_b=_STEP_ON_B * self._growth * self._growth_of_b * point.step / sub.n,
            eps=point.step / (_STEP_ON_S * self._growth),
        )

        # Step 1: z minimizes (16), by Algorithm 3.
        inner = InnerProblem(sub, point, steps)
        trial, count, ending = inner.minimize(self._linear_solver)
        moves, z = inner.moves(trial), point.z + trial.shift
        subgradient = z + (point.s - trial.s) / steps.sigma_s

        # Step 2: s and b are the proxes at that z.
        before, point.z = bounds.latest_primal.objective, z
        bounds.offer_primal(trial.b)
        if ending is Ending.SOLVED or bounds.latest_primal.objective <= before:
            point.s, point.b = trial.s, trial.b
        else:
            bounds.offer_primal(point.b)

        # Step 3: the next step lengths.
        self._update_steps(count, ending, *moves)

        # The stopping test, in place of (18).
        self._offer(subgradient, target)
        return Work(count, (count + 1) * price)

    def _update_steps(
        self, count: int, ending: Ending, s_move: float, b_move: float, z_move: float
    ) -> None:
        """All grow after few Newton steps. That of whichever moved furthest grows most."""
        if ending is not Ending.SOLVED:
            self._growth *= 0.6
            if ending is Ending.ROUNDING and self._growth_of_b > 1:
                self._growth_of_b = max(1.0, self._growth_of_b / 3)
            return
        growth = 3.0 if count < 6 else 1.7 if count < 12 or self._idle >= 5 else 1.0
        self._growth = min(self._growth * growth, _MAX_GROWTH)
        if b_move > max(s_move, z_move) and self._growth_of_b < _MAX_GROWTH_OF_B:
            self._growth_of_b *= 10
        else:
            balance = ((s_move + b_move + 1e-300) / (z_move + 1e-300)) ** 0.25
            self._point.step *= min(_MAX_REBALANCE, max(1 / _MAX_REBALANCE, balance))

    def _offer(self, z: Floats, target: float) -> None:
        """Bound the minimum by this subgradient of the loss, and count the idle iterations."""
        bounds = self._sub.bounds
        bounds.offer_dual(z)
        # A repair through tied rows is best once the ties are right, so the two kinds take turns.
        if bounds.gap > target:
            bounds.repair(ANY_ROWS if next(self._any_rows) else target / 10)
        self._idle += 1
        if bounds.gap < self._gap_to_beat:
            self._idle, self._gap_to_beat = 0, 0.9 * bounds.gap
        self.stalled = self._idle >= (_PATIENCE if bounds.gap > 1e-11 else _PATIENCE_NEAR_ROUNDING)

    @staticmethod
    def newton_price(n: int, width: int, active: int) -> float:
        """One Newton step with its line search. Near a solution about ``active`` rows are tied."""
        solve = min(solver_prices(n, width, active, min(active, n)).values())
        return solve + 4 * n * width + 4 * costs.PER_ROW * n + 12 * costs.CALLS


def kkt_residual(
    loss: RankKernel,
    s: Floats,
    z: Floats,
    penalty: Penalty,
    alpha: float,
    b: Floats,
    gradient: Floats,
    size: float,
) -> float:
    """(18), where ``s = X b - y`` holds exactly. ``gradient`` is ``X'z``, ``size`` that of b."""
    loss.prox(s + z, 1.0, nearest := np.empty(len(s)))
    in_loss = dnrm2(s - nearest) / (1 + dnrm2(s))
    in_penalty = dnrm2(b - penalty.prox(b - gradient, alpha)) if len(b) else 0.0
    return float(max(in_loss, in_penalty / (1 + size)))
