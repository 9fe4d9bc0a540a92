"""The rank loss: its value, its prox and the set of its subgradients."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from . import _prox
from ._blas import dot
from ._scores import ScoreFunction
from ._types import Floats, Indices, Mask

# The standard deviation of a normal distribution, over half its interquartile range.
SIGMA_PER_SPREAD = 1 / float(ndtri(0.75))
# Where a quantile's level falls between two rows, up to rounding, it is their midpoint.
_EITHER_SIDE = np.array([1 - 1e-12, 1 + 1e-12])


class Ties(NamedTuple):
    """The Jacobian ``B`` of the loss's prox. ``_ssn`` describes the fields."""

    order: Indices
    bounds: Indices
    root: Floats


class RankLoss:
    """``L(s) = sum_k scores[k] * (the k-th largest s)``, for nonincreasing scores that sum to 0.

    The solver sees rows only through this class: ``embed`` takes data into the coordinates in
    which the prox is Euclidean, and ``lift`` takes a dual point back to the user's rows. Only the
    rows in ``counted`` are among the n. An instance remembers the last order it sorted, so each
    fit has its own.
    """

    def __init__(self, function: ScoreFunction, counted: Mask) -> None:
        self.function = function
        self._all_rows, self._rows = len(counted), np.flatnonzero(counted)
        self.n = len(self._rows)
        self.root = np.ones(self.n)  # the direction along which the loss is constant
        self._scores = function.scores(self.root)
        self._order = np.arange(self.n)
        self._ranked = np.empty(self.n)

    def select(self, rows: Floats) -> Floats:
        """The rows that count."""
        return rows if self.n == self._all_rows else np.take(rows.T, self._rows, axis=-1).T

    def embed(self, columns: Floats) -> Floats:
        """Columns on the user's rows, centred, in the solver's coordinates. Overwrites them."""
        columns = self.select(columns)
        columns -= columns[0].copy()  # a constant column becomes exactly 0
        columns -= columns.mean(axis=0)
        return columns

    def lift(self, z: Floats) -> Floats:
        """The dual point, or the columns of dual points, on the user's rows."""
        if self.n == self._all_rows:
            return z
        lifted = np.zeros((self._all_rows, *z.shape[1:]), order="F")
        lifted[self._rows] = z
        return lifted

    def lower(self, z: Floats) -> Floats:
        """The inverse of ``lift``."""
        return self.select(z) / self.root

    def centre(self, v: Floats) -> Floats:
        """``v`` without its component along ``root``."""
        return v - dot(v, self.root) / self.n * self.root

    def quantile(self, values: Floats, level: float = 0.5) -> float:
        """A quantile of values on the rows that count, which minimizes their pinball loss."""
        low, high = np.minimum(self.n * level * _EITHER_SIDE, self.n - 1).astype(int)
        ranked = np.partition(values, (low, high))
        return float(ranked[low] / 2 + ranked[high] / 2)

    def fences(self, values: Floats) -> tuple[float, float]:
        """Tukey's bounds on what is not far out: three interquartile ranges past the quartiles.

        They are widened if the quantile that is being fitted lies beyond a quartile.
        """
        level = self.function.level
        low, high = self.quantile(values, min(level, 0.25)), self.quantile(values, max(level, 0.75))
        return low - 3 * (high - low), high + 3 * (high - low)

    @property
    def score_size(self) -> float:
        """The standard deviation of the score function."""
        return float(np.sqrt(self.n * dot(self._scores, self._scores)))

    def spread(self, s: Floats) -> float:
        """Half the interquartile range."""
        ranked = np.sort(s / self.root)
        return float(ranked[-1 - self.n // 4] - ranked[self.n // 4]) / 2

    def value(self, s: Floats) -> float:
        """``L(s)``."""
        return _prox.sorted_sum(np.sort(s)[::-1].copy(), self._scores)

    def prox(self, v: Floats, step: float) -> tuple[Floats, Ties]:
        """The minimizer of ``step * L(s) + |s - v|^2 / 2``, and the Jacobian (until next call)."""
        _prox.resort(v, self._order, self._ranked)
        s, bounds = _prox.pool(self._ranked, self._order, self._scores, step, None)
        return s, Ties(self._order, bounds, self.root)

    def subgradient(self, s: Floats) -> Floats:
        """The shortest subgradient at ``s``: tied rows share their scores."""
        order, ranked, scores, masses = self._rank(s)
        firsts = np.flatnonzero(np.r_[True, ranked[1:] != ranked[:-1]])
        if len(firsts) == 1:
            return np.zeros(self.n)
        shared = np.add.reduceat(scores, firsts) / np.add.reduceat(masses, firsts)
        z = np.empty(self.n)
        z[order] = np.repeat(shared, np.diff(firsts, append=self.n))
        return z * self.root

    def dual_norm(self, z: Floats) -> float:
        """The least t such that the centred ``z / t`` is a subgradient of the loss at 0."""
        return _largest_share(np.sort(z)[::-1], self._scores, self.n // 2)

    def headroom(self, z: Floats) -> tuple[Indices, Floats]:
        """The rows by decreasing ``z``, and what may pass between each and the next.

        Passing t times that amount raises the dual norm by about t.
        """
        order = (z / self.root).argsort()[::-1]
        masses = self.root[order] ** 2
        leading = np.cumsum(self._scores_of(masses))[:-1]
        return order, np.abs(leading) * np.minimum(masses[:-1], masses[1:])

    def null_subgradients(self, count: int, rng: np.random.Generator) -> Floats:
        """Subgradients at random rankings of the rows, one in each column."""
        draws = np.tile(self._scores, (count, 1))
        return rng.permuted(draws, axis=1, out=draws).T

    def _rank(self, s: Floats) -> tuple[Indices, Floats, Floats, Floats]:
        """The decreasing order of ``s``, and in that order its values, scores and row weights."""
        _prox.resort(s, self._order, self._ranked)
        return self._order, self._ranked, self._scores, self.root

    def _scores_of(self, masses: Floats) -> Floats:
        """The scores of rows that have these weights, from the largest value down."""
        return self._scores


class WeightedRankLoss(RankLoss):
    """The loss when rows have weights v, so that the scores depend on the order of the rows.

    Rows of weight 0 are dropped. The solver's coordinates are the other rows times ``sqrt(v)``.
    """

    def __init__(self, function: ScoreFunction, weights: Floats) -> None:
        weights = weights / weights.max()
        super().__init__(function, weights > 0)
        self._masses = weights[self._rows] / weights[self._rows].mean()
        self.root = np.sqrt(self._masses)

    def embed(self, columns: Floats) -> Floats:
        columns = self.select(columns)
        columns -= columns[self._masses.argmax()].copy()
        columns -= np.einsum("i,ij->j", self._masses, columns) / self.n
        columns *= self.root[:, None]
        return columns

    def lift(self, z: Floats) -> Floats:
        return super().lift((z.T * self.root).T)

    def quantile(self, values: Floats, level: float = 0.5) -> float:
        order = values.argsort()
        below = np.cumsum(self._masses[order])
        low, high = order[np.searchsorted(below[:-1], below[-1] * level * _EITHER_SIDE)]
        return float(values[low] / 2 + values[high] / 2)

    def value(self, s: Floats) -> float:
        _, ranked, scores, masses = self._rank(s)
        return dot(ranked - ranked[self._middle(masses)], scores)

    def prox(self, v: Floats, step: float) -> tuple[Floats, Ties]:
        order, ranked, scores, masses = self._rank(v)
        s, bounds = _prox.pool(ranked, order, scores, step, masses)
        return s * self.root, Ties(order, bounds, self.root)

    def dual_norm(self, z: Floats) -> float:
        order = (z / self.root).argsort()[::-1]
        masses = self._masses[order]
        split = min(self._middle(masses), self.n - 1)
        return _largest_share((z * self.root)[order], self._scores_of(masses), split)

    def null_subgradients(self, count: int, rng: np.random.Generator) -> Floats:
        draws, order = np.empty((count, self.n)), np.empty(self.n, dtype=np.intp)
        for draw in draws:
            order[rng.permutation(self.n)] = np.arange(self.n)  # the ranks of the unweighted draw
            draw[order] = self._scores_of(self._masses[order])
        return (draws / self.root).T

    def _rank(self, s: Floats) -> tuple[Indices, Floats, Floats, Floats]:
        _prox.resort(s / self.root, self._order, self._ranked)
        masses = self._masses[self._order]
        return self._order, self._ranked, self._scores_of(masses), masses

    def _scores_of(self, masses: Floats) -> Floats:
        return self.function.scores(masses)

    def _middle(self, masses: Floats) -> int:
        """The first position with half of the weight at or before it."""
        return int(np.searchsorted(np.cumsum(masses), self.n / 2))


def _largest_share(ranked: Floats, scores: Floats, split: int) -> float:
    """The largest ratio of a leading sum of ``ranked`` to the same sum of ``scores``.

    Both sum to 0, so sums past ``split`` are taken from the far end, where they do not cancel.
    """
    top = np.cumsum(ranked[:split]) / np.cumsum(scores[:split])
    bottom = np.cumsum(ranked[:split:-1]) / np.cumsum(scores[:split:-1])
    return float(max(top.max(initial=0.0), bottom.max(initial=0.0)))


def rank_loss(function: ScoreFunction, n: int, weights: Floats | None) -> RankLoss:
    """The loss on n rows. Weights that only leave rows out keep the faster, unweighted form."""
    if weights is None:
        return RankLoss(function, np.ones(n, dtype=bool))
    if np.all(weights[weights > 0] == weights.max()):
        return RankLoss(function, weights > 0)
    return WeightedRankLoss(function, weights)
