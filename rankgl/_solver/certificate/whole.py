"""The certificate of the whole problem: the only code that may call a fit optimal."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dscal, idamax

from ..._objective.penalty import Penalty
from ..._objective.problem import Problem
from ..._objective.sorter import Sorter
from ..._support.blas import dot
from ..._support.types import Floats, Indices
from ..subproblem import Subproblem
from ._bounds import best_divisor, relative_gap
from .clipping import ClippedResponse


class PrimalPoint(NamedTuple):
    """Coefficients, ``X b - y``, and the objective with the penalty's part in it.

    ``terms`` is the size of what cancels in ``X b``, which sets the objective's rounding error.
    """

    b: Floats
    residuals: Floats
    objective: float
    penalty: float
    terms: float
    groups: Indices | None = None  # of the working set that it came from


class DualPoint(NamedTuple):
    """A feasible z, each group's dual norm of ``X'z`` over alpha, and the lower bound."""

    z: Floats
    dual_norms: Floats
    value: float
    groups: Indices | None = None  # of the working set that it came from
    gradient: Floats | None = None  # X'z on their columns


class Proof(NamedTuple):
    """The best points in the user's units, judged on the real response.

    The ``shortfall`` is what is held to ``tol``. It is no smaller than the ``gap`` of either
    response, and infinite if the clipped one has another minimizer.
    """

    coef: Floats
    residuals: Floats
    primal: float
    dual: float
    gap: float
    shortfall: float


class Certificate:
    """The best ``primal`` and ``dual`` points at one alpha, and the ``gap`` that they prove.

    They are for a clipped response, in its units.
    """

    def __init__(self, problem: Problem, response: ClippedResponse, penalty: Penalty) -> None:
        self._problem, self._response, self._penalty = problem, response, penalty
        zeros, y = np.zeros(problem.free.rank + len(problem.columns)), response.y
        self._empty = PrimalPoint(zeros, -y, response.at_zero, 0.0, 0.0)
        self._trivial = DualPoint(np.zeros_like(y), np.zeros(len(penalty.norm.sizes)), 0.0)
        self.restart(1.0)

    def restart(self, alpha: float) -> None:
        """Forget all points, and take this factor on the penalty."""
        self.alpha, self.primal, self.dual = alpha, self._empty, self._trivial
        self.passes, self._implicit = 0, False
        self.gap = 1.0 if self._response.at_zero else 0.0

    def offer_coef(self, coef: Floats) -> None:
        """Take the user's coefficients, if they beat the best so far."""
        problem = self._problem
        b = problem.from_user(coef) / self._response.unit
        point = self._evaluated(b, problem.X.fitted(problem.to_user(b)), 0.0)
        self.primal = min(self.primal, point, key=lambda each: each.objective)
        self._update_gap()

    def offer_scores(self) -> tuple[Floats, Floats]:
        """Take the scores of the best residuals as z. Returns it, and every group's dual norm."""
        loss, sorter = self._problem.loss, Sorter(len(self._response.y))
        z = self._problem.free.remove(loss.subgradient(self.primal.residuals, sorter))
        dual_norms = self._problem.dual_norms(z, self._penalty.norm) / self.alpha
        divisor = max(1.0, loss.kernel(sorter).dual_norm(z))
        divisor, value = self._bound(z, divisor, dual_norms, self._stiffness(dual_norms))
        if value > self.dual.value:
            self.dual = DualPoint(z / divisor, dual_norms / divisor, value)
        self.passes += 1
        self._update_gap()
        return z, dual_norms

    def extend(self, sub: Subproblem) -> Floats:
        """Take the best points of a working set. Returns every group's dual norm, by one pass."""
        primal, dual, free = sub.bounds.primal, sub.bounds.dual, self._problem.free.rank
        # In an exact fit both objectives are rounding error, which only the working set measures.
        gap = relative_gap(primal.objective, self.dual.value, self._response.at_zero, primal.terms)
        if primal.objective < (1 - 1e-15) * self.primal.objective or gap < self.gap / 2:
            b, residuals = sub.extend(primal.b), primal.residuals.copy()
            self.primal = PrimalPoint(
                b, residuals, primal.objective, primal.penalty, primal.terms, sub.groups
            )
            self._implicit = sub.columns.X is None
        self.passes += 1
        if dual.value == -np.inf:
            self._update_gap()
            return self._trivial.dual_norms
        dual_norms, divisor, value = dual.dual_norms[free:], dual.divisor, dual.value
        if not sub.complete:
            dual_norms = self._problem.dual_norms(dual.z, self._penalty.norm) / self.alpha
            dual_norms[sub.groups] = dual.dual_norms[free:]
            if (stiffness := self._stiffness(dual_norms)) is not None:
                stiffness[sub.groups] = dual.stiffness[free:]
            divisor, value = self._bound(dual.z, divisor, dual_norms, stiffness)
        if value > self.dual.value:
            gradient = (dual.correlation * sub.columns.scales / divisor)[free:]
            self.dual = DualPoint(
                dual.z / divisor, dual_norms / divisor, value, sub.groups, gradient
            )
        self._update_gap()
        return dual_norms

    def refresh(self) -> None:
        """Take the best residuals anew from centred copies of the columns, if they were not."""
        if self._implicit:
            self._implicit, point = False, self.primal
            self.primal = self._evaluated(point.b, self._fitted(point.b), point.terms)
            self._update_gap()

    def proof(self) -> Proof:
        """What the best points prove of the user's problem."""
        problem, response, point = self._problem, self._response, self.primal
        unit, coef = response.unit, problem.to_user(point.b)
        # Leaving an orthogonal basis can lose digits, so what is returned is judged anew.
        if problem.free.rank and not self._implicit:
            terms = point.terms + 4 * dot(np.abs(coef[problem.free.columns]), problem.free.scales)
            point = self._evaluated(point.b, self._fitted(point.b), terms)
        residuals, primal, dual = unit * point.residuals, unit * point.objective, self.dual.value
        dual, ordered = unit * dual, response.keeps_order(self.primal.residuals)
        if not response.exact:
            moved = unit * response.y - response.real
            residuals += moved
            primal = problem.loss.value(residuals) + unit * point.penalty
            dual += dot(moved, self.dual.z)
        at_zero, dual = unit * response.at_zero + response.offset, min(dual, primal)
        gap = relative_gap(primal, dual, at_zero, unit * point.terms)
        shortfall = max(gap, self.gap) if ordered else np.inf
        return Proof(_rescaled(coef, unit), residuals, primal, dual, gap, shortfall)

    def _update_gap(self) -> None:
        primal, at_zero = self.primal, self._response.at_zero
        self.gap = relative_gap(primal.objective, self.dual.value, at_zero, primal.terms)

    def _fitted(self, b: Floats) -> Floats:
        coef = self._problem.to_user(b)
        return self._problem.X.fitted_by_copies(coef, np.flatnonzero(coef))

    def _evaluated(self, b: Floats, fitted: Floats, terms: float) -> PrimalPoint:
        penalty = self.alpha * self._penalty.value(b[self._problem.free.rank :])
        residuals = fitted - self._response.y
        objective = self._problem.loss.value(residuals) + penalty
        return PrimalPoint(b, residuals, objective, penalty, terms)

    def _stiffness(self, dual_norms: Floats) -> Floats | None:
        """For each group, a k such that a ridge charges at most ``(k (dual_norm - 1))^2 / 2``."""
        if (ridges := self._penalty.ridges) is None:
            return None
        overshoots = np.sqrt(self.alpha) * self._penalty.norm.overshoots(None, dual_norms)
        stiffness = np.full(len(ridges), np.inf)
        np.divide(overshoots, ridges, out=stiffness, where=ridges > 0)
        return stiffness

    def _bound(
        self, z: Floats, least: float, dual_norms: Floats, stiffness: Floats | None
    ) -> tuple[float, float]:
        """The best divisor of z, ``least`` or more, and the bound that it proves."""
        gain = -dot(self._response.y, z)
        divisor, charge = best_divisor(gain, least, dual_norms, stiffness)
        return divisor, gain / divisor - charge


def _rescaled(coef: Floats, unit: float) -> Floats:
    """``unit * coef``, in place."""
    active, coef = np.count_nonzero(coef), dscal(unit, coef)
    if np.count_nonzero(coef) < active or not abs(coef[idamax(coef)]) < np.inf:
        raise ValueError(
            "The coefficients leave the range of float64 in these units. Rescale X or y."
        )
    return coef
