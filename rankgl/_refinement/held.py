"""A fit that holds some groups unpenalized, against which the other groups are tested."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._input.columns import Partition
from .._objective.problem import Problem
from .._objective.robust import fences
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats, Indices

# A gap of this over the number of rows moves a test's chi-squared by a fraction of 1.
_GAP_TIMES_ROWS, _GAPS = 0.1, (1e-5, 1e-3)
# The share of far-out rows at which leaving them out gains more than a second test costs.
_MANY_OUTLIERS = 0.05


def rough(options: Options, problem: Problem) -> Options:
    """The settings for a fit that is only compared with others."""
    return replace(options, tol=float(np.clip(_GAP_TIMES_ROWS / problem.rows.n, *_GAPS)))


class Held:
    """The fit on ``members``, beside the groups that the user left unpenalized.

    ``members`` maps groups of the problem's norm to the columns of X that are held, in the order in
    which the groups joined. ``scores`` is the fit's dual point, which is orthogonal to ``basis``.
    """

    def __init__(
        self,
        problem: Problem,
        y: Floats,
        options: Options,
        members: dict[int, Indices],
        start: Floats | None = None,
    ) -> None:
        self.problem, self.y, self._options, self.members = problem, y, options, members
        self.groups = np.array(list(members), dtype=np.intp)
        self.columns: Indices = np.concatenate([self.groups[:0], *members.values()])
        rows, is_held = problem.rows, np.zeros(problem.design.p, dtype=np.intp)
        is_held[self.columns] = is_held[problem.free.columns] = 1
        two_groups = Partition(is_held, np.arange(2))
        own = replace(problem, partition=two_groups, group_weights=np.array([np.inf, 0]))
        self.basis, self.coef = own.free, np.zeros(problem.design.p)
        self.df = rows.n - 1 - self.basis.rank
        if self.basis.rank:
            result = run(own, y, 1.0, rough(options, problem), Progress(0), start)
            self.coef, self.scores = result.coef, rows.lower(result.dual_coef)
        else:
            self.scores = problem.loss.subgradient(-rows.select(y) * rows.root)

    @cached_property
    def fitted(self) -> Floats:
        """The fitted values, centred and in the loss's coordinates."""
        return self.problem.X.fitted(self.coef)

    @cached_property
    def inlier_scores(self) -> Floats | None:
        """The scores without those of the far-out rows, if these are enough to blunt a test."""
        rows = self.problem.rows
        if not rows.even:  # a test of wide groups on these scores would exceed its level
            return None
        residuals = rows.select(self.y) - self.fitted
        low, high = fences(residuals, rows, self.problem.scores.level)
        inside = (low <= residuals) & (residuals <= high)
        if low == high or np.mean(~inside) < _MANY_OUTLIERS:
            return None
        return self.basis.remove(inside * (self.scores - self.scores[inside].mean()))

    @property
    def rank(self) -> int:
        """The degrees of freedom that the members take."""
        return self.basis.rank - self.problem.free.rank

    def holding(self, members: dict[int, Indices]) -> "Held":
        """The fit on other members, started from this one."""
        return Held(self.problem, self.y, self._options, members, self.coef)

    def on(self, groups: Indices) -> "Held":
        """The fit on some of the members."""
        return self.holding({group: self.members[group] for group in groups.tolist()})

    def plus(self, group: int) -> "Held":
        """The fit with one more whole group."""
        first, stop = self.problem.norm.starts[group : group + 2]
        return self.holding(self.members | {group: self.problem.columns[first:stop]})
