"""Proximal BFGS, for tables with so many rows to a column that the loss is nearly smooth in b.

A step costs one sort and two products with X. It minimizes the penalty plus a quadratic model of
the loss, as in Lee, Sun and Saunders (2014). The model starts as the Gram matrix times the
curvature that the residuals' density implies, which is right for identically distributed errors.

The steps stop gaining once they are as small as the loss's kinks. If that is too soon, as on
discrete data, the method has ``stalled``.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from ...._objective.centred import ROWS_PER_COLUMN, TALL
from ...._objective.loss import Ranking, RankLoss
from ...._support.blas import dot, gram, symmetric, times
from ...._support.types import Floats
from ... import costs
from ...history import History
from ...method import Iterate, Method, Support, Work
from ...subproblem import Subproblem
from ..quadratic import Quadratic
from .dual import balanced, refined

# A bound is sought once the model predicts a decrease under this share of the gap that is wanted.
_SETTLED = 0.002
# It has stalled once so many steps or bounds have failed. Two good steps make up for one.
_PATIENCE, _MOST_STEPS = 3, 100
# The most steps in an iteration.
_BURST = 20
# A step over which the curvature changes by this factor says nothing of the Hessian at its end.
_LONG_STEP = 1.3
# This share of the rows at either extreme rank counts only this much in the model.
_TAIL, _TAIL_WEIGHT = 0.02, 0.03
# The residuals' density is taken on so many cells, and is at most this over their middle half.
_CELLS, _PEAK = 32, 4.0


class _Evaluation(NamedTuple):
    """A point, the loss's gradient there, and its curvature along a column of variance 1."""

    b: Floats
    residuals: Floats
    objective: float
    gradient: Floats
    curvature: float
    ranking: Ranking


