"""The next alpha of a wide path that has no simplex method, by ``sqp`` on the likely groups.

Where it proves no gap within its budget, a whole solve follows.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError

from .._objective.problem import Problem
from .._support.blas import dot
from .._support.types import Floats, Indices, Mask
from ..result import Iteration
from . import costs
from .group_store import GroupStore
from .hessian import Hessian, Metric
from .options import Options
from .plain_path import Found, PlainPath
from .run import kkt_residual
from .sqp import DualPoint, Sqp, dual_bound
from .trail import Visit, reach_to

# A group is swept if its pull may be this close to 1. Its forecast is taken to be off by as much as
# it moves, up to this.
_NEAR, _MOST_DOUBT = 0.995, 0.03
# As many groups may join at once as are swept already, or else this many.
_NEWCOMERS = 10
# ADMM's step lies within these multiples of the objective, in the units of s over those of z.
_LEAST_STEP, _MOST_STEP = 0.1, 10.0
# It gives up at this multiple of what a whole solve is expected to cost.
_PATIENCE = 2
DEBUG = []


class WidePath(PlainPath):
    """The groups in use and their Hessian, in the solver's units. It serves any number of legs."""

    def __init__(self, problem: Problem, y: Floats) -> None:
        super().__init__(problem, y)
        self.store = GroupStore(problem)
        self._hessian = Hessian(self.store)

    def visit(self, alpha: float, options: Options, visits: Sequence[Visit]) -> Visit | None:
        """The fit after these, if it is certified."""
        if not (visits and self.may_try(alpha, visits)):
            return None
        # A start that is too far off may diverge. Then nothing is certified, and nothing is lost.
        with np.errstate(all="ignore"), suppress(LinAlgError):
            return self._solve(alpha, options, *self._forecast(alpha, visits))
        return None

    def _forecast(self, alpha: float, visits: Sequence[Visit]) -> tuple[DualPoint, Mask]:
        """The last two solutions carried on along a line, and the groups that are worth a sweep."""
        loss, reach = self.problem.loss, reach_to(alpha, visits)
        earlier, last = visits[0], visits[-1]
        (z0, s0), (z, s) = self._vectors(earlier), self._vectors(last)
        lengths = np.maximum(last.lengths + reach * (last.lengths - earlier.lengths), 0)
        lengths *= last.active / self.responses.unit
        multipliers = lengths / (alpha * (1 + self.ridges**2 * lengths))
        # The best step is the distance that s has to go over that of z, as they last moved.
        ds, dz = loss.rows.centre(s - s0), z - z0
        objective = (last.result.primal_objective - self.responses.offset) / self.responses.unit
        usual = len(z) * objective / loss.score_size**2
        ratio = np.sqrt(dot(ds, ds) / dot(dz, dz)) if dz.any() else usual
        step = float(min(max(ratio, _LEAST_STEP * usual), _MOST_STEP * usual))
        metric = last.metric if isinstance(last.metric, Metric) else None
        z, own = z + reach * dz, metric.step if metric else step
        before = s + reach * ds + own * z
        s = loss.prox(before, own)[0]
        rise = reach * (last.pulls - earlier.pulls) if reach else last.pulls * (last.alpha / alpha - 1)
        likely = _joined(last.active, last.pulls + rise + np.minimum(np.abs(rise), _MOST_DOUBT))
        return DualPoint(z, multipliers, s, (before - s) / own, step, metric), likely

    def _vectors(self, visit: Visit) -> tuple[Floats, Floats]:
        """A fit's z and residuals."""
        rows, responses = self.problem.rows, self.responses
        fitted = rows.centre(rows.select(visit.fitted) * rows.root) / responses.unit
        return rows.lower(visit.result.dual_coef), fitted - responses.y

    def _solve(self, alpha: float, options: Options, point: DualPoint, swept: Mask) -> Visit | None:
        problem, y, loss = self.problem, self.responses.y, self.problem.loss
        history: list[Iteration] = []
        passes, spent, enough = 0, 0.0, options.tol
        while swept.any() and len(history) < options.max_iter:
            stored = self.store.holding(np.flatnonzero(swept))
            solver = Sqp(loss, y, alpha, self.ridges, stored, self._hessian, point)
            shape = len(y), int(stored.starts[-1]), len(stored.groups)
            steps = 0
            while True:
                steps += solver.advance()
                spent += costs.sqp_round(*shape)
                if not (solver.objective < np.inf and spent < _PATIENCE * costs.whole_solve(*shape[:2])):
                    DEBUG.append(('fail', alpha, steps, solver.objective))
                    return None
                if solver.mismatch > enough or (z := solver.dual_point(options.tol)) is None:
                    continue
                pulls, passes = problem.pulls(z, problem.norm) / alpha, passes + 1
                dual, excess, conjugate = dual_bound(loss, y, z, pulls, alpha, self.ridges)
                if (proven := solver.objective - dual <= options.tol * solver.objective) or (pulls[~swept] > 1).any():
                    break
                enough = solver.mismatch / 2
            if proven:
                return self._found(alpha, options, solver, point, z / excess, pulls / excess, conjugate, steps, passes)
            swept = _joined(swept, pulls)
        return None

    def _found(self, alpha, options, solver, point, z, pulls, conjugate, steps, passes):
        stored, unit = solver.stored, self.responses.unit
        norm, positions = self.problem.norm.restricted(stored.groups)
        slopes = np.zeros(len(self.problem.columns))
        slopes[positions] = own = solver.products * np.repeat(-unit * solver.multipliers, stored.sizes) / norm.weights + 0.0
        lengths = np.zeros(len(pulls))
        lengths[stored.groups] = unit * solver.lengths
        found = Found(slopes, lengths, solver.residuals, solver.objective, solver.penalty, z, pulls, conjugate)
        def kkt(s):
            from .._sqp import sweep
            pull = sweep(stored.X, stored.firsts, stored.starts, z, solver._normals)[0] * norm.weights
            return kkt_residual(self.problem.loss, s, z, self.penalty.on(norm, stored.groups), alpha, own, pull)
        return self.certified(alpha, options, found, kkt, steps, len(positions), passes, point.metric)


def _joined(groups: Mask, pulls: Floats) -> Mask:
    """These groups, and the strongest of the others that come near to entering."""
    near, room = np.flatnonzero(~groups & (pulls > _NEAR)), max(int(groups.sum()), _NEWCOMERS)
    joined = groups.copy()
    joined[near[np.argsort(-pulls[near], kind="stable")[:room]]] = True
    return joined
