"""A design, a loss and a penalty, checked and put in the solver's coordinates.

The solver's coefficient vector lists an orthogonal basis of the unpenalized columns, and then
the penalized columns group by group. Excluded columns do not appear in it.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ._blas import times
from ._checks import check_flag, check_sample_weight
from ._design import Design
from ._design.base import Moments
from ._groups import Columns
from ._loss import wilcoxon_loss
from ._memory import require_memory
from ._norm import GroupNorm, starts_of
from ._types import Floats, Indices
from .penalties import _Penalty


def normalize(columns: Floats) -> Floats:
    """Scale columns in place to mean square 1. Returns their scales, 0 for columns of zeros."""
    with np.errstate(over="ignore"):
        scales: Floats = np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
    for j in np.flatnonzero(~((scales > 1e-140) & (scales < 1e140))):
        scales[j] = linalg.norm(columns[:, j]) / np.sqrt(len(columns))  # never squares out of range
    columns /= np.where(scales > 0, scales, 1)
    return scales


@dataclass(frozen=True)
class FreeBasis:
    """Orthogonal vectors of mean square 1 that span the centred unpenalized columns."""

    columns: Indices
    scales: Floats
    vectors: Floats
    to_coef: Floats  # from the vectors' coefficients to the columns'

    @property
    def rank(self) -> int:
        """The number of vectors."""
        return int(self.vectors.shape[1])

    def coordinates(self, v: Floats) -> Floats:
        """The coefficients of ``v``'s projection on the span."""
        return times(self.vectors.T, v) / len(v)

    def remove(self, v: Floats) -> Floats:
        """``v`` without its projection on the span."""
        if not self.rank:
            return v
        if self.rank >= len(v) - 1:  # the span holds every centred vector
            return np.zeros_like(v)
        for _ in range(2):  # the second time removes the rounding of the first
            v = v - times(self.vectors, self.coordinates(v))
        return v


class Problem:
    """Everything about a fit but the responses and the size of alpha."""

    def __init__(
        self,
        design: Design,
        columns: Columns,
        penalty: _Penalty,
        sample_weight: ArrayLike | None,
        standardize: bool,
    ) -> None:
        self.design = design
        self.standardize = check_flag("standardize", standardize)
        self.partition, self._group_weights = penalty._bind(columns)
        self._row_weights = check_sample_weight(sample_weight, design.n)
        self.loss = wilcoxon_loss(design.n, self._row_weights)
        self._arrange()

    def reweighted(self, weight: float) -> "Problem":
        """The problem with every penalized group at this weight: 0 frees and infinity excludes."""
        other = copy(self)
        weights = self._group_weights
        other._group_weights = np.where((weights > 0) & (weights < np.inf), weight, weights)
        vars(other).pop("free", None)
        other._arrange()
        return other

    def _arrange(self) -> None:
        group_of, weights = self.partition.group_of, self._group_weights
        penalized = (weights > 0) & (weights < np.inf)
        chosen = np.flatnonzero(penalized[group_of])
        self.columns = chosen[group_of[chosen].argsort(kind="stable")]
        column_weights = weights[group_of[self.columns]]
        if self.standardize and len(self.columns):
            deviations = self.moments.deviations[self.columns]
            column_weights *= np.where(deviations > 0, deviations, 1)
        self.norm = GroupNorm(starts_of(self.partition.sizes[penalized]), column_weights)

    @cached_property
    def moments(self) -> Moments:
        """The mean and standard deviation of every column of X."""
        return self.design.moments(self._row_weights)

    @cached_property
    def free(self) -> FreeBasis:
        """The span of the unpenalized columns."""
        n = self.loss.n
        columns = np.flatnonzero(self._group_weights[self.partition.group_of] == 0)
        if not len(columns):
            return FreeBasis(columns, np.empty(0), np.empty((n, 0), order="F"), np.empty((0, 0)))
        require_memory(n, len(columns), "the unpenalized columns")
        self.design.check_finite()
        block = self.gather(columns)
        scales = normalize(block)
        left, singular, right = linalg.svd(
            block, full_matrices=False, overwrite_a=True, check_finite=False
        )
        rank = int(np.sum(singular > max(block.shape) * np.finfo(float).eps * singular[0]))
        to_coef = right[:rank].T * (np.sqrt(n) / singular[:rank])
        to_coef /= np.where(scales > 0, scales, np.inf)[:, None]
        return FreeBasis(columns, scales, np.asfortranarray(left[:, :rank] * np.sqrt(n)), to_coef)

    def gather(self, columns: Indices) -> Floats:
        """A centred copy of some columns of X, in the loss's coordinates."""
        return np.asfortranarray(self.loss.embed(self.design.gather(columns)))

    def correlate(self, z: Floats) -> Floats:
        """``X'z`` on the penalized columns, for a centred ``z``: one pass over X."""
        return self.design.correlate(self.loss.lift(z))[self.columns]

    def fitted(self, coef: Floats, columns: Indices | None = None) -> Floats:
        """The centred fitted values of all columns or of some, in the loss's coordinates."""
        active = np.flatnonzero(coef) if columns is None else columns[coef[columns] != 0]
        blocks = self.design.column_blocks(active)
        return sum((times(self.gather(part), coef[part]) for part in blocks), np.zeros(self.loss.n))

    def from_user(self, coef: Floats) -> Floats:
        """The solver's coefficients for the user's."""
        free = self.free.coordinates(self.fitted(coef, self.free.columns))
        return np.concatenate([free, coef[self.columns]])

    def to_user(self, b: Floats) -> Floats:
        """The user's coefficients for the solver's."""
        coef = np.zeros(self.design.p)
        coef[self.free.columns] = times(self.free.to_coef, b[: self.free.rank])
        coef[self.columns] = b[self.free.rank :]
        return coef