class Bfgs(Method):
    """It shows its steps in the ``history``, since one iteration may take long."""

    name, support = "bfgs", Support({"groups", "ridge", "positive", "free columns"})
    needs_copy = stops_early = False

    def __init__(self, history: History) -> None:
        self._history = history

    @staticmethod
    def suits(loss: RankLoss, width: int, tol: float) -> bool:
        """Whether the loss's kinks are small enough for a gap of ``tol``, if few residuals tie.

        Along a step, rows swap ranks and their scores jump, which adds noise to the gradient. That
        noise drowns a step shorter than ``width * roughness``, in units of the residuals' spread.
        """
        tall = loss.rows.n >= max(TALL, ROWS_PER_COLUMN * width)
        return tall and (width * loss.roughness) ** 2 <= tol

    def start(self, sub: Subproblem, point: Iterate) -> None:
        self._sub, self._point, self._steps, self._failures = sub, point, 0, 0.0
        self._shape = symmetric(sub.columns.gram) / sub.n  # the model's Hessian, over the curvature
        self._trimmed: Floats | None = None
        self._quadratic, self._enough = Quadratic(sub.penalty, sub.alpha), np.inf
        self._here = self._evaluate(sub.norm.allowed(point.b))
        self._miss = float(np.linalg.norm(self._here.gradient))  # how far the model must move it
        self._failures = 0.0 if sub.columns.scales.any() else np.inf

    @property
    def stalled(self) -> bool:  # type: ignore[override]
        spent = self._failures >= _PATIENCE or self._steps >= _MOST_STEPS
        return spent or not 0 < self._here.curvature < np.inf

    def advance(self, target: float, budget: float) -> Work:
        sub, before, enough = self._sub, self._steps, min(self._enough, _SETTLED * target)
        try:
            decrease = np.inf if self.stalled else self._descend(enough)
            sub.bounds.offer_primal(self._here.b, self._here.residuals)
            if decrease <= (target if self.stalled else enough):
                sub.bounds.offer_dual(self._dual_point(target))
                self._enough = decrease / 10
                self._failures += sub.bounds.gap > target
        except LinAlgError:
            sub.bounds.offer_primal(self._here.b, self._here.residuals)
            self._failures = np.inf
        self._point.b, steps = self._here.b, self._steps - before
        return Work(steps, 2 * steps * costs.evaluation(sub.n, sub.width))

    def _descend(self, enough: float) -> float:
        """Step until the model predicts no larger decrease, or for a burst. Returns the last."""
        last = self._steps + _BURST
        while True:
            b, decrease = self._proposal(1e-3 * self._miss)
            if decrease <= enough or self.stalled or self._steps == last:
                return decrease
            self._history.show_step(decrease, enough)
            self._step_to(b)
            if not self._here.curvature < np.inf:
                return np.inf

    def _proposal(self, accuracy: float) -> tuple[Floats, float]:
        """The model's minimizer, and the share of the objective that it is predicted to save."""
        start, _, objective, g, curvature, _ = self._here
        H, penalty = curvature * self._shape, self._sub.penalty
        b = self._quadratic.minimize(H, g, start, accuracy)
        change = times(H, b - start)
        self._miss = float(np.linalg.norm(change))
        saved = self._sub.alpha * (penalty.value(start) - penalty.value(b))
        return b, abs(saved - dot(g + change / 2, b - start)) / objective

    def _step_to(self, b: Floats) -> None:
        """Learn from the gradient at b, and move there if it is better."""
        here, there = self._here, self._evaluate(b)
        better = there.objective < here.objective
        short = 1 / _LONG_STEP < there.curvature / here.curvature < _LONG_STEP
        self._here = there if better else here
        self._steps += 1
        self._failures = max(self._failures - 0.5, 0) if better else self._failures + 1
        # Rows cannot be taken out of a Gram matrix that has only a sample of them.
        if short and self._trimmed is None and self._steps > 1 and self._sub.columns.exact:
            self._trim()
        if short or not better:
            self._update(b - here.b, (there.gradient - here.gradient) / here.curvature)

    def _update(self, step: Floats, rise: Floats) -> None:
        """BFGS's formula, unless the gradient rose so little that the model would be singular."""
        expected = times(self._shape, step)
        if dot(rise, step) > 0.01 * dot(expected, step) > 0:
            self._shape += np.outer(rise, rise / dot(rise, step))
            self._shape -= np.outer(expected, expected / dot(expected, step))

    def _trim(self) -> None:
        """Start the model anew, without the rows whose residuals are too far out to change rank.

        Some of them are far out in X too, and make the Gram matrix overstate the curvature.
        """
        sub, order = self._sub, self._here.ranking.order
        count = int(_TAIL * sub.n)
        tails = sub.columns.rows_at(np.sort(np.r_[order[:count], order[-count:]]))
        self._trimmed = sub.columns.gram - (1 - _TAIL_WEIGHT) * gram(tails)
        self._shape = symmetric(self._trimmed) / (sub.n - 2 * count)

    def _evaluate(self, b: Floats) -> _Evaluation:
        sub = self._sub
        residuals = sub.times(b) - sub.y
        ranking = sub.loss.ranking(residuals, sub.sorter)
        objective = ranking.value + sub.alpha * sub.penalty.value(b)
        kept = ranking._replace(order=ranking.order.copy())  # the sorter will overwrite its own
        gradient, curvature = sub.correlate(ranking.z), _curvature(ranking)
        return _Evaluation(b, residuals, objective, gradient, curvature, kept)

    def _dual_point(self, target: float) -> Floats:
        """The scores, moved to balance the penalty as the model would."""
        sub, size = self._sub, self._sub.loss.score_size
        weights = sub.alpha * sub.norm.weights
        # A subgradient that is off by a share of a weight takes that share off the bound.
        self._proposal(max(0.01 * target * weights[weights > 0].min(initial=size), 1e-15 * size))
        change = -self._quadratic.subgradient - self._here.gradient
        z = balanced(sub, self._here.ranking, self._trimmed, change, 0.1 * target * size)
        return z if sub.columns.exact else refined(sub, z, -self._quadratic.subgradient, target)


def _curvature(ranking: Ranking) -> float:
    """The integral of the residuals' density against the score function, from a histogram."""
    n = len(ranking.order)
    edges = np.arange(_CELLS + 1) * (n - 1) // _CELLS
    values, heights = ranking.ranked[edges], n * ranking.scores[edges] / ranking.masses[edges]
    middle = values[_CELLS // 4] - values[-1 - _CELLS // 4]
    if not middle > 1e-100:
        return np.inf
    widths = np.maximum(-_CELLS * np.diff(values), middle / _PEAK)
    return float(np.sum(-np.diff(heights) / widths))
