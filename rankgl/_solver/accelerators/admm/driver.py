"""ADMM on the splitting ``s = X c - y``, ``b = c``.

It costs one factorization, and soon finds the active groups and most ties. It crawls on
collinear columns and at high accuracy, which is where PALM takes over.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError

from ...._support.types import Floats
from ... import costs
from ...method import Iterate, Method, Support, Work, step_from_moves
from ...subproblem import Subproblem
from ._steps import RankSplitting
from .factorization import INVERTED, Factorization

# The least steps between two evaluations, and in an iteration. Both grow as a solve goes on.
_BURST, _ITERATION = 7, 14
# This share of the steps that the last fit of a path took comes before the first evaluation.
_BLIND_SHARE = 0.7
# The constraints of groups are curved, so each of so many repairs removes what the last one left.
_REPAIRS = 3
# Repairs may add this share to the price of the steps, and about a millisecond.
_REPAIR_SHARE, _FREE_REPAIRS = 0.3, 100 * costs.CALLS
# The most that a group's step may be over the plain one, in double and in single precision.
_MOST_RATIO, _MOST_RATIO_IN_SINGLE = 1e5, 1e3
# The matrix is factored anew once a ratio is off by this factor.
_STALE = 3.0


class Admm(Method):
    """``ratios`` has the last step ratio of each of the whole problem's columns, and is updated."""

    name, support = "admm", Support({"groups", "ridge", "positive", "free columns"})
    _s: Floats  # and _z, as the last iteration began
    _z: Floats

    def __init__(self) -> None:
        self.ratios: Floats = np.empty(0)
        self.expected_steps = 0
        self._factorization = Factorization()
        self._sub: Subproblem | None = None

    @staticmethod
    def step_price(n: int, width: int) -> float:
        """One step on n rows and so many columns."""
        return 2 * n * width + min(n, width) ** 2 / 2 + costs.PER_ROW * n

    def start(self, sub: Subproblem, point: Iterate) -> None:
        if sub is not self._sub:
            self._sub, self._splitting = sub, RankSplitting(sub.bounds, sub.penalty)
            self._ratios, self._factored = self.ratios[sub.columns.positions], False
            self._prices = self.step_price(sub.n, sub.width), costs.evaluation(sub.n, sub.width)
            self._most = _MOST_RATIO
            if min(sub.n, sub.width) > INVERTED:  # a lasso gains less than its factorizations cost
                self._most = (
                    _MOST_RATIO_IN_SINGLE if sub.grouped or sub.penalty.ridges is not None else 1
                )
        sub.bounds.offer_primal(point.b)
        sub.bounds.offer_dual(point.z)
        self._splitting.start()
        point.s, point.b, point.z = self._splitting.s, self._splitting.b, self._splitting.z
        self._point, self._steps, self.stalled = point, 0, False
        self._credit: float = _FREE_REPAIRS  # what may be spent on repairs

    def forget(self) -> None:
        self._sub = None

    def advance(self, target: float, budget: float) -> Work:
        assert self._sub is not None
        sub, bounds, (step_price, evaluation) = self._sub, self._sub.bounds, self._prices
        if bounds.gap <= target or not self._set_steps(sub):
            return Work(0, 0)
        limit = min(max(_ITERATION, self._steps, 2 * self.expected_steps), budget / step_price)
        burst = max(_BURST, int(min(_BLIND_SHARE * self.expected_steps, limit)), self._steps // 5)
        steps, cost, self.expected_steps = 0, 0.0, 0
        while True:
            promising = self._splitting.advance(burst, target)
            steps, cost = steps + burst, cost + burst * step_price + evaluation
            self._credit += _REPAIR_SHARE * burst * step_price
            if promising or steps >= limit:
                price = costs.repair(sub.n, sub.width, bounds.latest_primal.groups)
                most = (
                    (_REPAIRS if sub.grouped else 1) if promising and self._credit >= price else 0
                )
                price *= bounds.prove(self._splitting.z, target, most)
                cost, self._credit = cost + price, self._credit - price
            if bounds.gap <= target or steps >= limit:
                self._steps += steps
                return Work(steps, cost)
            burst = max(_BURST, (self._steps + steps) // 5)

    def _set_steps(self, sub: Subproblem) -> bool:
        """Suit the steps to the current point. Returns whether the factorization succeeded.

        The best step is the distance that s has to go over that of z. It is taken halfway, in
        logarithms, between the ratio of their last moves and that of their sizes.
        """
        point, bounds, splitting = self._point, sub.bounds, self._splitting
        if self._steps:
            point.step = step_from_moves(
                sub.rows.centre(point.s - self._s), point.z - self._z, point.step
            )
        self._s, self._z = point.s.copy(), point.z.copy()
        # Where most residuals tie, their spread shrinks with the step and would take it to 0.
        least = sub.n * max(0.1 * min(bounds.gap, 1), 1e-5) * bounds.primal.objective
        natural = max(splitting.natural_step(), least, 1e-14 * sub.n * bounds.at_zero)
        point.step = natural * math.sqrt(min(max(point.step / natural, 0.1), 10))
        if splitting.suit(self._ratios, point.step, self._most, _STALE) or not self._factored:
            try:
                splitting.linear = self._factorization.least_squares(sub, self._ratios)
            except LinAlgError:  # collinear columns leave too few digits for long steps
                self.stalled, self._most = self._ratios.max() <= 1, 1
                self._ratios, self._factored = self._ratios.clip(max=1), False
                return not self.stalled and self._set_steps(sub)
            self.ratios[sub.columns.positions], self._factored = self._ratios, True
        splitting.set_steps(point.step, self._ratios)
        return True
