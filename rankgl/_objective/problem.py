"""A design, a loss and a penalty, in the solver's coordinates.

The solver's coefficient vector lists an orthogonal basis of the unpenalized columns, and then
the penalized columns group by group. Excluded columns do not appear in it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._design import Design
from .._input.columns import Partition
from .._support.blas import times
from .._support.types import Floats, Indices, Mask
from .basis import FreeBasis
from .centred import CentredDesign
from .loss import RankLoss, rank_loss
from .norm import GroupNorm, NormMaker
from .penalty import Penalty
from .robust import median_deviation
from .rows import Rows
from .score_functions import ScoreFunction

# Up to this share of the columns and this many entries, gathering is cheaper than a pass over X.
_FEW_SHARE, _FEW_ENTRIES = 0.03, 2**24
# A weight that no objective can feel.
_FAINT = 1e-150


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything about a fit but the responses and the size of alpha.

    The fields never change, and all else is derived from them. A variant is a new instance, which
    derives its own, so nothing cached can be stale. What is dear to derive is kept by ``X``.
    """

    X: CentredDesign
    scores: ScoreFunction
    partition: Partition
    group_weights: Floats
    make_norm: NormMaker
    standardize: bool
    ridge: float = 0.0
    positive: bool = False
    frees: bool = True  # whether a weight of 0 makes a group free, or only faintly penalized
    clusters: Indices | None = None  # a code for each of the user's rows; the solver ignores it

    def reweighted(self, factors: Floats | float) -> "Problem":
        """The problem with factors on the penalized groups' weights: 0 frees, infinity excludes."""
        weights = self.group_weights.copy()
        weights[self.penalized] *= factors
        return replace(self, group_weights=weights)

    def as_solved(self, alpha: float) -> "Problem":
        """The problem that the solver is given at this alpha, with a factor ``alpha or 1``.

        Free columns are replaced by a basis, in which they could not keep a sign. So if they must,
        they join the penalized ones, under a faint weight.
        """
        problem = self if alpha else self.reweighted(0)
        if problem.positive and problem.frees and not problem.group_weights.all():
            return replace(problem, frees=False)
        return problem

    def with_rows(self, weights: Floats | None) -> "Problem":
        """The problem under other checked row weights, with its own count of passes over X."""
        return replace(self, X=CentredDesign(self.design.counted_apart(), weights))

    @property
    def design(self) -> Design:
        """X as the user gave it."""
        return self.X.design

    @property
    def rows(self) -> Rows:
        """The rows that count."""
        return self.X.rows

    @cached_property
    def counted_clusters(self) -> Indices | None:
        """The clusters of those rows, numbered from 0 up with none left out."""
        if self.clusters is None:
            return None
        return np.unique(self.clusters[self.rows.counted], return_inverse=True)[1]

    @cached_property
    def loss(self) -> RankLoss:
        """The loss on those rows."""
        return rank_loss(self.scores, self.rows)

    @cached_property
    def penalized(self) -> Mask:
        """Which groups are neither free nor excluded."""
        return ((self.group_weights > 0) | (not self.frees)) & (self.group_weights < np.inf)

    @cached_property
    def columns(self) -> Indices:
        """The penalized columns, group by group."""
        return self.partition.columns_of(self.penalized)

    @property
    def allowed(self) -> Indices:
        """The columns of the user's X that are in a group which is not excluded."""
        groups, allowed = self.partition, np.zeros(self.design.unrepeated().p, dtype=bool)
        allowed[groups.origins[(self.group_weights < np.inf)[groups.group_of]]] = True
        return np.flatnonzero(allowed)

    @cached_property
    def norm(self) -> GroupNorm:
        """The norm on ``columns``, at alpha 1."""
        norm = replace(self._plain_norm, positive=self.positive)
        if not self.frees:
            faint = self.group_weights[self.penalized] == 0
            norm = norm.scaled(np.repeat(np.where(faint, _FAINT, 1), norm.sizes))
        if not (self.standardize and len(self.columns)):
            return norm
        deviations = self.X.deviations[self.columns]
        return norm.scaled(np.where(deviations > 0, deviations, 1))

    @cached_property
    def _plain_norm(self) -> GroupNorm:
        weights = self.group_weights[self.penalized]
        sizes = self.partition.sizes[self.penalized]
        return self.make_norm(sizes, np.where(weights > 0, weights, 1))

    def penalty(self, alpha: float, y: Floats) -> Penalty:
        """``alpha * (norm(b) + ridge * |b|^2 / (2 * median_deviation(y)))``, on ``columns``."""
        norm, plain = self.norm.scaled(alpha), self._plain_norm
        if not self.ridge:
            return Penalty(norm)
        unit = median_deviation(self.rows.select(y), self.rows)
        root = np.sqrt(self.ridge) / np.sqrt(unit) / np.sqrt(alpha)
        ridges = root / plain.weights[plain.starts[:-1]]
        return Penalty(norm, np.where(self.group_weights[self.penalized] > 0, ridges, 0))

    @cached_property
    def free(self) -> FreeBasis:
        """The span of the unpenalized columns."""
        free = (self.group_weights == 0) & self.frees
        return self.X.basis(np.flatnonzero(free[self.partition.group_of]))

    def dual_norms(self, z: Floats, norm: GroupNorm) -> Floats:
        """Each penalized group's dual norm of ``X'z``, for a centred ``z``: one pass at most."""
        if len(self.columns) > min(_FEW_SHARE * self.design.p, _FEW_ENTRIES / self.design.n):
            return self.design.dual_lengths(self.rows.lift(z), self.columns, norm)
        self.design.check_finite()
        return norm.dual_lengths(self.X.correlate(z, self.columns))

    def from_user(self, coef: Floats) -> Floats:
        """The solver's coefficients for the user's."""
        free = self.free.coordinates(self.X.fitted(coef, self.free.columns))
        return np.concatenate([free, self.norm.allowed(coef[self.columns])])

    def to_user(self, b: Floats) -> Floats:
        """The user's coefficients for the solver's."""
        coef = np.zeros(self.design.p)
        if rank := self.free.rank:
            coef[self.free.columns] = times(self.free.to_coef, b[:rank])
        coef[self.columns] = b[rank:]
        return coef
