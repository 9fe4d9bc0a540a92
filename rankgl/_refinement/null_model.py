"""The fit of some groups without a penalty, against which the other groups are tested."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._input.columns import Partition
from .._local.curvature import residuals_of
from .._local.model import LocalModel
from .._local.space import Space
from .._objective.problem import Problem
from .._objective.robust import fences
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats, Indices

# A duality gap of this over the number of rows moves a test's chi-squared by a fraction of 1.
_GAP_TIMES_ROWS, _GAPS = 0.1, (1e-5, 1e-3)
# From this share of outliers, a test without them gains more than a second test costs.
_MANY_OUTLIERS = 0.05


def rough(options: Options, problem: Problem) -> Options:
    """The settings for a fit that is only compared with others."""
    tol = float(np.clip(_GAP_TIMES_ROWS / problem.rows.n, *_GAPS))
    return replace(options, tol=tol, brief=True)


class NullModel(LocalModel):
    """The fit on the ``members`` of the ``whole`` problem, and on its unpenalized groups.

    Attributes
    ----------
    members
        The fitted columns of some groups of the whole problem's norm, in the order of joining.
    basis
        The span of all fitted columns, to which the ``scores`` are orthogonal.
    df
        The degrees of freedom that the members take.
    """

    def __init__(
        self,
        whole: Problem,
        y: Floats,
        options: Options,
        members: dict[int, Indices],
        start: Floats | None = None,
    ) -> None:
        self.whole, self._options, self.members = whole, options, members
        self.member_groups = np.array(list(members), dtype=np.intp)
        self.member_columns: Indices = np.concatenate([self.member_groups[:0], *members.values()])
        rows, is_fitted = whole.rows, np.zeros(whole.design.p, dtype=np.intp)
        is_fitted[self.member_columns] = is_fitted[whole.free.columns] = 1
        two_groups = Partition(is_fitted, np.arange(2))
        own = replace(whole, partition=two_groups, group_weights=np.array([np.inf, 0]))
        self.basis, self.df = own.free, own.free.rank - whole.free.rank
        if self.basis.rank:
            result = run(own, y, 1.0, rough(options, whole), Progress(0), start)
            coef, dual_coef = result.coef, result.dual_coef
        else:
            coef = np.zeros(whole.design.p)
            dual_coef = rows.lift(whole.loss.subgradient(-rows.select(y) * rows.root))
        super().__init__(own, y, 0.0, coef, dual_coef)

    @cached_property
    def testing_space(self) -> Space:
        """Where groups are tested. Uneven weights would move their columns out of the span of X,
        and clusters need them on the rows.
        """
        plain = self.whole.rows.even and self.whole.clusters is None
        return self.space if plain else Space(self.whole.X)

    @cached_property
    def inlier_scores(self) -> Floats | None:
        """The scores with 0 for residuals beyond Tukey's fences, if there are many of those."""
        rows = self.whole.rows
        if not rows.even:  # a test of wide groups on these scores would exceed its level
            return None
        residuals = residuals_of(self.fitted, self.y, rows)
        low, high = fences(residuals, rows, self.whole.scores.level)
        inside = (low <= residuals) & (residuals <= high)
        if low == high or np.mean(~inside) < _MANY_OUTLIERS:
            return None
        return self.basis.remove(inside * (self.scores - self.scores[inside].mean()))

    def with_members(self, members: dict[int, Indices]) -> "NullModel":
        """The fit on other members, started from this one."""
        return NullModel(self.whole, self.y, self._options, members, self.coef)

    def on(self, groups: Indices) -> "NullModel":
        """The fit on some of the members."""
        return self.with_members({group: self.members[group] for group in groups.tolist()})

    def plus(self, group: int) -> "NullModel":
        """The fit with all columns of one more group."""
        first, stop = self.whole.norm.starts[group : group + 2]
        return self.with_members(self.members | {group: self.whole.columns[first:stop]})
