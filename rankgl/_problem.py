"""A design, a loss and a penalty, checked and put in the solver's coordinates.

The solver's coefficient vector lists an orthogonal basis of the unpenalized columns, and then
the penalized columns group by group. Excluded columns do not appear in it.
"""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ._basis import FreeBasis
from ._blas import times
from ._checks import check_flag, check_sample_weight
from ._columns import Columns
from ._design import Design
from ._loss import rank_loss
from ._memory import require_memory
from ._norm import GroupNorm
from ._types import Floats, Indices
from .penalties import _Penalty
from .scores import _as_score_function, _Scores

# Up to this share of the columns and this many entries, gathering is cheaper than a pass over X.
_FEW_SHARE, _FEW_ENTRIES = 0.03, 2**24


class Problem:
    """Everything about a fit but the responses and the size of alpha."""

    def __init__(
        self,
        design: Design,
        columns: Columns,
        penalty: _Penalty,
        sample_weight: ArrayLike | None,
        standardize: bool,
        scores: _Scores = "wilcoxon",
    ) -> None:
        self.design, self._penalty = design, penalty
        self.standardize = check_flag("standardize", standardize)
        self.partition, self.group_weights = penalty._bind(columns)
        self.row_weights = check_sample_weight(sample_weight, design.n)
        self.loss = rank_loss(_as_score_function(scores), design.n, self.row_weights)
        self._arrange()

    def reweighted(self, factors: Floats | float) -> "Problem":
        """The problem with factors on the penalized groups' weights: 0 frees, infinity excludes."""
        other = copy(self)
        other.group_weights = self.group_weights.copy()
        other.group_weights[self.penalized] *= factors
        vars(other).pop("unpenalized", None)
        if np.any(factors == 0):
            vars(other).pop("free", None)
        other._arrange()
        return other

    def with_rows(self, weights: Floats) -> "Problem":
        """The problem under other sample weights."""
        other = copy(self)
        other.row_weights = check_sample_weight(weights, self.design.n)
        other.loss = rank_loss(self.loss.function, self.design.n, other.row_weights)
        for cached in ("free", "deviations", "unpenalized"):
            vars(other).pop(cached, None)
        other._arrange()
        return other

    def _arrange(self) -> None:
        group_of, weights = self.partition.group_of, self.group_weights
        penalized = self.penalized = (weights > 0) & (weights < np.inf)
        chosen = np.flatnonzero(penalized[group_of])
        self.columns = chosen[group_of[chosen].argsort(kind="stable")]
        self.norm = self._penalty._norm(self.partition.sizes[penalized], weights[penalized])
        if self.standardize and len(self.columns):
            deviations = self.deviations[self.columns]
            self.norm = self.norm.scaled(np.where(deviations > 0, deviations, 1))

    @cached_property
    def unpenalized(self) -> "Problem":
        """The problem at alpha 0. The solver and the inference share its basis."""
        return self.reweighted(0)

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviation of every column of X."""
        return self.design.deviations(self.row_weights)

    @cached_property
    def free(self) -> FreeBasis:
        """The span of the unpenalized columns."""
        columns = np.flatnonzero(self.group_weights[self.partition.group_of] == 0)
        if not len(columns):
            return FreeBasis.spanning(columns, np.empty((self.loss.n, 0)))
        require_memory(self.loss.n, len(columns), "the unpenalized columns")
        self.design.check_finite()
        return FreeBasis.spanning(columns, self.gather(columns))

    def gather(self, columns: Indices) -> Floats:
        """A centred copy of some columns of X, in the loss's coordinates."""
        return np.asfortranarray(self.loss.embed(self.design.gather(columns)))

    def correlate(self, z: Floats, columns: Indices) -> Floats:
        """``X'z`` on a few columns, for a centred ``z``."""
        blocks = self.design.column_blocks(columns)
        return np.concatenate([[], *(times(self.gather(part).T, z) for part in blocks)])

    def pulls(self, z: Floats, norm: GroupNorm) -> Floats:
        """Each penalized group's dual norm of ``X'z``, for a centred ``z``: one pass at most."""
        if len(self.columns) > min(_FEW_SHARE * self.design.p, _FEW_ENTRIES / self.design.n):
            return self.design.dual_lengths(self.loss.lift(z), self.columns, norm)
        self.design.check_finite()
        return norm.dual_lengths(self.correlate(z, self.columns))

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
