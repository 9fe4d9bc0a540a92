"""The group norm as the solver sees it: value, prox, Jacobian factors and dual norm."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._prox import group_lengths, largest_dual_lengths, shrink_groups, shrink_jacobian
from .._support.types import Floats, Indices, Mask

_Norm = TypeVar("_Norm", bound="GroupNorm")


class Shrinkage(NamedTuple):
    """The Jacobian ``V`` of the norm's prox. ``_ssn`` describes the fields."""

    columns: Indices
    bounds: Indices
    diagonal: Floats
    spike: Floats

    def only(self, kept: Mask) -> "Shrinkage":
        """The Jacobian once the other ``columns`` are held at 0."""
        bounds = np.unique(starts_of(kept.astype(np.intp))[self.bounds])
        return Shrinkage(self.columns[kept], bounds, self.diagonal[kept], self.spike[kept])


def starts_of(sizes: Indices) -> Indices:
    """Where each run of these sizes begins, and then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, dtype=np.intp)
    np.cumsum(sizes, out=starts[1:])
    return starts


def spans_of(sizes: Indices) -> list[slice]:
    """Where each run of these sizes lies."""
    return [slice(*ends) for ends in pairwise(starts_of(sizes).tolist())]


@dataclass(frozen=True)
class GroupNorm:
    """``sum_l |weights_l * b_l|``, group l running from ``starts[l]`` to ``starts[l + 1]``.

    Each column has its own weight, so the norm keeps its form when columns are rescaled.

    If ``positive``, it is infinite where an entry of b is negative, and no weight is 0. The dual
    norm is then one-sided. It is taken of a gradient of the loss, whose negative entries alone
    would draw a coefficient up from 0.
    """

    starts: Indices
    weights: Floats
    positive: bool = field(default=False, kw_only=True)

    # Whether the norm also drops columns within the groups that it keeps.
    thins_groups = False

    @cached_property
    def sizes(self) -> Indices:
        """The number of columns in each group."""
        return np.diff(self.starts)

    def lengths(self, b: Floats) -> Floats:
        """Each group's term of the norm."""
        return group_lengths(b, self.weights, self.starts, False)

    def parts(self) -> tuple[Floats, Floats]:
        """Each column's weight in a lasso, and in the Euclidean norm of a group of several."""
        alone = np.repeat(self.sizes == 1, self.sizes)
        return self.weights * alone, self.weights * ~alone

    def value(self, b: Floats) -> float:
        """The norm of ``b``."""
        return np.inf if self.positive and np.any(b < 0) else float(self.lengths(b).sum())

    def allowed(self, b: Floats) -> Floats:
        """The nearest coefficients whose norm is finite."""
        return np.maximum(b, 0) if self.positive else b

    def drawing(self, v: NDArray[Any]) -> NDArray[Any]:
        """The part of a gradient that the dual norm sees."""
        return np.minimum(v, 0) if self.positive else v

    def gradient(self, b: Floats) -> Floats:
        """The shortest subgradient at ``b``."""
        lengths = self.lengths(b)
        divisors = np.repeat(np.where(lengths > 0, lengths, 1), self.sizes)
        gradient: Floats = self.weights * (self.weights * b / divisors)
        return gradient

    def balance_near(self, v: Floats, b: Floats, dual_lengths: Floats) -> Floats:
        """The gradient near ``v``, which has these dual lengths, that balances the norm at b."""
        balance = self._subgradient_near(self.drawing(v), -b, dual_lengths)
        return np.where((v > 0) & (b == 0), v, balance) if self.positive else balance

    def _subgradient_near(self, v: Floats, b: Floats, dual_lengths: Floats) -> Floats:
        shrunk = v / np.repeat(np.maximum(dual_lengths, 1), self.sizes)
        determined = np.repeat(self.lengths(b) > 0, self.sizes) | (self.weights == 0)
        return np.where(determined, self.gradient(b), shrunk)

    def dual_gradient(self, v: Floats, dual_lengths: Floats) -> Floats:
        """The gradient of each group's dual norm at ``v``. Meaningless where that norm is 0."""
        with np.errstate(all="ignore"):
            v = self.drawing(v)
            return v / self.weights / np.repeat(dual_lengths, self.sizes) / self.weights

    def dual_lengths(self, v: Floats) -> Floats:
        """Each group's dual norm, and 0 for an unpenalized one. The largest is the dual norm."""
        return group_lengths(self.drawing(v), self.weights, self.starts, True)

    def overshoots(self, v: Floats | None, dual_lengths: Floats) -> Floats:
        """How far each group's ``v / weights`` is from the dual ball, per unit of length beyond 1.

        Without v it is a bound.
        """
        return np.ones(len(dual_lengths))

    def dual_norms(self, vectors: NDArray[np.floating[Any]]) -> Floats:
        """The dual norm of each row of a column-major matrix."""
        return largest_dual_lengths(self.drawing(vectors), self.weights, self.starts)

    def prox(self, v: Floats, step: float) -> Floats:
        """The minimizer of ``step * norm(b) + |b - v|^2 / 2``."""
        return shrink_groups(self.allowed(v), self.weights, self.starts, step)

    def jacobian(self, b: Floats, step: float) -> Shrinkage:
        """The Jacobian of the prox where it returned ``b``."""
        jacobian = Shrinkage(*shrink_jacobian(b, self.weights, self.starts, step))
        return jacobian.only(b[jacobian.columns] > 0) if self.positive else jacobian

    def scaled(self, factors: Floats | float, limit: float = 1e307) -> "GroupNorm":
        """The norm of ``factors * b``. Positive weights stay within a factor ``limit`` of 1."""
        with np.errstate(over="ignore"):
            weights = np.clip(self.weights * factors, 1 / limit, limit)
        return replace(self, weights=np.where(self.weights > 0, weights, 0))

    def restricted(self: _Norm, groups: Indices) -> tuple[_Norm, Indices]:
        """The norm on some groups, and the positions of their columns."""
        sizes = self.sizes[groups]
        starts = starts_of(sizes)
        positions = np.arange(starts[-1]) + np.repeat(self.starts[groups] - starts[:-1], sizes)
        return replace(self, starts=starts, weights=self.weights[positions]), positions

    def split(self, marks: Indices) -> Iterator[tuple["GroupNorm", Indices]]:
        """``restricted`` to runs of whole groups, cut at the first start at or after each mark."""
        edges = np.unique(np.r_[0, np.searchsorted(self.starts, marks), len(self.sizes)])
        return (self.restricted(np.arange(first, stop)) for first, stop in pairwise(edges))

    def after_free(self: _Norm, count: int) -> _Norm:
        """The norm with ``count`` unpenalized columns put in front."""
        starts = np.concatenate([np.arange(count), count + self.starts])
        return replace(self, starts=starts, weights=np.concatenate([np.zeros(count), self.weights]))


# From the sizes of consecutive groups and their weights, which are positive and finite.
NormMaker: TypeAlias = Callable[[Indices, Floats], GroupNorm]


def group_norm(sizes: Indices, weights: Floats) -> GroupNorm:
    """The group lasso's ``NormMaker``."""
    return GroupNorm(starts_of(sizes), np.repeat(weights, sizes))


def singly(count: int) -> GroupNorm:
    """The norm in which each of so many columns is a group, of weight 1."""
    return GroupNorm(np.arange(count + 1), np.ones(count))
