"""X as the tests see it, and all about them that does not depend on y."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._design import as_design
from .._design.base import runs
from .._input.columns import Columns, Partition
from .._input.indicators import Indicators, families_of, indicator_runs
from .._input.levels import Levels, factors_of
from .._local.space import Span, space_for
from .._local.units import Clusters, Units, fewest
from .._objective.basis import normalize
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._solver.paper.simulation import Simulation
from .._support.memory import require_bytes
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .controls import Controls
from .dependence import default_units
from .nodewise import NodewiseLasso
from .uncopied import RowSample

# X, two copies in the search for neighbours, the directions of groups and of columns, and the
# parts of the sandwich.
_BYTES_PER_CELL = 44
# The pilot's degrees of freedom may be this share of the rows, and this share of the clusters.
_ROWS_SPENT, _CLUSTERS_SPENT = 1 / 4, 1 / 2
# The pilot's alpha starts at this share of the simulated one.
_ALPHA_SHARE = 0.625
# The controls absorb a column if they leave less than this share of its standard deviation.
_NOTHING_LEFT = 1e-5
# The entries in a stack of blocks: 4 MB.
_STACK_ENTRIES = 2**19


def budget_of(problem: Problem, controls: Controls | None) -> float:
    """The degrees of freedom that the pilot may have."""
    rows = problem.rows
    return _ROWS_SPENT * rows.effective_n * (1 - (controls.rank - 1 if controls else 0) / rows.n)


def fit_freely(sizes: Indices, budget: float) -> Mask:
    """Which factors a penalized pilot frees: from the narrowest up, within half of its budget."""
    too_wide = np.sort(sizes)[np.sort(sizes).cumsum() > budget / 2].min(initial=sizes.sum() + 1)
    return np.asarray(sizes < too_wide)


def indicators_among(problem: Problem, own: Indices, families: Indices) -> list[Indicators]:
    """The factors of three columns or more among some, whether we coded them or the user did."""
    matrix = problem.design.compressed(own)
    matrix = matrix if problem.rows.n == problem.design.n else matrix[problem.rows.counted]
    return indicator_runs(matrix, families, 3)


class Layout:
    """The standardized X, with the pilot's ``budget`` of degrees of freedom.

    X is a dense copy or, if there is a ``span``, the columns' coordinates in that. The pilot's
    coefficients times ``coef_units`` are its slopes. A ``thin`` column varies in only a few units.
    It is adjusted for, but not tested.

    The given problem's free groups are the ``controls``. X is what they leave of its ``own`` other
    columns, and they leave nothing of those that are ``absorbed``. ``ways`` has the units that the
    user gave, if any. ``units`` are the fewest of those, or else the default.
    """

    def __init__(
        self,
        given: Problem,
        columns: Columns,
        ways: tuple[Units, ...],
        progress: Progress,
        jittered: bool = False,
        controls: Controls | None = None,
    ) -> None:
        self.own = np.flatnonzero(given.penalized[given.partition.group_of])
        if controls:
            columns = columns.only(
                columns.variables().touched_by(given.penalized[given.partition.group_of])
            )
        self.columns, self.ways, self.progress, self.rows = columns, ways, progress, given.rows
        factors = controls.factors if controls else ()
        self.units = fewest(ways) if ways else default_units(factors, given.rows.n)
        self.groups, self.variables = given.partition.only(given.penalized), columns.variables()
        self._given, self.n, p = given, given.rows.n, len(self.own)
        self.absorbed = np.zeros(p, dtype=bool)
        self.controls, self._free_rows = controls, self.n - (controls.rank - 1 if controls else 0)
        self.budget = budget_of(given, controls)
        self._directions: dict[bytes, Floats] = {}
        plain = p <= self.budget and not (jittered or controls or isinstance(self.units, Clusters))
        space = space_for(given.X, p) if plain else None
        self.span = space if isinstance(space, Span) else None
        if self.span:
            self.X, self.scales = self.span.standardized(np.arange(p))
            self.sample, self.coef_units = RowSample(self.span), self.scales
            self.thin = self.sample.thin(self.X.T, self.units)
        else:
            self._copy()

    def _copy(self) -> None:
        given, p = self._given, len(self.own)
        require_bytes(
            _BYTES_PER_CELL * self.n * p,
            f"Testing {p:,} columns on {self.n:,} rows, which are held dense,",
            "Use fewer rows, or drop columns without looking at y.",
        )
        given.design.check_finite()
        self.X, self.scales = np.empty((self.n, p), order="F"), np.empty(p)
        self.thin, self.coef_units = np.empty(p, dtype=bool), np.ones(p)
        for part in given.design.column_runs(p):
            self.scales[part] = normalize(given.X.gather(self.own[part]), out=self.X[:, part])
            if self.controls:
                # The second sweep removes the error of the first. Where some columns add up to a
                # control, the pilot would otherwise fit that error with huge slopes.
                sweep = self.controls.residuals
                left = sweep(sweep(self.X.T[part])).T
                left[:, left.std(axis=0) < _NOTHING_LEFT] = 0
                shares = normalize(left, out=self.X[:, part])
                self.absorbed[part] = (shares == 0) & (self.scales[part] > 0)
                self.scales[part] *= shares
            self.thin[part] = self.units.thin(self.X.T[part, None] * self.rows.root)

    @cached_property
    def tall(self) -> bool:
        """Whether the data can bear a fit of all columns without a penalty."""
        slopes = np.count_nonzero(self.scales) - len(self.columns.levels)
        if slopes > self.budget:
            return False
        return self.units.spent_on(self.X.T[~self.thin]) <= _CLUSTERS_SPENT * self.units.count

    @cached_property
    def problem(self) -> Problem:
        """The pilot's. A group that is wider than the budget is split into its columns.

        Under a penalty, a column that differs between a factor's levels takes over their effects.
        So the factors are free, as far as there is room.
        """
        group_of, p = self.groups.group_of, self.X.shape[1]
        split = self.groups.sizes[group_of] > self.budget
        keys = np.where(split, p + np.arange(p), group_of)
        labels, group_of = np.unique(keys, return_inverse=True)
        partition = Partition(group_of, labels)
        X = self._given.X
        if not self.span:
            weighted = not self.rows.even
            cells = self.X / self.rows.root[:, None] if weighted else self.X
            X = CentredDesign(as_design(cells), self.rows.masses if weighted else None)
        weights = np.sqrt(partition.sizes)
        families = families_of(self.variables, self.groups)
        if not self.tall and (factors := indicators_among(self._given, self.own, families)):
            parts = np.unique(np.concatenate([group_of[run.span] for run in factors]))
            weights[parts[fit_freely(partition.sizes[parts], self.budget)]] = 0
        return Problem(X, self._given.scores, partition, weights, self._given.make_norm, False)

    @cached_property
    def alpha(self) -> float:
        """The pilot's. It is below the simulated one, whose shrinkage would bias the tests.

        Controls confine the scores to fewer dimensions, and so raise their products with X.
        """
        if self.tall:
            return 0.0
        simulated = Simulation().alpha(self.problem, self.progress)
        return float(_ALPHA_SHARE * simulated * np.sqrt(self.n / self._free_rows))

    def directions(self, partition: Partition) -> Floats | None:
        """Those that see each block apart from the others. A tall X needs none."""
        if self.tall:
            return None
        block_of = np.where(self.thin, -1 - np.arange(len(self.thin)), partition.group_of)
        if (key := block_of.tobytes()) not in self._directions:
            phase = "columns" if self._directions else "groups"
            self._directions[key] = self._nodewise.directions(
                block_of, lambda share: self.progress.counted(phase, share, 1)
            )
            self.progress.ended(phase, f"{len(partition.labels):,} set apart")
        return self._directions[key]

    def stacks(self, partition: Partition, wanted: Mask | None = None) -> Iterator[Indices]:
        """Blocks of one width at a time. Each row lists a block's columns that are not thin."""
        taken = ~self.thin if wanted is None else ~self.thin & wanted[partition.group_of]
        columns = np.flatnonzero(taken)
        columns = columns[partition.group_of[columns].argsort(kind="stable")]
        owners = partition.group_of[columns]
        widths = np.bincount(owners)[owners]
        for width in np.unique(widths):
            blocks = columns[widths == width].reshape(-1, width)
            size = _STACK_ENTRIES // (width * (len(self.sample.rows) if self.span else self.n))
            for part in runs(len(blocks), size):
                yield blocks[part]

    @cached_property
    def factors(self) -> tuple[Levels, ...]:
        """Those among the columns, with their levels' shares of the rows that are tested."""
        return tuple(
            factor._replace(shares=self._given.X.stats.means[self.own[factor.columns]])
            for factor in factors_of(self.columns)
        )

    @cached_property
    def shares(self) -> Floats:
        """Each level's share of the rows, and 0 for a column that is no level."""
        shares = np.zeros(len(self.scales))
        for factor in self.factors:
            shares[factor.columns] = factor.shares
        return shares

    @cached_property
    def _nodewise(self) -> NodewiseLasso:
        return NodewiseLasso(self.X)
