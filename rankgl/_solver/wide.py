"""The next alpha of a wide path that has no simplex method, by ``sqp`` on the likely groups.

Where it proves no gap within its budget, a whole solve follows.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError

from .._objective.centred import TALL
from .._objective.problem import Problem
from .._support.blas import dot
from .._support.types import Floats, Mask
from . import costs
from .group_store import GroupStore
from .hessian import Hessian, Metric
from .options import Options
from .outliers import Responses
from .plain_path import Found, PlainPath, Proof, Work
from .run import kkt_residual
from .sqp import DualPoint, Sqp, dual_bound
from .trail import Visit, reach_to

# A group is swept once its pull is above this.
_NEAR = 0.97
# As many groups may join at once as are swept already, or else this many.
_NEWCOMERS = 10
# While others wait to join, X is checked again once the mismatch is down to this.
_ROUGH = 1e-2
# ADMM's step lies within these multiples of the objective, in the units of s over those of z.
_LEAST_STEP, _MOST_STEP = 0.1, 10.0
# SQP has a constraint for each group, so it saves nothing unless their mean size is this or more.
_LEAST_SIZE = 1.5
# It gives up at this multiple of what a whole solve is expected to cost.
_PATIENCE = 3


def is_wide(problem: Problem) -> bool:
    """Whether this plain path has more columns than rows, and a matrix of rows by rows is cheap."""
    return not problem.norm.is_lasso and problem.rows.n < min(len(problem.columns), TALL)


def sqp_pays(problem: Problem, groups: Mask) -> bool:
    """Whether a fit on these groups is expected to cost less by SQP than by a whole solve."""
    n, width, count = _shape(problem, groups)
    cheaper = costs.sqp_fit(n, width, count) <= costs.fit_on_path(n, width)
    return cheaper and width >= _LEAST_SIZE * count


def _shape(problem: Problem, groups: Mask) -> tuple[int, int, int]:
    sizes = problem.norm.sizes[groups]
    return problem.rows.n, int(sizes.sum()), len(sizes)


class WidePath(PlainPath):
    """The groups in use and their Hessian, in the solver's units. It serves any number of legs."""

    def __init__(
        self, problem: Problem, y: Floats, responses: Responses, store: GroupStore
    ) -> None:
        super().__init__(problem, y, responses)
        self._store, self._hessian = store, Hessian(store)

    def visit(self, alpha: float, options: Options, visits: Sequence[Visit]) -> Visit | None:
        """The fit after these, if it is certified."""
        if not (visits and sqp_pays(self.problem, visits[-1].active)):
            return None
        # From too far off it may diverge. Then nothing is certified, and a whole solve follows.
        with np.errstate(all="ignore"), suppress(LinAlgError):
            return self._solve(alpha, options, *self._forecast(alpha, visits))
        return None

    def _forecast(self, alpha: float, visits: Sequence[Visit]) -> tuple[DualPoint, Floats]:
        """The last two fits carried on along a line, and the pulls: infinite if a group is in."""
        loss, reach, unit = self.problem.loss, reach_to(alpha, visits), self.responses.unit
        earlier, last = visits[0], visits[-1]
        (z0, s0), (z, s) = self._vectors(earlier), self._vectors(last)
        dz, ds = z - z0, loss.rows.centre(s - s0)
        lengths = np.maximum(last.lengths + reach * (last.lengths - earlier.lengths), 0) / unit
        multipliers = last.active * lengths / (alpha * (1 + self.ridges**2 * lengths))
        metric = last.metric if isinstance(last.metric, Metric) else None
        z, step = z + reach * dz, self._step_for(ds, dz, last)
        own = metric.step if metric else step
        before = s + reach * ds + own * z
        s = loss.prox(before, own)[0]
        point = DualPoint(z, multipliers, s, (before - s) / own, step, metric)
        pulls = last.pulls * (last.alpha / alpha)
        if reach:  # past the line's end, z is scaled so as to keep the pulls where they are
            point.z *= alpha / (last.alpha - reach * (earlier.alpha - last.alpha))
            pulls = last.pulls + reach * (last.pulls - earlier.pulls)
        return point, np.where(last.active, np.inf, pulls)

    def _step_for(self, ds: Floats, dz: Floats, last: Visit) -> float:
        """ADMM's best step is the distance that s has to go over that of z, as they last moved."""
        objective = (last.result.primal_objective - self.responses.offset) / self.responses.unit
        usual = len(ds) * objective / self.problem.loss.score_size**2
        ratio = np.sqrt(dot(ds, ds) / dot(dz, dz)) if dz.any() else usual
        return float(min(max(ratio, _LEAST_STEP * usual), _MOST_STEP * usual))

    def _vectors(self, visit: Visit) -> tuple[Floats, Floats]:
        """A fit's z and residuals."""
        rows, responses = self.problem.rows, self.responses
        fitted = rows.centre(rows.select(visit.fitted) * rows.root) / responses.unit
        return rows.lower(visit.result.dual_coef), fitted - responses.y

    def _solve(
        self, alpha: float, options: Options, point: DualPoint, pulls: Floats
    ) -> Visit | None:
        """Rounds of SQP, after each of which a pass over X proves the gap or names more groups."""
        problem, y, loss, tol = self.problem, self.responses.y, self.problem.loss, options.tol
        swept, solver, steps = pulls == np.inf, None, 0
        for passes in range(1, options.max_iter + 1):
            if solver is None or _waiting(swept, pulls):
                swept = _joined(swept, pulls)
                if not (swept.any() and sqp_pays(problem, swept)):
                    return None
                stored = self._store.holding(np.flatnonzero(swept))
                solver = Sqp(loss, y, alpha, self.ridges, stored, self._hessian, point)
            budget = _PATIENCE * costs.fit_on_path(*_shape(problem, swept)[:2])
            rough, steps = _waiting(swept, pulls), steps - solver.steps
            z = solver.settle(max(tol, _ROUGH), budget) if rough else solver.prove(tol, budget)
            if z is None:
                return None
            products, own = solver.stored.sweep(z)
            pulls, steps = self._idle_pulls(z, alpha, swept), steps + solver.steps
            pulls[swept] = own / alpha
            dual, excess, conjugate = dual_bound(loss, y, z, pulls, alpha, self.ridges)
            if solver.objective - dual <= tol * solver.objective:
                proof = Proof(z / excess, pulls / excess, conjugate)
                work = Work("admm", steps, len(products), passes, point.metric)
                return self._found(alpha, options, solver, proof, products / excess, work)
        return None

    def _idle_pulls(self, z: Floats, alpha: float, swept: Mask) -> Floats:
        """The pulls of the groups that are not swept, or bounds on them if none is over 1."""
        problem = self.problem
        if swept.all():
            return np.empty(len(swept))
        if (bounds := problem.design.product_bounds(problem.rows.lift(z))) is not None:
            pulls = problem.norm.dual_lengths(bounds[problem.columns]) / alpha
            if not _waiting(swept, pulls):
                return pulls
        return problem.pulls(z, problem.norm) / alpha

    def _found(
        self, alpha: float, options: Options, solver: Sqp, proof: Proof, pull: Floats, work: Work
    ) -> Visit | None:
        """The solver's point in the user's units. ``pull`` is ``X'z`` on its columns."""
        groups, unit = solver.stored.groups, self.responses.unit
        norm, positions = self.problem.norm.restricted(groups)
        slopes, lengths = np.zeros(len(self.problem.columns)), np.zeros(len(self.ridges))
        slopes[positions] = own = unit * solver.slopes / norm.weights
        lengths[groups] = unit * solver.lengths

        def kkt(s: Floats) -> float:
            loss, penalty = self.problem.loss, self.penalty.on(norm, groups)
            return kkt_residual(loss, s, proof.z, penalty, alpha, own, pull * norm.weights)

        found = Found(slopes, lengths, solver.residuals, solver.objective, solver.penalty)
        return self.certified(alpha, options, found, proof, work, kkt)


def _waiting(swept: Mask, pulls: Floats) -> bool:
    """Whether a group that is not swept would enter."""
    return bool((pulls[~swept] > 1).any())


def _joined(groups: Mask, pulls: Floats) -> Mask:
    """These groups, and the strongest of the others that come near to entering."""
    near, room = np.flatnonzero(~groups & (pulls > _NEAR)), max(int(groups.sum()), _NEWCOMERS)
    joined = groups.copy()
    joined[near[np.argsort(-pulls[near], kind="stable")[:room]]] = True
    return joined
