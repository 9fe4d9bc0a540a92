"""The next alpha of a small path, by the compiled loop of ``_small``.

It works on all columns at once. Where it proves no gap within its budget, a whole solve follows.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, lapack

from .._objective.centred import TALL
from .._objective.problem import Problem
from .._objective.sorter import Sorter
from .._small import Certificate, SmallAdmm
from .._support.blas import gram, threads_for
from .._support.types import Floats
from . import costs
from .columns import WorkingSet
from .least_squares import STALE_STRETCH
from .options import Options
from .outliers import Responses
from .plain_path import Found, PlainPath, Proof, Work, in_range
from .run import kkt_residual
from .trail import Visit, reach_to

# Up to so many entries and columns a row, steps on all columns cost less than working sets.
_MOST_ENTRIES, _MOST_WIDE = 200_000, 3
# The least steps between two looks at the gap, and the share of the last fit's before the first.
_BURST, _BLIND_SHARE = 7, 0.7
# The steps in a first round after a forecast.
_ROUND = 30
# With its share of the looks and the inverses, a step takes this multiple of its count.
_STEP_PRICE = 3


def is_small(problem: Problem) -> bool:
    """Whether the compiled loop serves this plain path, and is likely to be the quickest way."""
    n, width = problem.rows.n, len(problem.columns)
    widest = n if problem.is_lasso else _MOST_WIDE * n  # beyond that, pivots are quicker
    return problem.rows.even and n < TALL and width <= widest and n * width <= _MOST_ENTRIES


class SmallPath(PlainPath):
    """A problem's columns and penalty, in the units of the solver. It serves any number of legs."""

    def __init__(self, problem: Problem, y: Floats, responses: Responses) -> None:
        super().__init__(problem, y, responses)
        self._columns = WorkingSet(problem, np.arange(len(problem.norm.sizes)))
        self._divisors = np.where(self._columns.scales > 0, self._columns.scales, 1)
        self._norm = problem.norm.scaled(1 / self._divisors)
        self._usable &= in_range(np.concatenate([self._norm.weights, self._divisors]))
        X, y, scores = self._columns.X, self.responses.y, problem.loss.scores
        self._proof = Certificate(X, y, scores, self._norm.weights, self.ridges, self._norm.starts)
        self._admm, self._stretch = SmallAdmm(self._proof), np.zeros(X.shape[1])
        self._sorter, self._step = Sorter(problem.rows.n), costs.admm_step(*X.shape)
        self._most_steps = costs.whole_solve(*X.shape) / self._step
        self._last: Visit | None = None  # the fit that the loop is at
        self.cost = 0.0  # of the last try

    def interrupt(self) -> None:
        """Start the next fit from its visits alone."""
        self._last = None

    def visit(
        self, alpha: float, options: Options, visits: Sequence[Visit], budget: float = math.inf
    ) -> Visit | None:
        """The fit after these, if it is certified at about this cost, or that of a whole solve."""
        if not (visits and visits[-1] is self._last):
            self._seed(visits)
        admm, proof, tol = self._admm, self._proof, options.tol
        admm.forecast(alpha, reach_to(alpha, visits))
        active = np.count_nonzero(visits[-1].lengths) if visits else 0
        expected = visits[-1].result.n_admm if visits else 0
        burst = _BURST + costs.steps_like_a_repair(*self._columns.X.shape, int(active))
        steps, blind = 0, max(burst, int(_BLIND_SHARE * expected))
        most = min(self._most_steps, budget / (_STEP_PRICE * self._step))
        # Each round chooses its step lengths anew, and is as long as all before it.
        for _ in range(options.max_iter):
            if admm.review() > STALE_STRETCH:
                self._set_metric(admm.wanted.copy())
            steps += admm.run(tol, blind, burst, max(steps, blind, _ROUND if visits else burst))
            if not proof.primal - proof.dual > tol * proof.primal or steps >= most:
                break
            blind = burst
        self.cost = costs.LOOK + steps * _STEP_PRICE * self._step
        self._last = self._found(alpha, options, steps)
        return self._last

    def _seed(self, visits: Sequence[Visit]) -> None:
        problem, admm, zeros = self.problem, self._admm, np.zeros(len(self._divisors))
        admm.forget()
        if not visits:
            admm.seed(zeros, problem.loss.subgradient(-self.responses.y))
        for result in (visit.result for visit in visits):
            b = result.coef[problem.columns] * self._columns.scales / self.responses.unit
            admm.seed(b, problem.rows.lower(result.dual_coef))
        stretch = visits[-1].metric if visits else None
        if not isinstance(stretch, np.ndarray):
            self._stretch = zeros  # which no review accepts
            admm.set_metric(zeros, np.empty((0, 0), order="F"))
        elif stretch is not self._stretch:
            self._set_metric(stretch)

    def _set_metric(self, stretch: Floats) -> None:
        n, width = self._columns.X.shape
        if width <= n:
            matrix, diagonal = self._columns.gram.copy(order="F"), n / stretch
        else:
            matrix, diagonal = gram((self._columns.X * np.sqrt(stretch / n)).T), np.ones(n)
        matrix.T.flat[:: len(matrix) + 1] += diagonal
        with threads_for(0):  # on more threads, potri would round in another way
            factor, _ = cho_factor(matrix, overwrite_a=True, check_finite=False)
            self._admm.set_metric(stretch, lapack.dpotri(factor, overwrite_c=True)[0])
        self._stretch = stretch

    def _found(self, alpha: float, options: Options, steps: int) -> Visit | None:
        """The certificate's best points in the user's units, if they are close enough."""
        proof, unit = self._proof, self.responses.unit
        if not proof.primal - proof.dual <= options.tol * proof.primal:
            return None
        b, residuals, lengths, z, correlation, pulls = proof.arrays
        slopes = b * unit / self._divisors

        def kkt(s: Floats) -> float:
            loss, pull = self.problem.loss, correlation * self._divisors
            return kkt_residual(loss, s, z, self.penalty, alpha, slopes, pull, None, self._sorter)

        found = Found(slopes, lengths * unit, residuals, proof.primal, proof.penalty)
        kept = Proof(z.copy(), pulls.copy(), proof.conjugate)
        work = Work("admm", steps, len(b), 1, self._stretch)
        return self.certified(alpha, options, found, kept, work, kkt)
