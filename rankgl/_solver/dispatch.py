"""The only place that chooses a method.

PALM solves every problem. An accelerator is used where its ``support`` covers the problem and its
price promises a saving. Each hands over once it has stalled or spent its budget::

    interior point, BFGS or SQP  ->  ADMM  ->  simplex  ->  PALM
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._objective.centred import TALL
from .._objective.problem import Problem
from .._support.types import Floats
from . import costs
from .accelerators.admm.driver import Admm
from .accelerators.bfgs.driver import Bfgs
from .accelerators.interior.driver import Interior
from .accelerators.simplex.driver import Simplex
from .accelerators.sqp.driver import Sqp
from .accelerators.sqp.hessian import Metric
from .history import History
from .method import Iterate, Method
from .paper.palm import Palm
from .subproblem import Subproblem

ACCELERATORS: tuple[type[Method], ...] = Interior, Bfgs, Sqp, Admm, Simplex
# These take in any number of groups, and end their attempt if they stall.
_OPENERS = Interior, Bfgs, Sqp

# The steps that ADMM typically takes on a path, and the Newton steps that PALM takes after it.
_ADMM_STEPS, _NEWTON_STEPS = 50, 36
# On a lasso PALM often takes several times as many, so pivots are preferred up to this multiple.
_PALM_RISK = 4
# With fewer steps than these, ADMM's ties are too rough to start the simplex method from.
_STEPS_TO_TIES = 28
# Pivots are given up at this multiple of PALM's price, or of a pivot for each active column.
_PIVOT_PATIENCE = 15
# SQP is given up at this multiple of ADMM's price.
_SQP_PATIENCE = 3
# Up to so many entries, ADMM's columns stay in the cache, and it is quicker than its price.
_CACHED = 250_000
# Each time that pivots have to finish for ADMM, what they last cost alone counts for this share.
# Without that, one dear fit would keep them from the rest of the path.
_FADING = 0.9
# Beside pivots, ADMM takes this multiple of its price, which leaves out its factorizations.
_ADMM_EFFORT = 3
# Pivots take in any number of new groups if one for each active column costs less than this.
_CHEAP_PIVOTS = 500 * costs.CALLS


@dataclass
class Experience:
    """What a path's fits have taught the methods, and what they have cost.

    An effort is what a lasso's fits have lately cost by one method, over that method's price.
    """

    ratios: Floats | None = None  # of ADMM's steps on the columns
    metric: Metric | None = None  # of SQP
    admm_steps: int = 0
    admm_effort: float = 0.0
    pivot_effort: float = 1.0


class LastFit(NamedTuple):
    """On a path, the columns and groups of the last working set, and the step in log alpha."""

    width: int
    groups: int
    distance: float


class Dispatcher:
    """Runs the ``method`` whose turn it is. It outlives a fit, for a path's sake."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.experience, self.method = problem, Experience(), Method()
        self._started, self._steps, self._spent = False, 0, 0.0  # since the method's turn began
        self._width = problem.free.rank + len(problem.columns)
        self._grouped = len(problem.columns) > len(problem.norm.sizes)
        self._supported: dict[bool, list[type[Method]]] = {
            grouped: [kind for kind in ACCELERATORS if kind.support.covers(problem, grouped)]
            for grouped in (False, True)
        }

    def openings(
        self, history: History, tol: float, active: int, last: LastFit | None
    ) -> list[type[Method]]:
        """The methods to begin a fit with. If one attempt fails, the next starts from its best b.

        So many columns are ``active`` at the start.
        """
        self._history, self._options, self._tol = history, history.options, tol
        self._prices: tuple[float, float] | None = None  # of an ADMM step, and of all the pivots
        self._opening: type[Method] | None = None
        self._cost, problem, known = 0.0, self._problem, self.experience
        n, allowed = problem.rows.n, self._allowed(self._grouped)
        general: type[Method] = Admm if Admm in allowed else Palm
        self._general = general
        if Interior in allowed and Interior.suits(n, max(active, problem.free.rank)):
            return [Interior, general]
        if Bfgs in allowed and self._width <= n and self._is_smooth(max(active, problem.free.rank)):
            return [Bfgs, general]
        if last is None:
            return [general]
        if Simplex in allowed:
            step = Admm.step_price(n, last.width)
            pivots = Simplex.price_from_vertex(n, last.width, active, last.distance)
            self._prices = step, pivots
            if known.pivot_effort * pivots <= known.admm_effort * step:
                return [Simplex, general]
        if Sqp in allowed and active and self._sqp_pays(last.width, last.groups):
            return [Sqp, general]
        return [general, general]

    def open(self, kind: type[Method]) -> None:
        """Begin an attempt, or begin it anew after a large change of working set."""
        self._switch(kind, warm=False)
        if isinstance(self.method, Admm) and not self._opening:
            self.method.expected_steps = self.experience.admm_steps
        self._opening = self._opening or kind

    def takes_in(self, missing: int, active: int) -> bool:
        """Whether the method goes on as so many groups join the ``active``, or starts anew."""
        method, sub = self.method, self._sub
        goes_on = isinstance(method, _OPENERS) or missing <= 0.1 * active + 1
        if isinstance(method, Simplex):
            cheap = active * Simplex.pivot_price(sub.n, sub.width) < _CHEAP_PIVOTS
            goes_on, self._spent = (cheap and self._started) or missing <= 0.5 * active, 0.0
        if not goes_on:
            self.open(self._general)
        return goes_on

    def accepts(self, width: int) -> bool:
        """Whether the attempt can go on with a working set of so many columns."""
        if not width or (isinstance(self.method, _OPENERS) and self.stalled):
            return False
        if isinstance(self.method, Interior):
            return Interior.suits(self._problem.rows.n, width)
        return not isinstance(self.method, Bfgs) or self._is_smooth(width)

    def start(self, sub: Subproblem, point: Iterate) -> None:
        """Take this working set, or this alpha, and the point to move."""
        if isinstance(self.method, Simplex) and sub.grouped:
            self._switch(Palm)
        self._sub, self._point, self._started = sub, point, False

    def advance(self, target: float) -> float:
        """Take one iteration, and hand over if it is time. Returns the cost."""
        method, sub = self.method, self._sub
        if not self._started:
            method.start(sub, self._point)
            self._started = True
            self._budget = math.inf if isinstance(method, Admm) else self._allowance()[0]
        steps, cost = method.advance(target, max(self._budget - self._spent, 0))
        self._history.record(method.name, steps, sub)
        self._steps, self._spent = self._steps + steps, self._spent + cost
        self._cost += cost * (_ADMM_EFFORT if isinstance(method, Admm) else 1)
        if isinstance(method, Sqp):
            self.experience.metric = None if method.stalled else method.metric
        elif sub.bounds.gap > self._tol and isinstance(method, Admm | Simplex):
            self._budget, successor = self._allowance()
            if method.stalled or self._spent >= self._budget:
                self._switch(successor)
        return cost

    @property
    def needs_tableau(self) -> bool:
        """Whether the next iteration will set one up."""
        return isinstance(self.method, Simplex) and not self._started

    @property
    def stalled(self) -> bool:
        """Whether the method at work has nothing more to give on this working set."""
        return self._started and self.method.stalled

    def learn(self) -> None:
        """Note what the fit has cost, for the next one of a path."""
        known, prices = self.experience, self._prices
        known.admm_steps = self._history.steps["admm"] if isinstance(self.method, Admm) else 0
        if prices and self._opening is Simplex:
            known.pivot_effort = (known.pivot_effort + self._cost / prices[1]) / 2
        elif prices:
            known.admm_effort = (known.admm_effort + self._cost / prices[0]) / 2
            known.pivot_effort *= _FADING if isinstance(self.method, Simplex) else 1

    def _allowed(self, grouped: bool) -> list[type[Method]]:
        """The accelerators that cover the problem, and that the user leaves to us."""
        supported, options = self._supported[grouped], self._options
        if options.automatic:
            return supported
        return [Admm] if options.admm_start and Admm in supported else []

    def _is_smooth(self, width: int) -> bool:
        return Bfgs.suits(self._problem.loss, max(width, 1), self._tol)

    def _sqp_pays(self, width: int, groups: int) -> bool:
        """It has a constraint for each group, so it saves nothing on groups of one column."""
        n = self._problem.rows.n
        wide = n < min(self._width, TALL) and width >= max(1.5 * groups, _CACHED / n)
        return wide and Sqp.fit_price(n, width, groups) <= _ADMM_STEPS * Admm.step_price(n, width)

    def _allowance(self) -> tuple[float, type[Method]]:
        """What the method may spend, and which one is next. ADMM may spend that one's price."""
        sub, point, method = self._sub, self._point, self.method
        n, width, active = sub.n, sub.width, int(np.count_nonzero(point.b))
        if isinstance(method, Sqp):
            return _SQP_PATIENCE * _ADMM_STEPS * Admm.step_price(n, width), Admm
        by_palm = _NEWTON_STEPS * Palm.newton_price(n, width, active)
        if isinstance(method, Simplex):
            pivots = (active + 5) * Simplex.pivot_price(n, width)
            return _PIVOT_PATIENCE * max(by_palm, pivots), Palm
        if Simplex in self._allowed(sub.grouped) and self._steps >= _STEPS_TO_TIES:
            tied = int(np.count_nonzero(np.diff(np.sort(point.s)) == 0))
            by_pivots = Simplex.price_from_ties(n, width, active, tied)
            if by_pivots < _PALM_RISK * by_palm:
                return min(by_pivots, by_palm), Simplex
        return by_palm, Palm

    def _switch(self, kind: type[Method], warm: bool = True) -> None:
        """Let go of the method at work, unless it is of this kind and may reuse what it has."""
        known = self.experience
        if kind is Palm:
            self.method = Palm(self._options.linear_solver, warm)
        elif kind is Bfgs:
            self.method = Bfgs(self._history)
        elif type(self.method) is not kind:
            self.method = kind()
        if isinstance(self.method, Admm):
            known.ratios = np.ones(self._width) if known.ratios is None else known.ratios
            self.method.ratios = known.ratios
        elif isinstance(self.method, Sqp):
            self.method.metric = known.metric
        self._started, self._steps, self._spent = False, 0, 0.0
