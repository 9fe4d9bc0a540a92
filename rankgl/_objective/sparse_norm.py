"""The sparse group norm as the solver sees it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._loops import GroupProx, Prox
from .._prox import largest_sparse_dual_lengths, sparse_dual_lengths
from .._support.types import Floats, Indices
from .norm import GroupNorm, Shrinkage, starts_of


@dataclass(frozen=True)
class SparseGroupNorm(GroupNorm):
    """``sum_l (1 - mix_l) |x_l|_2 + mix_l |x_l|_1``, where ``x = weights * b``."""

    mix: Floats

    @cached_property
    def _euclidean(self) -> GroupNorm:
        return GroupNorm(self.starts, self.weights * np.repeat(1 - self.mix, self.sizes))

    @cached_property
    def _cuts(self) -> Floats:
        """Each column's weight in the lasso part."""
        cuts: Floats = self.weights * np.repeat(self.mix, self.sizes)
        return cuts

    def lengths(self, b: Floats) -> Floats:
        lasso: Floats = np.add.reduceat(self._cuts * np.abs(b), self.starts[:-1])
        return self._euclidean.lengths(b) + lasso

    def gradient(self, b: Floats) -> Floats:
        gradient: Floats = self._euclidean.gradient(b) + self._cuts * np.sign(b)
        return gradient

    def subgradient_near(self, v: Floats, b: Floats, dual_lengths: Floats) -> Floats:
        dropped = np.repeat(self.lengths(b) > 0, self.sizes) & (b == 0)
        clipped = np.clip(v, -self._cuts, self._cuts)
        return np.where(dropped, clipped, super().subgradient_near(v, b, dual_lengths))

    def dual_gradient(self, v: Floats, dual_lengths: Floats) -> Floats:
        # The gradient is the b of norm 1 that v favours most. Short of the full threshold, the
        # largest entry survives even where the norm is all lasso.
        thresholds = (1 - 1e-9) * np.repeat(dual_lengths, self.sizes)
        weights = np.where(self.weights > 0, self.weights, 1)
        favoured = _soft_threshold(v, thresholds * self._cuts) / weights / weights
        with np.errstate(all="ignore"):
            return favoured / np.repeat(self.lengths(favoured), self.sizes)

    def dual_lengths(self, v: Floats) -> Floats:
        return sparse_dual_lengths(v, self.weights, self.starts, self.mix)

    def dual_norms(self, vectors: NDArray[np.floating[Any]]) -> Floats:
        return largest_sparse_dual_lengths(vectors, self.weights, self.starts, self.mix)

    def prox(self, v: Floats, step: float) -> Floats:
        return self._euclidean.prox(_soft_threshold(v, step * self._cuts), step)

    def kernel(self) -> Prox:
        return GroupProx(self._euclidean.weights, self.starts, self._cuts)

    def jacobian(self, b: Floats, step: float) -> Shrinkage:
        columns, bounds, diagonal, spike = self._euclidean.jacobian(b, step)
        kept = (b[columns] != 0) | (self._cuts[columns] == 0)
        bounds = np.unique(starts_of(kept.astype(np.intp))[bounds])
        return Shrinkage(columns[kept], bounds, diagonal[kept], spike[kept])

    def restricted(self, groups: Indices) -> tuple[GroupNorm, Indices]:
        norm, positions = super().restricted(groups)
        return SparseGroupNorm(norm.starts, norm.weights, self.mix[groups]), positions

    def after_free(self, count: int) -> GroupNorm:
        norm = super().after_free(count)
        return SparseGroupNorm(norm.starts, norm.weights, np.r_[np.zeros(count), self.mix])


def sparse_group_norm(l1_ratio: float, sizes: Indices, weights: Floats) -> GroupNorm:
    """Given the lasso's share, the sparse group lasso's ``NormMaker``."""
    totals = l1_ratio + (1 - l1_ratio) * weights
    return SparseGroupNorm(starts_of(sizes), np.repeat(totals, sizes), l1_ratio / totals)


def _soft_threshold(v: Floats, cuts: Floats) -> Floats:
    return v - np.minimum(np.maximum(v, -cuts), cuts)
