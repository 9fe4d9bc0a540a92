"""The next alpha of a lasso by pivots alone, on a tableau with room for the columns to come.

On a small table, setting up a whole solve takes several times as long as its pivots. This does
only what a certified fit cannot do without.
"""

from functools import cached_property

import numpy as np

from .._objective.problem import Problem
from .._objective.sorter import Sorter
from .._support.blas import dot, threads_for
from .._support.types import Floats, Indices
from . import costs
from .columns import WorkingSet
from .options import Options
from .outliers import Responses
from .plain_path import Found, PlainPath, Proof, Work
from .run import kkt_residual
from .simplex import Simplex
from .subproblem import Iterate, Subproblem
from .trail import Trail, Visit
from .workspace import Vertex

# It takes on a fit that is likely to cost this share of what it may spend without a pause.
_SHARE_OF_BURST = 0.25
# A tableau that lacked a column is followed by a wider one, up to a multiple of the usual width.
_GROWTH, _MOST_GROWTH = 1.5, 3


class PivotPath(PlainPath):
    """A tableau in the units of the solver, which lasts until a column outside it would enter."""

    def __init__(self, problem: Problem, y: Floats, responses: Responses) -> None:
        super().__init__(problem, y, responses)
        self._simplex: Simplex | None = None
        self._last: Visit | None = None  # the fit that the tableau is at
        self.cost = 0.0  # of the last try

    def interrupt(self) -> None:
        """Let go of the tableau."""
        self._simplex = self._last = None

    def serves(self, alpha: float, price: float) -> bool:
        """Whether to try a fit of this likely cost. Beside a dear one, a set-up does not matter."""
        return self.can_take(alpha) and price <= _SHARE_OF_BURST * costs.PIVOT_BURST

    def visit(self, alpha: float, options: Options, trail: Trail) -> Visit | None:
        """The fit after the trail's last, if it is certified. The trail's vertex moves with it."""
        problem, last, loss = self.problem, trail.visits[-1], self.problem.loss
        slopes, pulls = last.result.coef[problem.columns] / self.responses.unit, last.pulls
        levels = trail.vertex.point.s if trail.vertex else np.arange(float(problem.rows.n))
        point = Iterate(levels, slopes, np.zeros(len(levels)), 0.0)
        simplex = self._simplex if last is self._last else None
        self.interrupt()
        self.cost, pivots, columns = costs.LOOK, 0, None
        for passes in range(1, options.max_iter + 1):
            simplex = simplex or self._tableau_at(slopes, point, pulls, columns)
            sub, weights = simplex.sub, alpha * simplex.sub.norm.weights
            with threads_for(sub.X.size):
                b, count, cost = simplex.advance(weights, point, costs.PIVOT_BURST - self.cost)
            self.cost, pivots = self.cost + cost, pivots + count
            slopes, z = sub.extend(b), problem.rows.centre(point.z)
            pulls = self._pulls(sub, z) / alpha
            excess = pulls.max(initial=max(loss.dual_norm(z), 1.0))
            residuals, penalty = sub.times(b) - sub.y, dot(weights, np.abs(b))
            objective = loss.value(residuals) + penalty
            if objective + dot(sub.y, z) / excess <= options.tol * objective:
                found = Found(*self._in_users_units(slopes), residuals, objective, penalty)
                proof = Proof(z / excess, pulls / excess, 0.0)
                work = Work("simplex", pivots, sub.width, passes, None)
                if visit := self._found(alpha, options, sub, found, proof, work):
                    point.b = slopes
                    self._simplex, self._last = simplex, visit
                    trail.vertex = Vertex(sub.groups, point)
                return visit
            if not (simplex.ended and np.any(np.delete(pulls, sub.groups) > 1)):
                break
            simplex, columns = None, sub.columns
        return None

    def _tableau_at(
        self, slopes: Floats, point: Iterate, pulls: Floats, last: WorkingSet | None
    ) -> Simplex:
        """One at these slopes and the point's ties. The ``last`` set proved too small."""
        width = costs.tableau_width(self.problem.rows.n, int(np.count_nonzero(slopes)))
        if last is not None:
            width = max(width, min(int(_GROWTH * len(last.groups)), _MOST_GROWTH * width))
        if width < len(slopes):
            strongest = np.argpartition(np.where(slopes != 0, -np.inf, -pulls), width)[:width]
            sub = self._on(np.sort(strongest), last)
        else:
            sub = self._on_all
        point.b = sub.restrict(slopes)
        with threads_for(sub.X.size):
            return Simplex(sub, point, self.responses.at_zero)

    def _on(self, groups: Indices, last: WorkingSet | None) -> Subproblem:
        columns, y = WorkingSet(self.problem, groups, last), self.responses.y
        return Subproblem(self.problem, y, self.penalty, columns, Sorter(len(y)))

    @cached_property
    def _on_all(self) -> Subproblem:
        return self._on(np.arange(len(self.problem.columns)), None)

    def _pulls(self, sub: Subproblem, z: Floats) -> Floats:
        """Every column's at alpha 1. X is read only if the tableau lacks some."""
        if sub.width == len(self.problem.columns):
            return sub.norm.dual_lengths(sub.correlate(z))
        return self.problem.pulls(z, self.problem.norm)

    def _in_users_units(self, slopes: Floats) -> tuple[Floats, Floats]:
        slopes = self.responses.unit * slopes
        return slopes, self.problem.norm.weights * np.abs(slopes)

    def _found(
        self,
        alpha: float,
        options: Options,
        sub: Subproblem,
        found: Found,
        proof: Proof,
        work: Work,
    ) -> Visit | None:
        def kkt(s: Floats) -> float:
            penalty = self.penalty.on(*self.problem.norm.restricted(sub.groups))
            slopes, pull = found.slopes[sub.groups], sub.correlate(proof.z) * sub.divisors
            return kkt_residual(sub.loss, s, proof.z, penalty, alpha, slopes, pull)

        return self.certified(alpha, options, found, proof, work, kkt)
