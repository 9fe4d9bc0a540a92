"""Sequential quadratic programming (SQP) on the dual, for the wide working sets of a path.

The dual has only n variables, and a smooth constraint for each group. A group's slopes are
``-multiplier * X_l'z / w_l^2``. So a point is z and the multipliers, however wide X is.

A sweep over the columns gives a point's exact dual norms and residuals. The constraints are then
made linear, their curvature goes into a Hessian, and ADMM takes some steps on that quadratic
program without reading X. Nothing forces this to converge: it needs a good start, as a path gives.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, blas

from ...._objective.norm import GroupNorm
from ...._support.blas import dot, times
from ...._support.types import Floats, Singles
from ... import costs
from ...certificate._bounds import transfer
from ...method import Iterate, Method, Support, Work
from ...subproblem import Subproblem
from ..admm._steps import LossProx, Splitting
from ._program import QuadraticProgram, sweep
from .hessian import Hessian, Metric

# The Hessian is made anew once it is likely to be off by this share.
_STALE = 0.4
# Each time that a program proves to be off by this share, it is made anew, and the share above is
# divided by this.
_DRIFTED, _STRICTER = 0.2, 3.0
# Collinear normals make a singular program. This share of the diagonal keeps its steps finite.
_DAMPING = 1e-5
# A group of constant columns has this length in place of 0.
_LEAST = 1e-30
# ADMM's step lies within this factor of the objective, in the units of s over those of z.
_STEP_RANGE = 10.0
# It is over-relaxed by this factor.
_RELAXATION = 1.6
# On the few hundred rows that it serves, a factorization does this many flops for each entry.
_FLOPS_PER_ENTRY = 8


class Sqp(Method):
    """``metric`` is the last one that it used, which a path carries from fit to fit."""

    name, support = "sqp", Support({"groups", "ridge"}, norms=(GroupNorm,))

    def __init__(self) -> None:
        self.metric: Metric | None = None
        self._hessian = Hessian()

    @staticmethod
    def fit_price(n: int, width: int, groups: int) -> float:
        """A typical fit: some rounds, a program, and a share of a Hessian with its factor."""
        program = n * groups * (n + 2 * groups) + 2 * groups**3
        flops = 1.5 * program + n**2 * (width + n / 2) / 6
        return 5 * _round_of(n, width, groups)[1] + flops / _FLOPS_PER_ENTRY + 100 * costs.CALLS

    def start(self, sub: Subproblem, point: Iterate) -> None:
        self._sub, self._point, self.stalled, self._stale = sub, point, False, _STALE
        lengths, ridges = sub.norm.lengths(point.b), sub.penalty.ridges
        self._ridges = np.zeros(len(lengths)) if ridges is None else ridges
        self._multipliers = lengths / (sub.alpha * (1 + self._ridges**2 * lengths))
        usual = sub.n * (sub.loss.value(point.s) + sub.alpha * sub.penalty.value(point.b))
        usual /= sub.loss.score_size**2
        point.step = min(max(point.step, usual / _STEP_RANGE), usual * _STEP_RANGE)
        self._step = self.metric.step if self.metric else point.step
        self._z, self._s, before = point.z, np.empty(sub.n), point.s + self._step * point.z
        sub.bounds.loss.prox(before, self._step, self._s)
        self._scores = (before - self._s) / self._step
        self._normals, self._directions = np.empty((len(lengths), sub.n)).T, np.empty(sub.width)
        self._program: QuadraticProgram | None = None
        self._enough = np.inf
        with np.errstate(all="ignore"):
            self._sweep()

    def advance(self, target: float, budget: float) -> Work:
        sub, point, steps, cost = self._sub, self._point, 0, 0.0
        # From too far off it may diverge, and then it has stalled.
        with np.errstate(all="ignore"), suppress(LinAlgError):
            while self._mismatch < np.inf and cost < budget:
                if self._mismatch <= min(target, self._enough) and self._offer(target):
                    point.s, point.b, point.z = self._s, sub.bounds.latest_primal.b.copy(), self._z
                    return Work(steps, cost)
                burst, price = _round_of(sub.n, sub.width, len(sub.groups))
                self._take_steps(burst)
                steps, cost = steps + burst, cost + price
        self.stalled = True
        sub.bounds.offer_primal(point.b)
        return Work(steps, cost)

    def _sweep(self) -> None:
        """Learn the point's dual norms and residuals, and the least gap that it could prove."""
        sub, norm = self._sub, self._sub.norm
        self._z = sub.rows.centre(self._z)
        found = sweep(sub.X, norm.weights, norm.starts, self._z, self._normals, self._directions)
        self._dual_norms = np.maximum(found, _LEAST)
        self._residuals = -times(self._normals, self._multipliers) - sub.y
        lengths = self._multipliers * self._dual_norms
        terms, loss = self._ridges * lengths, sub.bounds.loss.value(self._residuals)
        objective = loss + sub.alpha * (lengths.sum() + dot(terms, terms) / 2)
        self._mismatch = (loss - dot(self._scores, self._residuals)) / objective

    def _take_steps(self, count: int) -> None:
        """A burst of ADMM steps on the program, and then a sweep."""
        sub, residuals = self._sub, self._residuals
        program = self._program = self._program or self._new_program()
        before, prox = self._s + self._step * self._scores, LossProx(sub.bounds.loss, self._step)
        program.centre(sub.alpha, self._ridges, self._dual_norms, self._multipliers)
        origin = residuals - self._step * self._z
        Splitting(program, prox, before, self._s, origin, residuals, _RELAXATION).run(count)
        program.update(self._z, self._multipliers)
        self._scores = (before - self._s) / self._step
        self._sweep()
        if program.error(self._residuals - residuals) > _DRIFTED:
            self._program, self._stale = None, self._stale / _STRICTER

    def _offer(self, target: float) -> bool:
        """Offer the point to the bounds. Returns whether it proved the gap.

        z all but meets the groups' constraints, and the scores meet those of the loss.
        """
        sub, bounds = self._sub, self._sub.bounds
        self._enough = max(self._mismatch, target / 100) / 2
        bounds.offer_primal(np.repeat(-self._multipliers, sub.norm.sizes) * self._directions + 0.0)
        feasible = bounds.loss.dual_norm(self._z) <= 1 + target / 2
        bounds.offer_dual(self._z if feasible else self._repaired(target))
        return bounds.gap <= target

    def _repaired(self, target: float) -> Floats:
        """The scores, moved onto the constraints as the last sweep linearized them."""
        sub, z, norms = self._sub, self._sub.rows.centre(self._scores), self._dual_norms
        limits = sub.alpha * (1 + self._ridges**2 * self._multipliers * norms)
        surplus = times(self._normals.T, z) - limits * norms
        if 0 < len(bound := np.flatnonzero((self._multipliers > 0) | (surplus > 0))) < sub.n:
            transfer(sub.bounds.loss, z, self._normals.T[bound].T, surplus[bound], 2 * target)
        return z

    def _new_program(self) -> QuadraticProgram:
        """One with the current normals, and with a new metric if the last is stale."""
        sub, last, step, norms = self._sub, self.metric, self._point.step, self._dual_norms
        multipliers, rates, shares = np.zeros((3, sub.whole_groups))
        multipliers[sub.groups] = self._multipliers
        lengths = np.sqrt(np.einsum("ij,ij->j", self._normals, self._normals) + _LEAST**2)
        units = (self._normals / lengths).astype(np.float32)
        metric = last or Metric.of(multipliers, step)
        factor, whitened = self._whitened(metric, units)
        if last:
            squares = np.einsum("ij,ij->j", whitened, whitened) * (lengths / norms) ** 2
            rates[sub.groups], shares[sub.groups] = squares / last.step, sub.norm.sizes / sub.n
            if (metric := last.reviewed(multipliers, step, rates, shares, self._stale)) is not last:
                factor, whitened = self._whitened(metric, units)
        self.metric, self._step = metric, metric.step
        schur = blas.ssyrk(1.0, whitened, trans=True)
        schur += np.triu(schur, 1).T
        bends = metric.step * (self._ridges * norms / lengths) ** 2 * np.maximum(norms, sub.alpha)
        np.fill_diagonal(schur, schur.diagonal() * (1 + _DAMPING) + bends + _LEAST)
        return QuadraticProgram(metric.step, factor, whitened, lengths, schur)

    def _whitened(self, metric: Metric, units: Singles) -> tuple[Singles, Singles]:
        factor = self._hessian.factor(self._sub, metric)
        return factor, blas.strsm(1.0, factor, units, lower=True)


def _round_of(n: int, width: int, groups: int) -> tuple[int, float]:
    """The ADMM steps between two sweeps, for about half a sweep's price, and the price of both."""
    one_sweep = 3 * n * width + 4 * n * groups + 5 * costs.CALLS
    one_step = n**2 + 2 * n * groups + 3 * groups**2 + costs.PER_ROW * n
    burst = max(5, min(int(one_sweep / one_step / 2), 12))
    return burst, one_sweep + burst * one_step
