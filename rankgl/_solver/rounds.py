"""The solver's main loop: solve on a working set, check all of X, and bring in the violators."""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import spread
from .._support.blas import threads_for
from .._support.types import Floats, Indices
from . import costs
from .certificate.clipping import ClippedResponse
from .certificate.whole import Certificate
from .columns import Columns, ImplicitColumns
from .dispatch import Dispatcher, Experience, LastFit
from .history import History
from .method import Iterate
from .subproblem import Subproblem
from .working_set import WorkingSetRule, missing_groups

# The factor by which a round shrinks the gap: while many groups are missing, and once few are.
_ROUGH, _FINE = 0.1, 1e-3
# A round is not worth a pass over X until it has cost this share of one.
_PASS_SHARE = 0.4


class Guess(NamedTuple):
    """Where a path's last fit ended, on which ``groups``, and the path's prediction of the next.

    ``distance`` is the logarithm of the last alpha over the next.
    """

    groups: Indices
    last: Iterate
    predicted: Iterate
    dual_norms: Floats
    distance: float


class Rounds:
    """Solves one problem at the alpha of its ``certificate``. It keeps its last subproblem.

    A fit ends on a working set of some ``groups``, at a ``point`` whose b is on all columns.
    """

    point: Iterate
    groups: Indices

    def __init__(self, problem: Problem, response: ClippedResponse, penalty: Penalty) -> None:
        self._problem, self._response, self._penalty = problem, response, penalty
        self.certificate = Certificate(problem, response, penalty)
        self.dispatcher = Dispatcher(problem)
        self.sub: Subproblem | None = None

    def minimize(self, tol: float, history: History, guess: Guess | None = None) -> None:
        """Iterate until the gap is within ``tol``, the iterations run out, or progress stalls."""
        certificate, dispatcher, last = self.certificate, self.dispatcher, None
        self._history, self._tol = history, tol
        active = int(np.count_nonzero(guess.predicted.b if guess else certificate.primal.b))
        if guess:
            last = LastFit(self._width(guess.groups), len(guess.groups), guess.distance)
        for kind in dispatcher.openings(history, tol, active, last):
            dispatcher.open(kind)
            self._attempt(guess)
            if certificate.gap <= tol or history.exhausted:
                break
            certificate.refresh()
            guess = None
        dispatcher.learn()

    def _attempt(self, guess: Guess | None) -> None:
        """Rounds on a working set, each followed by a look at all of X."""
        problem, certificate, dispatcher = self._problem, self.certificate, self.dispatcher
        rule = WorkingSetRule(problem.norm.sizes, problem.rows.n)
        point, groups, dual_norms = self._start(guess)
        b, sub, settled = point.b, None, guess is not None
        while certificate.gap > self._tol and not self._history.exhausted:
            missing, reduction = missing_groups(groups, dual_norms), 0.0
            if missing or not (sub or len(groups)):
                active = problem.norm.lengths(b[problem.free.rank :]) > 0
                settled = dispatcher.takes_in(missing, int(active.sum())) if sub else settled
                groups = rule.next_groups(groups, active, dual_norms, settled)
            elif sub and (dispatcher.stalled or sub.bounds.gap <= self._tol):
                break
            if missing or not sub:
                if not dispatcher.accepts(self._width(groups)):
                    break
                sub, reduction = self._subproblem(groups), _FINE if settled else _ROUGH
                sub.bounds.restart(certificate.alpha)
                point.b = sub.restrict(b)
                dispatcher.start(sub, point)
            self._round(sub, reduction)
            dual_norms, b = certificate.extend(sub), sub.extend(point.b)
        self.point = Iterate(point.s.copy(), b, certificate.dual.z, point.step)
        self.groups = sub.groups if sub else groups

    def _start(self, guess: Guess | None) -> tuple[Iterate, Indices, Floats]:
        """A point with b on all columns, the groups so far, and every group's dual norm."""
        problem, certificate, method = self._problem, self.certificate, self.dispatcher.method
        every = np.arange(len(problem.norm.sizes)) if self._takes_all() else None
        if guess:
            point = guess.predicted if method.extrapolates else guess.last
            dual_norms = (
                guess.dual_norms if method.extrapolates else np.zeros(len(guess.dual_norms))
            )
            return Iterate(**vars(point)), guess.groups if every is None else every, dual_norms
        b, s, objective, *_ = certificate.primal
        if every is not None and not method.needs_copy:  # BFGS has no use for a dual point
            return Iterate(s, b, certificate.dual.z, 0.0), every, certificate.dual.dual_norms
        z, dual_norms = certificate.offer_scores()
        point = Iterate(s, b, z, len(s) * max(spread(s, problem.rows), 0.1 * objective))
        groups = np.flatnonzero(problem.norm.lengths(b[problem.free.rank :]))
        return point, groups if every is None else every, dual_norms

    def _round(self, sub: Subproblem, reduction: float) -> None:
        """Iterate until the gap is within tol, or until another look at X is worth its cost."""
        dispatcher, tol, bounds = self.dispatcher, self._tol, sub.bounds
        budget = np.inf if sub.complete else _PASS_SHARE * self._problem.design.entries
        target, rough = tol, max(tol, reduction * min(self.certificate.gap, bounds.gap))
        with threads_for(sub.n * sub.width):
            while not (dispatcher.stalled or self._history.exhausted):
                budget -= dispatcher.advance(target)
                early = budget <= 0 and dispatcher.method.stops_early
                if bounds.gap <= (target := rough if early else tol):
                    return
                if dispatcher.needs_tableau and not sub.complete:
                    return  # a tableau is dear, so first see which columns it will need

    def _takes_all(self) -> bool:
        """Whether to do without working sets. On the moments of X they would save nothing."""
        problem = self._problem
        if not self._history.options.working_sets:
            return True
        if self.dispatcher.method.needs_copy:
            return False
        width = problem.free.rank + len(problem.columns)
        model = width**3 / costs.FLOPS_PER_ENTRY + 100 * width**2
        return model <= problem.design.entries + 25 * costs.CALLS and bool(problem.X.moments(0))

    def _width(self, groups: Indices) -> int:
        if self.sub and groups is self.sub.groups:
            return self.sub.width
        return self._problem.free.rank + int(self._problem.norm.sizes[groups].sum())

    def _subproblem(self, groups: Indices) -> Subproblem:
        """That on these groups, which takes the place of the last unless it is the same."""
        problem, sub, copied = self._problem, self.sub, self.dispatcher.method.needs_copy
        last = sub.columns if sub and sub.columns.X is not None else None
        same = sub and (groups is sub.groups or np.array_equal(groups, sub.groups))
        if sub and same and (last or not copied):
            return sub
        implicit = None if copied else ImplicitColumns.of(problem, groups)
        columns = implicit or Columns(problem, groups, last)
        self.sub = Subproblem(problem, self._response, self._penalty, columns)
        return self.sub

    def resume(self, experience: Experience) -> None:
        """Go on as a new instance would, so that a path is the same in whichever process."""
        self.dispatcher.experience = deepcopy(experience)  # a worker's arrays may be read-only
        self.dispatcher.method.forget()
        if self.sub:
            self.sub.sorter.order[:] = np.arange(self.sub.n)
