"""Solving on a working set: ADMM while it pays, then PALM, with a gap after every iteration."""

from typing import Literal

import numpy as np
from scipy.linalg import LinAlgError

from .._support.types import Floats
from . import costs
from .admm import Admm
from .certificate import Bound, bound, relative_gap, repaired_bound
from .journal import Journal
from .options import Options
from .palm import Palm
from .subproblem import Candidate, Iterate, Subproblem

# ADMM steps between two looks at the gap.
_BURST = 10
# Where the number of steps can be foreseen, this share of them is taken before the first look.
_BLIND_SHARE = 0.7
# ADMM hands over once it has cost as much as this many Newton steps, a typical finish by PALM.
_NEWTON_STEPS_TO_FINISH = 25
# Iterations of PALM without a tenth off the gap, after which the solve has stalled. Close
# to the rounding error, little is to be gained by waiting.
_PATIENCE, _PATIENCE_NEAR_ROUNDING = 60, 10
# Repairing bounds may add this share to the cost of the iterations.
_REPAIR_SHARE = 0.5


class Schedule:
    """What outlives a small change of working set: which method runs, and how far it has come."""

    def __init__(self, options: Options, expected_steps: int = 0) -> None:
        self.tol = options.tol
        self.blind_steps = int(_BLIND_SHARE * expected_steps)
        self.warming = options.admm_start
        self.admm_steps = 0
        self.palm = Palm(options.linear_solver, warm=options.admm_start)


class RestrictedSolver:
    """Iterates on one subproblem, and keeps its best primal and dual points."""

    def __init__(
        self, sub: Subproblem, point: Iterate, schedule: Schedule, journal: Journal, at_zero: float
    ) -> None:
        self.sub, self.point, self.schedule = sub, point, schedule
        self._journal, self._at_zero = journal, at_zero
        self._admm: Admm | None = None
        self.best = self._latest = self.sub.evaluate(point.b)
        self._fall = 1e-300  # the relative change of the objective in the last iteration
        self.bound = self._plain = bound(sub, point.z)  # the best, and the latest unrepaired
        self._credit = 0.0  # what may be spent on repairing bounds
        self._repair_gain = 0.01  # by how much a repair is expected to shrink the gap
        self._idle, self._gap_to_beat = 0, np.inf

    @property
    def gap(self) -> float:
        """The proven relative gap on this working set."""
        return self._gap_of(self.bound)

    @property
    def stalled(self) -> bool:
        """Whether many iterations of PALM have gone by without progress."""
        return self._idle >= (_PATIENCE if self.gap > 1e-11 else _PATIENCE_NEAR_ROUNDING)

    def iterate(self, target: float) -> float:
        """Take one iteration towards a gap of ``target``, and return its cost."""
        sub, point, schedule = self.sub, self.point, self.schedule
        admm_cost = costs.admm_step(sub.n, sub.width)
        newton_cost = costs.newton_step(sub.n, sub.width, int(np.count_nonzero(point.b)))
        self._choose_method(admm_cost / newton_cost)
        method: Literal["admm", "palm"]
        if self._admm:
            steps = max(_BURST, schedule.blind_steps - schedule.admm_steps)
            self._admm.advance(steps, self._latest, self._plain)
            schedule.admm_steps += steps
            method, z, cost = "admm", point.z, steps * admm_cost
        else:
            z, steps = schedule.palm.advance(sub, point, stagnant=self._idle >= 5)
            method, cost = "palm", (steps + 1) * newton_cost
            self._idle += 1
        self._credit += _REPAIR_SHARE * cost
        self._assess(z, target)
        self._adapt_step()
        if self.gap < self._gap_to_beat:
            self._idle, self._gap_to_beat = 0, 0.9 * self.gap
        self._journal.record(method, steps, sub, point.b, self._latest.objective, self.gap)
        return cost

    def _choose_method(self, admm_over_newton: float) -> None:
        """Set ADMM up while it is still worth its cost, and drop it afterwards."""
        schedule = self.schedule
        if schedule.admm_steps * admm_over_newton >= _NEWTON_STEPS_TO_FINISH:
            schedule.warming, self._admm, self.sub.columns.admm_factors = False, None, None
        if schedule.warming and self._admm is None:
            try:
                self._admm = Admm(self.sub, self.point, self._plain)
            except LinAlgError:  # PALM can do without a factorization
                schedule.warming = False

    def _adapt_step(self) -> None:
        """Follow the iterate's scale during ADMM, and never let the step collapse.

        Where most residuals tie, their spread shrinks with the step and would take it to 0.
        """
        sub, point, objective = self.sub, self.point, self.best.objective
        if self._admm:
            natural = sub.natural_step(self._latest.residuals, point.b, point.z)
            point.step = point.step**0.25 * max(natural, 0.1 * sub.n * self.gap * objective) ** 0.75
        point.step = max(point.step, sub.n * max(1e-5 * objective, 1e-14 * self._at_zero))

    def _assess(self, z: Floats, target: float) -> None:
        """Keep the new point and its bound where they are the best so far."""
        before, self._latest = self._latest.objective, self.sub.evaluate(self.point.b)
        self._keep(self._latest)
        self._plain = bound(self.sub, z)
        self._offer(self._plain)
        # Refining the point or the bound can end the round only once the objective has settled.
        fall = abs(before - self._latest.objective) / max(before, 1e-300)
        next_fall, self._fall = fall * min(1, fall / self._fall), max(fall, 1e-300)
        if self._admm and next_fall / 3 <= self.schedule.tol < self.gap:
            self._keep(self.sub.evaluate(self._admm.polish(self._latest)))
        if next_fall <= target < self.gap:
            self._repair(z, target)

    def _keep(self, candidate: Candidate) -> None:
        if candidate.objective < self.best.objective:
            self.best = candidate

    def _repair(self, z: Floats, target: float) -> None:
        """Repair the bound if that may end the solve, or if the iterations have paid for it."""
        sub, b, plain_gap = self.sub, self.point.b, self._gap_of(self._plain)
        groups = int(np.count_nonzero(sub.norm.lengths(b))) + sub.free.rank
        price = costs.repair(sub.n, sub.width, groups)
        promising = plain_gap * self._repair_gain <= self.schedule.tol
        if self._credit >= (0 if promising else 2 * price):
            self._credit -= price
            repaired = repaired_bound(sub, z, self._plain, b)
            self._repair_gain = self._gap_of(repaired) / plain_gap
            self._offer(repaired)

    def _gap_of(self, proof: Bound) -> float:
        return relative_gap(self.best, max(proof.value, 0), self._at_zero)

    def _offer(self, proof: Bound) -> None:
        if proof.value > self.bound.value:
            self.bound = proof
