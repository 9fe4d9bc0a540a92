"""A reconstruction of PPMM (Tang, Wang and Jiang, 2023), whose code is not public.

It follows the outline that Lin, Shi, Xiao and Zhang give, for a convex penalty: a proximal point
method on the primal, a proximal point method on the dual of each of its steps, and semismooth
Newton inside that. The kernels, the Newton method and the certificate are rankgl's, so it differs
from PALM in its loops and step rules alone. `rankgl._solver.paper` defines s, b and z.

The step rules are ours. They won a search, one constant at a time, for the least time on a few
smaller lassos of the paper's designs and of the KEEL sets.
"""

import numpy as np

from rankgl._fitting.training import Recipe
from rankgl._objective.robust import spread
from rankgl._solver.certificate._bounds import ANY_ROWS
from rankgl._solver.certificate.clipping import clippings
from rankgl._solver.columns import Columns
from rankgl._solver.method import Iterate
from rankgl._solver.paper.newton import Ending, InnerProblem, Steps
from rankgl._solver.subproblem import Subproblem
from rankgl._support.blas import dot
from rankgl._support.types import Floats

# The first steps on s and b and the first weight on z, in units of the spread of y.
_FIRST = Steps(sigma_s=0.3, sigma_b=1.0, eps=3.0)
# The step on b grows in each outer iteration, and that on z after few enough Newton steps.
_GROWTH_B, _GROWTH_Z, _FEW_STEPS = 1.7, 1.5, 5
# The step on s is too short, and grows, if this many outer steps have not halved the moves of s.
_GROWTH_S, _CREEPING = 2.0, 4
_MAX_STEP_S, _MAX_STEP_B, _MIN_EPS = 1e3, 1e6, 1e-4
# An outer step is solved once its own duality gap is this share of its squared length, or of the
# whole problem's gap.
_SHARE_OF_STEP, _SHARE_OF_GAP = 0.4, 0.1
_MAX_MIDDLE, _MAX_OUTER = 20, 200


def ppmm(X: Floats, y: Floats, alpha: float, tol: float) -> tuple[Floats, Floats]:
    """The rank lasso's coefficients and a dual point, at a proven relative gap of ``tol``."""
    problem = Recipe("l1").problem(X)
    *_, response = clippings(y, problem.loss)  # the last is y itself
    every_column = Columns(problem, np.arange(X.shape[1]))
    sub = Subproblem(problem, response, problem.penalty(1, y), every_column)
    bounds, method = sub.bounds, _ProximalSteps(sub, sub.loss.subgradient(-sub.y))
    bounds.restart(alpha)
    bounds.offer_primal(b := np.zeros(sub.width))
    bounds.offer_dual(method.z)
    for _ in range(_MAX_OUTER):
        if bounds.gap <= tol:
            break
        before = bounds.latest_primal.objective
        b, z = method.step(b, bounds.primal.objective - bounds.dual.value)
        bounds.offer_primal(b)
        bounds.offer_dual(z)
        if abs(before - bounds.latest_primal.objective) < 100 * tol * before:
            bounds.repair(ANY_ROWS)
    coef = response.unit * problem.to_user(sub.extend(bounds.primal.b))
    return coef, bounds.dual.z / bounds.dual.divisor


class _ProximalSteps:
    """The outer loop's steps, each solved through its dual by the middle loop."""

    def __init__(self, sub: Subproblem, z: Floats) -> None:
        self._sub, self.z = sub, z
        self._unit = spread(sub.y, sub.rows) or float(np.ptp(sub.y))
        self._step_s, self._step_b, self._eps = _FIRST
        self._moves = [np.inf] * _CREEPING

    def step(self, centre: Floats, gap: float) -> tuple[Floats, Floats]:
        """The proximal point of ``centre``, and a subgradient of the loss near it."""
        sub, row_unit = self._sub, self._sub.n * self._unit
        sigma_s, residuals = self._step_s * row_unit, sub.times(centre) - sub.y

        def lagrangian(s: Floats) -> float:
            move = sub.rows.centre(s - residuals)
            return sub.loss.value(s) + dot(move, move) / (2 * sigma_s) - dot(self.z, s)

        for _ in range(_MAX_MIDDLE):
            steps = Steps(sigma_s, self._step_b * self._unit, self._eps * row_unit)
            inner = InnerProblem(sub, Iterate(residuals, centre, self.z, row_unit), steps)
            trial, count, ending = inner.minimize("auto")
            self.z = self.z + trial.shift
            if count < _FEW_STEPS:
                self._eps = max(self._eps / _GROWTH_Z, _MIN_EPS)
            elif ending is Ending.OUT_OF_STEPS:
                self._eps *= 2
            allowed = max(_SHARE_OF_STEP * sum(inner.moves(trial)[:2]), _SHARE_OF_GAP * gap)
            if lagrangian(sub.times(trial.b) - sub.y) - lagrangian(trial.s) <= allowed:
                break
        self._moves.append(np.sqrt(inner.moves(trial)[0] / sigma_s))
        if self._moves[-1] > self._moves[-1 - _CREEPING] / 2:
            self._step_s = min(self._step_s * _GROWTH_S, _MAX_STEP_S)
        self._step_b = min(self._step_b * _GROWTH_B, _MAX_STEP_B)
        return trial.b, self.z + (residuals - trial.s) / sigma_s
