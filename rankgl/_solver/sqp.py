"""One fit on some groups of a wide table, by sequential quadratic programming (SQP) on the dual.

The dual has only n variables, and a smooth constraint for each group. With the columns divided by
their weights, a group's slopes are ``-multiplier * X_l'z``. So a point is z and the multipliers,
however many columns there are.

A sweep over the columns gives a point's exact pulls and residuals. The constraints are then made
linear, their curvature goes into a Hessian, and ADMM takes some steps on that quadratic program
without reading X. Nothing forces this to converge: it needs a good start, as a path gives.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._objective.loss import RankLoss
from .._objective.sorter import Sorter
from .._sqp import QuadraticProgram
from .._support.blas import dot, times
from .._support.types import Floats, Singles
from . import costs
from .certificate import best_shrinkage, traded
from .group_store import Stored
from .hessian import Hessian, Metric

# The Hessian is made anew once it is likely to be off by this share.
_STALE = 0.4
# Each time that a program proves to be off by this share, it is made anew, and the share above is
# divided by this.
_DRIFTED, _STRICTER = 0.2, 3.0
# Collinear normals make a singular program. This share of the diagonal keeps its steps finite.
_DAMPING = 1e-5


@dataclass
class DualPoint:
    """z and every group's multiplier. ADMM's ``s`` is the loss's prox of ``s + step * scores``."""

    z: Floats
    multipliers: Floats
    s: Floats
    scores: Floats
    step: float  # the one that would suit, which is near that of the metric
    metric: Metric | None


