"""The sparse group norm as the solver sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._prox import largest_sparse_dual_lengths, sparse_dual_lengths
from .._support.types import Floats, Indices
from .norm import GroupNorm, Shrinkage, starts_of


@dataclass(frozen=True)
class SparseGroupNorm(GroupNorm):
    """``sum_l (1 - mix_l) |x_l|_2 + mix_l |x_l|_1``, where ``x = weights * b``."""

    mix: Floats

    thins_groups = True

    @cached_property
    def _euclidean(self) -> GroupNorm:
        weights = self.weights * np.repeat(1 - self.mix, self.sizes)
        return GroupNorm(self.starts, weights, positive=self.positive)

    @cached_property
    def _cuts(self) -> Floats:
        """Each column's weight in the lasso part."""
        cuts: Floats = self.weights * np.repeat(self.mix, self.sizes)
        return cuts

    def lengths(self, b: Floats) -> Floats:
        lasso: Floats = np.add.reduceat(self._cuts * np.abs(b), self.starts[:-1])
        return self._euclidean.lengths(b) + lasso

    def parts(self) -> tuple[Floats, Floats]:
        cuts, radii = self._euclidean.parts()
        return cuts + self._cuts, radii

    def gradient(self, b: Floats) -> Floats:
        gradient: Floats = self._euclidean.gradient(b) + self._cuts * np.sign(b)
        return gradient

    def _subgradient_near(self, v: Floats, b: Floats, dual_lengths: Floats) -> Floats:
        dropped = np.repeat(self.lengths(b) > 0, self.sizes) & (b == 0)
        clipped = np.clip(v, -self._cuts, self._cuts)
        return np.where(dropped, clipped, super()._subgradient_near(v, b, dual_lengths))

    def dual_gradient(self, v: Floats, dual_lengths: Floats) -> Floats:
        # The gradient is the b of norm 1 that v favours most. Short of the full threshold, the
        # largest entry survives even where the norm is all lasso.
        thresholds = (1 - 1e-9) * np.repeat(dual_lengths, self.sizes)
        weights = np.where(self.weights > 0, self.weights, 1)
        favoured = _soft_threshold(self.drawing(v), thresholds * self._cuts) / weights / weights
        with np.errstate(all="ignore"):
            return favoured / np.repeat(self.lengths(favoured), self.sizes)

    def dual_lengths(self, v: Floats) -> Floats:
        return sparse_dual_lengths(self.drawing(v), self.weights, self.starts, self.mix)

    def overshoots(self, v: Floats | None, dual_lengths: Floats) -> Floats:
        radii: Floats = 1 - self.mix + self.mix * np.sqrt(self.sizes)  # of the ball's corners
        if v is None:
            return radii
        left = GroupNorm(self.starts, self.weights).dual_lengths(
            _soft_threshold(self.drawing(v), self._cuts)
        )
        beyond = dual_lengths - 1
        return np.divide(left - (1 - self.mix), beyond, out=radii, where=beyond > 1e-10)

    def dual_norms(self, vectors: NDArray[np.floating[Any]]) -> Floats:
        return largest_sparse_dual_lengths(
            self.drawing(vectors), self.weights, self.starts, self.mix
        )

    def prox(self, v: Floats, step: float) -> Floats:
        return self._euclidean.prox(_soft_threshold(v, step * self._cuts), step)

    def jacobian(self, b: Floats, step: float) -> Shrinkage:
        jacobian = self._euclidean.jacobian(b, step)
        return jacobian.only(((b != 0) | (self._cuts == 0))[jacobian.columns])

    def restricted(self, groups: Indices) -> tuple["SparseGroupNorm", Indices]:
        norm, positions = super().restricted(groups)
        return replace(norm, mix=self.mix[groups]), positions

    def after_free(self, count: int) -> "SparseGroupNorm":
        return replace(super().after_free(count), mix=np.r_[np.zeros(count), self.mix])


def sparse_group_norm(l1_ratio: float, sizes: Indices, weights: Floats) -> GroupNorm:
    """Given the lasso's share, the sparse group lasso's ``NormMaker``."""
    totals = l1_ratio + (1 - l1_ratio) * weights
    return SparseGroupNorm(starts_of(sizes), np.repeat(totals, sizes), l1_ratio / totals)


def _soft_threshold(v: Floats, cuts: Floats) -> Floats:
    return v - np.minimum(np.maximum(v, -cuts), cuts)
