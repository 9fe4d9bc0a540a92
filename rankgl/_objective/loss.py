"""The rank loss: its value, its prox and the set of its subgradients."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._prox import RankKernel, pool, share_scores, sorted_sum
from .._support.blas import dot
from .._support.types import Floats, Indices
from .rows import Rows
from .score_functions import ScoreFunction, Wilcoxon
from .sorter import Sorter


class Ties(NamedTuple):
    """The Jacobian ``B`` of the loss's prox. ``_ssn`` describes the fields."""

    order: Indices
    bounds: Indices
    root: Floats


class Ranking(NamedTuple):
    """The loss and its shortest subgradient. The rest is by decreasing value, as ``order`` is."""

    value: float
    z: Floats
    order: Indices
    ranked: Floats
    scores: Floats
    masses: Floats


class RankLoss:
    """``L(s) = sum_k scores[k] * (the k-th largest s)``, for nonincreasing scores that sum to 0.

    Vectors are in the coordinates of ``rows``. A caller with many similar ones lends a ``sorter``.
    """

    def __init__(self, function: ScoreFunction, rows: Rows) -> None:
        self.function, self.rows = function, rows
        self.scores = function.scores(np.ones(rows.n))

    @cached_property
    def roughness(self) -> float:
        """The sum of the squared jumps from score to score, in units of their variance, over n.

        A jump counts less towards the ends, where the residuals lie far apart and seldom swap.
        """
        n = self.rows.n
        shares = np.arange(1, n) / n
        jumps = np.diff(self.scores) * (n / self.score_size)
        return dot(jumps * jumps, 4 * shares * (1 - shares)) * n / self.rows.effective_n**2

    @cached_property
    def score_size(self) -> float:
        """The standard deviation of the score function."""
        return float(np.sqrt(self.rows.n * dot(self.scores, self.scores)))

    def value(self, s: Floats, sorter: Sorter | None = None) -> float:
        """``L(s)``."""
        return sorted_sum(np.sort(s)[::-1].copy(), self.scores, len(s) // 2)

    def values(self, stack: Floats) -> Floats:
        """``value`` for each row of a matrix."""
        ranked = -np.sort(np.negative(stack, order="C"))
        return np.array([sorted_sum(own, self.scores, len(own) // 2) for own in ranked])

    def prox(self, v: Floats, step: float, sorter: Sorter | None = None) -> tuple[Floats, Ties]:
        """The minimizer of ``step * L(s) + |s - v|^2 / 2``, and the Jacobian there.

        The Jacobian holds until the sorter is used again.
        """
        order, ranked, scores, _ = self._rank(v, sorter)
        s, bounds = pool(ranked, order, scores, step, None)
        return s, Ties(order, bounds, self.rows.root)

    def kernel(self, sorter: Sorter) -> RankKernel:
        """The loss for the compiled loops, which also has its dual norm."""
        return RankKernel(sorter.order, sorter.ranked, self.scores)

    def subgradient(self, s: Floats, sorter: Sorter | None = None) -> Floats:
        """The shortest subgradient at ``s``: tied rows share their scores."""
        return self.ranking(s, sorter).z

    def ranking(self, s: Floats, sorter: Sorter | None = None) -> Ranking:
        """All that one sort tells of ``s``. It holds until the sorter is used again."""
        order, ranked, scores, masses = self._rank(s, sorter)
        z, value = share_scores(ranked, order, scores, masses)
        z = z if self.rows.even else z * self.rows.root
        return Ranking(value, z, order, ranked, scores, masses)

    def null_subgradients(self, count: int, rng: np.random.Generator) -> Floats:
        """Subgradients at random rankings of the rows, one in each column."""
        draws = np.tile(self.scores, (count, 1))
        return rng.permuted(draws, axis=1, out=draws).T

    def _rank(self, s: Floats, sorter: Sorter | None) -> tuple[Indices, Floats, Floats, Floats]:
        """The decreasing order of ``s``, and in that order its values, scores and row weights."""
        order, ranked = (sorter or Sorter(len(s))).sort(s)
        return order, ranked, self.scores, self.rows.masses


class WeightedRankLoss(RankLoss):
    """The loss on rows of uneven weights, whose scores depend on their order."""

    def value(self, s: Floats, sorter: Sorter | None = None) -> float:
        return self.kernel(sorter or Sorter(len(s))).value(s)

    def values(self, stack: Floats) -> Floats:
        return np.array([self.value(s) for s in stack])

    def prox(self, v: Floats, step: float, sorter: Sorter | None = None) -> tuple[Floats, Ties]:
        order, ranked, scores, masses = self._rank(v, sorter)
        s, bounds = pool(ranked, order, scores, step, masses)
        return s * self.rows.root, Ties(order, bounds, self.rows.root)

    def kernel(self, sorter: Sorter) -> RankKernel:
        scores_of = None if isinstance(self.function, Wilcoxon) else self.function.scores
        return RankKernel(sorter.order, sorter.ranked, self.scores, self.rows.root, scores_of)

    def null_subgradients(self, count: int, rng: np.random.Generator) -> Floats:
        n = self.rows.n
        draws, order = np.empty((count, n)), np.empty(n, dtype=np.intp)
        for draw in draws:
            order[rng.permutation(n)] = np.arange(n)  # the ranks of the unweighted draw
            draw[order] = self.function.scores(self.rows.masses[order])
        return (draws / self.rows.root).T

    def _rank(self, s: Floats, sorter: Sorter | None) -> tuple[Indices, Floats, Floats, Floats]:
        order, ranked = (sorter or Sorter(len(s))).sort(s / self.rows.root)
        masses = self.rows.masses[order]
        return order, ranked, self.function.scores(masses), masses


def rank_loss(function: ScoreFunction, rows: Rows) -> RankLoss:
    """The loss on these rows."""
    return RankLoss(function, rows) if rows.even else WeightedRankLoss(function, rows)