class Sqp:
    """Iterates on the ``stored`` groups, under the penalty of ``_small``.

    The current ``slopes`` have these group ``lengths`` and ``residuals``, this ``penalty`` and this
    ``objective``. ``steps`` counts those of ADMM.
    """

    def __init__(
        self,
        loss: RankLoss,
        y: Floats,
        alpha: float,
        ridges: Floats,
        stored: Stored,
        hessian: Hessian,
        point: DualPoint,
    ) -> None:
        self._loss, self._y, self._alpha, self._ridges = loss, y, alpha, ridges[stored.groups]
        self.stored, self._hessian, self._point = stored, hessian, point
        self.multipliers = point.multipliers[stored.groups]
        self._normals = np.empty((len(y), len(stored.groups)), order="F")
        self._prox = loss.kernel(Sorter(len(y)))
        self._program: QuadraticProgram | None = None
        shape = len(y), int(stored.starts[-1]), len(stored.groups)
        self._burst, self._price = costs.sqp_burst(*shape), costs.sqp_round(*shape)
        self.steps = 0
        self._enough = np.inf
        self._stale = _STALE
        self._look()

    def _look(self) -> None:
        """Sweep the columns, to learn what the point is worth."""
        point = self._point
        point.z = self._loss.rows.centre(point.z)
        self._products, self._pulls = self.stored.sweep(point.z, self._normals)
        self.residuals = -times(self._normals, self.multipliers) - self._y
        self.lengths = self.multipliers * self._pulls
        terms = self._ridges * self.lengths
        self.penalty = self._alpha * (float(self.lengths.sum()) + dot(terms, terms) / 2)
        self.objective = self._loss.value(self.residuals) + self.penalty

    @property
    def mismatch(self) -> float:
        """The share of the objective by which the scores miss the loss: about the least gap."""
        return 1 - (dot(self._point.scores, self.residuals) + self.penalty) / self.objective

    @property
    def slopes(self) -> Floats:
        """Those of the stored columns. Inactive groups have exact zeros."""
        return np.repeat(-self.multipliers, self.stored.sizes) * self._products + 0.0

    def settle(self, enough: float, budget: float) -> Floats | None:
        """z after a burst or more, once the mismatch is this small. None if over the budget."""
        while self.steps * self._price < budget * self._burst and self.objective < np.inf:
            self._advance()
            if self.mismatch <= enough:
                return self._point.z
        return None

    def prove(self, tol: float, budget: float) -> Floats | None:
        """A z that is likely to prove this gap. Each further call goes on to a better one."""
        z = self._dual_point(tol) if self._enough == np.inf and self.mismatch <= tol else None
        while z is None and self.settle(min(tol, self._enough), budget) is not None:
            z = self._dual_point(tol)
        self._enough = max(self.mismatch, tol / 100) / 2
        return z

    def _advance(self) -> None:
        """Take a burst of ADMM steps, and look again."""
        point = self._point
        if self._program and self._program.error(self.residuals) > _DRIFTED:
            self._program, self._stale = None, self._stale / _STRICTER
        self._program = self._program or self._new_program()
        assert point.metric is not None
        before = point.s + point.metric.step * point.scores
        self._program.advance(
            self._burst,
            self._alpha,
            self._ridges,
            self._pulls,
            self.residuals,
            point.z,
            self.multipliers,
            before,
            point.s,
        )
        point.scores = (before - point.s) / point.metric.step
        point.multipliers[self.stored.groups] = self.multipliers
        self.steps += self._burst
        self._look()

    def _dual_point(self, tol: float) -> Floats | None:
        """A z that is likely to prove this gap: the iterate, or the scores, perhaps repaired.

        The iterate all but meets the groups' constraints, and the scores meet those of the loss.
        """
        z, scores = self._point.z, self._loss.rows.centre(self._point.scores)
        if self._proves(z, self._pulls, tol):
            return z
        pulls = self._pulls_near(scores)
        if self._proves(scores, pulls, tol):
            return scores
        bound = np.flatnonzero((self.multipliers > 0) | (pulls > self._alpha))
        surplus = (pulls - self._alpha * (1 + self._ridges**2 * self.lengths)) * self._pulls
        normals = self._normals.T.take(bound, axis=0).T
        moved = traded(self._loss, scores, normals, surplus[bound], 2 * tol)
        if moved is None or not self._proves(moved, self._pulls_near(moved), tol):
            return None
        return moved

    def _pulls_near(self, z: Floats) -> Floats:
        """Those of a z that is close to the iterate, to first order."""
        pulls: Floats = times(self._normals.T, z) / self._pulls
        return pulls

    def _proves(self, z: Floats, pulls: Floats, tol: float) -> bool:
        dual = dual_bound(self._loss, self._y, z, pulls / self._alpha, self._alpha, self._ridges)[0]
        return self.objective - dual <= tol * self.objective

    def _new_program(self) -> QuadraticProgram:
        """One with the current normals, and with a new metric if the last is stale."""
        point, last, groups = self._point, self._point.metric, self.stored.groups
        lengths = np.sqrt(np.einsum("ij,ij->j", self._normals, self._normals))
        units = (self._normals / lengths).astype(np.float32)
        metric = last or Metric.of(point.multipliers, point.step)
        whitened = self._whitened(metric, units)
        if metric is last:
            rates, shares = np.zeros((2, len(point.multipliers)))
            own = np.einsum("ij,ij->j", whitened, whitened) * (lengths / self._pulls) ** 2
            rates[groups], shares[groups] = own / last.step, self.stored.sizes / len(self._y)
            metric = last.reviewed(point.multipliers, point.step, rates, shares, self._stale)
            whitened = whitened if metric is last else self._whitened(metric, units)
        point.metric = metric
        schur = blas.ssyrk(1.0, whitened, trans=True)
        schur += np.triu(schur, 1).T
        bends = metric.step * (self._ridges * self._pulls / lengths) ** 2
        np.fill_diagonal(
            schur, schur.diagonal() * (1 + _DAMPING) + bends * np.maximum(self._pulls, self._alpha)
        )
        factor = self._hessian.factor(metric)
        return QuadraticProgram(self._prox, metric.step, factor, whitened, lengths, schur)

    def _whitened(self, metric: Metric, units: Singles) -> Singles:
        return np.asarray(blas.strsm(1.0, self._hessian.factor(metric), units, lower=True))


def dual_bound(
    loss: RankLoss, y: Floats, z: Floats, pulls: Floats, alpha: float, ridges: Floats
) -> tuple[float, float, float]:
    """The lower bound that a centred z with these pulls proves, its divisor, and the conjugate."""
    gain, stiffness = -dot(y, z), np.sqrt(alpha) / ridges if ridges.any() else None
    excess, conjugate = best_shrinkage(gain, max(loss.dual_norm(z), 1.0), pulls, stiffness)
    return gain / excess - conjugate, excess, conjugate
