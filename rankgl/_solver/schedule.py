"""Which method runs, and when it hands over to the next.

ADMM runs until it has cost about as much as a finish would. The finish is the simplex method where
that applies and promises to be cheaper. Otherwise, or if that falls short, it is PALM.
"""

import numpy as np

from . import costs, simplex
from .journal import Method
from .options import Options
from .palm import Palm
from .subproblem import Iterate, Subproblem

# ADMM steps between two looks at the gap.
_BURST = 14
# With so many rows ADMM converges sooner, and a look costs no more than a few steps.
_TALL, _TALL_BURST = 100_000, 10
# Where the number of steps can be foreseen, this share of them is taken before the first look.
_BLIND_SHARE = 0.9
# On a lasso PALM often takes several times its typical cost, so pivots are preferred up to this
# multiple of that.
_PALM_RISK = 4
# With fewer steps than these, ADMM's ties are too rough to start the simplex method from.
_STEPS_TO_TIES = 2 * _BURST
# It gives up at this multiple of that finish's cost, or of a pivot for each active column.
_PIVOT_PATIENCE = 15


class Schedule:
    """What outlives a small change of working set: which method runs, and how far it has come."""

    def __init__(self, options: Options, expected_steps: int = 0, at_vertex: bool = False) -> None:
        self.tol = options.tol
        self.method: Method = "simplex" if at_vertex else "admm" if options.admm_start else "palm"
        self.palm = Palm(options.linear_solver, warm=options.admm_start)
        self._may_pivot = options.linear_solver == "auto"  # naming a solver asks for Newton steps
        self._blind_steps = int(_BLIND_SHARE * expected_steps)
        self._admm_steps = self._looks = 0
        self._pivot_cost = self._pivot_limit = 0.0

    @property
    def pivoting(self) -> bool:
        """Whether it is the simplex method's turn."""
        return self.method == "simplex"

    @property
    def foreseen(self) -> bool:
        """Whether this first burst is about as long as the last fits of the path needed in all."""
        return self._blind_steps > 0 and not self._looks

    @property
    def pivot_budget(self) -> float:
        """What the simplex method may cost before the next look at the gap."""
        return min(self._pivot_limit - self._pivot_cost, costs.PIVOT_BURST)

    def burst(self, sub: Subproblem) -> int:
        """The ADMM steps to take before the next look: more as a run goes on, if they are cheap."""
        if sub.n >= _TALL:
            return max(_TALL_BURST, self._blind_steps - self._admm_steps)
        like_a_look = int(costs.LOOK / costs.admm_step(sub.n, sub.width))
        growing = min(like_a_look, self._admm_steps // 2)
        return max(_BURST, growing, self._blind_steps - self._admm_steps)

    def note(self, steps: int, cost: float) -> None:
        """The method has taken an iteration."""
        if self.method == "admm":
            self._admm_steps += steps
            self._looks += 1
        elif self.pivoting:
            self._pivot_cost += cost

    def review(self, sub: Subproblem, point: Iterate) -> None:
        """Hand over, if it is time."""
        n, width, active = sub.n, sub.width, int(np.count_nonzero(point.b))
        by_palm = costs.finish_by_palm(n, width, active)
        self._pivot_limit = _PIVOT_PATIENCE * max(by_palm, (active + 5) * costs.pivot(n, width))
        if self.pivoting and not (simplex.suits(sub) and self.pivot_budget > 0):
            self.give_up()
        if self.method != "admm":
            return
        spent = self._admm_steps * costs.admm_step(n, width) + self._looks * costs.LOOK
        by_pivots = np.inf
        if self._may_pivot and simplex.suits(sub) and self._admm_steps >= _STEPS_TO_TIES:
            tied = int(np.count_nonzero(np.diff(np.sort(point.s)) == 0))
            by_pivots = costs.pivots_from_ties(n, width, active, tied)
        if spent >= min(by_pivots, by_palm):
            self.method = "simplex" if by_pivots < _PALM_RISK * by_palm else "palm"

    def new_columns(self) -> None:
        """The working set has changed a little."""
        self.palm.loosen()
        self._pivot_cost = 0.0

    def give_up(self) -> None:
        """Leave the rest to PALM."""
        self.method = "palm"
