"""Proximal BFGS, for tables with so many rows to a column that the loss is nearly smooth in b.

A step costs one sort and two products with X. It minimizes the penalty plus a quadratic model of
the loss, as in Lee, Sun and Saunders (2014). The model starts as the Gram matrix times the
curvature that the residuals' density implies, which is right for identically distributed errors.

The steps stop gaining once they are as small as the loss's kinks. If that is too soon, as on
discrete data, the solver has ``stalled``, and the general methods go on from its best point.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from .._objective.centred import ROWS_PER_COLUMN, TALL
from .._objective.loss import Ranking, RankLoss
from .._support.blas import dot, gram, symmetric, times
from .._support.types import Floats
from .balancing import balanced
from .certificate import Bound, bound, relative_gap
from .journal import Journal
from .quadratic import Quadratic
from .subproblem import PrimalPoint, Subproblem

# A bound is sought once the model promises less than this share of the gap that is wanted.
_SETTLED = 0.002
# It has stalled once so many steps or bounds have failed. Two good steps make up for one.
_PATIENCE, _MOST_STEPS = 3, 100
# The steps between two entries in the journal.
_BURST = 20
# A step over which the curvature changes by this factor says nothing of the Hessian at its end.
_LONG_STEP = 1.3
# This share of the rows at either extreme rank counts only this much in the model.
_TAIL, _TAIL_WEIGHT = 0.02, 0.03
# The residuals' density is taken on so many cells, and is at most this over their middle half.
_CELLS, _PEAK = 32, 4.0


def is_smooth(loss: RankLoss, width: int, tol: float) -> bool:
    """Whether the loss's kinks are small enough for a gap of ``tol``, if few residuals tie.

    Along a step, rows swap ranks and their scores jump, which adds noise to the gradient. That
    noise drowns a step shorter than ``blur``, in units of the residuals' spread.
    """
    if loss.rows.n < max(TALL, ROWS_PER_COLUMN * width):
        return False
    blur = width * loss.roughness
    return blur**2 <= tol


class _Visit(NamedTuple):
    """A point, the loss's gradient there, and its curvature along a column of variance 1."""

    point: PrimalPoint
    gradient: Floats
    curvature: float
    ranking: Ranking


class Bfgs:
    """Iterates on one subproblem, and keeps its ``best`` primal point and ``bound``."""

    def __init__(self, sub: Subproblem, b: Floats, journal: Journal, at_zero: float) -> None:
        self._sub, self._journal, self._at_zero = sub, journal, at_zero
        self._shape = symmetric(sub.columns.gram) / sub.n  # the model's Hessian, over the curvature
        self._trimmed: Floats | None = None
        self._quadratic = Quadratic(sub.penalty)
        self._here = self._visit(sub.norm.allowed(b))
        self._miss = float(np.linalg.norm(self._here.gradient))  # how far the model must move it
        self._steps, self._failures = 0, 0.0
        self.bound: Bound | None = None

    @property
    def best(self) -> PrimalPoint:
        """The point of the least objective so far."""
        return self._here.point

    @property
    def gap(self) -> float:
        """The proven relative gap on this working set."""
        return relative_gap(self.best, max(self.bound.value, 0) if self.bound else 0, self._at_zero)

    @property
    def stalled(self) -> bool:
        """Whether more steps are of no use."""
        spent = self._failures >= _PATIENCE or self._steps >= _MOST_STEPS
        return spent or not 0 < self._here.curvature < np.inf

    def minimize(self, target: float) -> None:
        """Iterate until the gap is within ``target``, the iterations run out, or it stalls."""
        enough = _SETTLED * target
        while not (self.gap <= target or self.stalled or self._journal.exhausted):
            before = self._steps
            try:
                promise = self._descend(enough)
                if promise <= (target if self.stalled else enough):
                    self._prove(target)
                    enough, self._failures = promise / 10, self._failures + (self.gap > target)
            except LinAlgError:
                self._failures = np.inf
            b, _, objective, _ = self.best
            self._journal.record("bfgs", self._steps - before, self._sub, b, objective, self.gap)

    def _descend(self, enough: float) -> float:
        """Step until the model promises no more than this, or for a burst. Returns its promise."""
        last = self._steps + _BURST
        while True:
            b, promise = self._proposal(1e-3 * self._miss)
            if promise <= enough or self.stalled or self._steps == last:
                return promise
            self._journal.show_step(promise, enough)
            self._step_to(b)
            if not self._here.curvature < np.inf:
                return np.inf

    def _proposal(self, accuracy: float) -> tuple[Floats, float]:
        """The model's minimizer, and the share of the objective that it promises to save."""
        (start, _, objective, _), g, curvature, _ = self._here
        H, penalty = curvature * self._shape, self._sub.penalty
        b = self._quadratic.minimize(H, g, start, accuracy)
        change = times(H, b - start)
        self._miss = float(np.linalg.norm(change))
        saved = penalty.value(start) - penalty.value(b) - dot(g + change / 2, b - start)
        return b, abs(saved) / objective

    def _step_to(self, b: Floats) -> None:
        """Learn from the gradient at b, and move there if it is better."""
        here, there = self._here, self._visit(b)
        better = there.point.objective < here.point.objective
        short = 1 / _LONG_STEP < there.curvature / here.curvature < _LONG_STEP
        self._here = there if better else here
        self._steps += 1
        self._failures = max(self._failures - 0.5, 0) if better else self._failures + 1
        if short and self._trimmed is None and self._steps > 1:
            self._trim()
        if short or not better:
            self._update(b - here.point.b, (there.gradient - here.gradient) / here.curvature)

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

    def _visit(self, b: Floats) -> _Visit:
        sub = self._sub
        residuals = sub.times(b) - sub.y
        ranking = sub.loss.ranking(residuals, sub.sorter)
        objective = ranking.value + sub.penalty.value(b)
        point = PrimalPoint(b, residuals, objective, float(np.abs(b).sum()))
        kept = ranking._replace(order=ranking.order.copy())  # the sorter will overwrite its own
        return _Visit(point, sub.correlate(ranking.z), _curvature(ranking), kept)

    def _prove(self, target: float) -> None:
        """Bound the minimum by the scores, moved to balance the penalty as the model would."""
        sub, weights, size = self._sub, self._sub.norm.weights, self._sub.loss.score_size
        # A subgradient that is off by a share of a weight takes that share off the bound.
        self._proposal(max(0.01 * target * weights[weights > 0].min(initial=size), 1e-15 * size))
        change = -self._quadratic.subgradient - self._here.gradient
        z = balanced(sub, self._here.ranking, self._trimmed, change, 0.1 * target * size)
        proof = bound(sub, z)
        if self.bound is None or proof.value > self.bound.value:
            self.bound = proof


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
