"""The debiased rank group lasso: a p-value for each group and an estimate for each column.

Debiasing a lasso by one Newton step is due to Zhang and Zhang (2014), and to van de Geer, Bühlmann,
Ritov and Dezeure (2014). The choice of the pilot fit is ours. It has a budget of degrees of
freedom, and within that, groups that are clearly true are freed of the penalty.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from .._input.columns import Partition
from .._local.curvature import pairs_within
from .._local.jitter import average_scores
from .._local.units import Clusters
from .._objective.problem import Problem
from .._objective.robust import median_deviation
from .._objective.rows import as_rows
from .._solver import run
from .._support.blas import gram, symmetric, threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from ..result import SolveResult
from .aligned import AlignedPilot, aligned, less_medians, shift
from .blocks import Blocks
from .controls import Controls
from .dependence import units_shown
from .layout import Layout
from .pilot import OPTIONS, Pilot
from .sandwich import Sandwich, root_of, widened
from .smoothed import fit_smoothed
from .uncopied import UncopiedPilot

# Alpha is raised by this factor while the pilot is over its budget.
_RAISE = 1.15
# Groups that pass at this level, over the whole family, are freed, up to so many times.
_FREEING_LEVEL, _FREEING_ROUNDS = 0.3, 3
# Under this share of pairs of residuals within its width, a jitter hardly moves the ranks.
_JITTER_MATTERS = 0.05
# The slopes and the controls take so many turns at most. They have settled once a turn has shifted
# the residuals by this much, or by the third number over n. On a small table they may instead
# circle among the kinks of the loss, with shifts that stop falling below the last number.
_MOST_TURNS, _SETTLED, _KINKS, _CIRCLING = 30, 0.02, 3, 0.15


class Findings(NamedTuple):
    """By group, and then by column in the user's units. NaN where there is no answer.

    The Gram matrix of ``correlation_root`` has the estimates' correlations. If the user gave one
    kind of cluster, it has a column for each. A ``balanced`` estimate hardly draws on the
    clusters' means.
    """

    p_values: Floats
    copies: Mask
    coef: Floats
    errors: Floats
    df: Floats
    identified: Mask
    balanced: Mask
    correlation_root: Floats

    @classmethod
    def none(cls, groups: int, p: int, units: int = 1) -> "Findings":
        """No answer at all."""
        (coef, errors, df), masks = np.full((3, p), np.nan), (np.ones(p, bool), np.zeros(p, bool))
        tests = np.full(groups, np.nan), np.zeros(groups, bool)
        return cls(*tests, coef, errors, df, *masks, np.zeros((p, units)))


class Debiasing:
    """The pilot for one ``y``, which is kept in robust units, with every solve behind it.

    ``plain`` is y without its jitter. The pilot is not ``settled`` if its slopes and the controls
    were still moving when their turns ran out.
    """

    def __init__(self, layout: Layout, y: Floats, plain: Floats) -> None:
        self._layout, self._plain, self.settled = layout, plain, True
        self._unit = median_deviation(self._centred(y), as_rows(len(y)))
        self.y, self._jitter = self._scaled(y), 0.0
        self.solves: list[SolveResult] = []
        self._choose_pilot(layout.alpha, None)

    def average_over_jitter(self, jitter: float) -> None:
        """Replace the pilot of ``plain`` plus one draw of jitter by that of all draws."""
        n, jitter = len(self.y), jitter / self._unit
        close = pairs_within(np.sort(self.pilot.density.residuals), jitter)
        if close >= _JITTER_MATTERS * n * (n - 1) / 2:
            self.y, self._jitter = self._scaled(self._plain), jitter
            # The simulated alpha is for scores of variance 1, and average scores have less.
            scores = average_scores(self.y, jitter, self._layout.rows.masses)
            self._choose_pilot(self._layout.alpha * float(scores.std()), self.pilot.coef)

    def findings(self) -> Findings:
        """The tests and the estimates."""
        layout, groups = self._layout, self._layout.groups
        with threads_for(layout.n * len(layout.scales)):
            self.sandwich = self._sandwich()
            found = self._estimates()
            # A group with one effect has that effect's t test, so that the two cannot disagree.
            single = groups.sizes == 1
            for _, _, columns, _ in layout.factors:
                own = groups.group_of[columns]
                single[own[0]] |= len(own) == 2 == groups.sizes[own[0]] and own[0] == own[1]
            p_values, copies = self._tests(~single, self.sandwich, "testing")
        at = np.flatnonzero(single[groups.group_of])
        t_values = np.abs(found.coef[at] / found.errors[at])
        p_values[groups.group_of[at]] = 2 * special.stdtr(found.df[at], -t_values)
        copies[groups.group_of[at]] = found.copies[at] | ~found.identified[at]
        return found._replace(p_values=p_values, copies=copies)

    def description(self) -> str:
        """The method, in a line."""
        if self._layout.tall:
            return "rank regression without a penalty, with robust standard errors"
        return f"debiased rank group lasso, from a fit of {len(self.pilot.active):,} columns"

    def _sandwich(self) -> Sandwich:
        """The pilot's, over the user's units or else over those that its scores show."""
        layout, pilot = self._layout, self.pilot
        factors = layout.controls.factors if layout.controls else ()
        ways = layout.ways or (units_shown(pilot, self._plain, pilot.fitted / pilot.root, factors),)
        return pilot.sandwich(ways)

    def _estimates(self) -> Findings:
        """The findings by column, with the ``copies`` by column too, and no tests."""
        layout, sandwich, p = self._layout, self.sandwich, len(self._layout.scales)
        count = sandwich.parts(np.zeros((1, 1, len(layout.X)))).shape[-1]
        found, units = Findings.none(p, p, count), sandwich.units
        parts, directions = found.correlation_root, layout.directions(layout.variables)
        factors = np.ones(p)
        for blocks in self._shown("estimating", layout.stacks(layout.variables)):
            stack = Blocks(layout, self.pilot, sandwich, directions, blocks)
            own, found.copies[blocks] = stack.estimates(), stack.copies[:, None]
            found.coef[blocks], found.df[blocks], found.identified[blocks] = own[:3]
            parts[blocks] = own.parts * ~np.isnan(own.values)[:, :, None]
            factors[blocks] = self.pilot.widening(own.probes)
            if layout.ways and isinstance(units, Clusters):
                found.balanced[blocks] = units.are_balanced(own.probes)
        root = sandwich.root(parts)
        root = widened(root, root, factors)
        lengths, known = np.linalg.norm(root, axis=1), ~np.isnan(found.coef)
        root /= np.where(known, lengths, np.inf)[:, None]
        if not layout.ways and count > p:
            root = root_of(symmetric(gram(root.T)))
        scales = self._unit / np.where(known, layout.scales, np.nan)
        return found._replace(
            coef=found.coef * scales,
            errors=lengths * scales,
            df=np.where(known, found.df, np.nan),
            correlation_root=root,
        )

    def _centred(self, y: Floats) -> Floats:
        controls = self._layout.controls
        return less_medians(controls, y) if controls else y - np.median(y)

    def _scaled(self, y: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scaled: Floats = np.clip(self._centred(y) / self._unit, -1e100, 1e100)
        return scaled

    def _choose_pilot(self, alpha: float, start: Floats | None) -> None:
        with threads_for(self._layout.n * len(self._layout.scales)):
            self.pilot = self._sparse_fit(self._layout.problem, alpha, start)
            for _ in range(0 if self._layout.tall else _FREEING_ROUNDS):
                if (freer := self._with_clear_groups_free()) is None:
                    break
                self.pilot = self._sparse_fit(freer, self.pilot.alpha, self.pilot.coef)

    def _tests(self, wanted: Mask, sandwich: Sandwich, phase: str = "") -> tuple[Floats, Mask]:
        layout, groups = self._layout, self._layout.groups
        p_values, copies = np.full(len(groups.labels), np.nan), np.zeros(len(groups.labels), bool)
        if not wanted.any():
            return p_values, copies
        directions, stacks = layout.directions(groups), layout.stacks(groups, wanted)
        for blocks in self._shown(phase, stacks) if phase else stacks:
            stack = Blocks(layout, self.pilot, sandwich, directions, blocks)
            own = groups.group_of[blocks[:, 0]]
            p_values[own], copies[own] = stack.p_values(), stack.copies
        return p_values, copies

    def _shown(self, phase: str, stacks: Iterator[Indices]) -> Iterator[Indices]:
        """The stacks, with a bar of progress."""
        progress, total, done = self._layout.progress, len(self._layout.thin), 0
        for blocks in stacks:
            progress.counted(phase, done, total)
            yield blocks
            done += blocks.size
        progress.ended(phase, f"{done:,} columns")

    def _sparse_fit(self, problem: Problem, alpha: float, start: Floats | None) -> Pilot:
        """At this alpha, or at the first above it that keeps to the budget."""
        while True:
            pilot = self._fit(problem, alpha, start)
            if not alpha or self._within_budget(pilot):
                return pilot
            alpha, start = _RAISE * alpha, pilot.coef

    def _fit(self, problem: Problem, alpha: float, start: Floats | None) -> Pilot:
        if controls := self._layout.controls:
            return self._fit_beside(controls, problem, alpha, start)
        coef = self._slopes(problem, alpha, start)
        if self._jitter:
            return Pilot.at(problem, self.y, alpha, coef, self._jitter)
        y = problem.rows.placed(self.y)
        if span := self._layout.span:
            pilot = UncopiedPilot.of(problem, y, alpha, self.solves[-1])
            return pilot.within(span, self._layout.sample)
        return Pilot.of(problem, y, alpha, self.solves[-1])

    def _fit_beside(
        self, controls: Controls, problem: Problem, alpha: float, start: Floats | None
    ) -> Pilot:
        """Fit the controls and the slopes in turn, and leave ``y`` aligned."""
        rows, n = problem.rows, len(self.y)
        scores_of = partial(average_scores, jitter=self._jitter, masses=rows.masses)
        coef = np.zeros(problem.design.p) if start is None else start
        fitted, solved, moved = problem.X.fitted(coef) / rows.root, len(self.solves), np.inf
        for turn in range(_MOST_TURNS):
            residuals = aligned(controls, self.y - fitted, scores_of)
            before, moved = moved, shift(self.y - fitted, residuals)
            self.y = residuals + fitted
            circling = turn > 1 and before <= moved <= _CIRCLING
            if circling or (turn and moved <= max(_SETTLED, _KINKS / n)):
                break
            del self.solves[solved:]
            coef = self._slopes(problem, alpha, coef if coef.any() else None)
            fitted = problem.X.fitted(coef) / rows.root
        else:
            self.settled = False
        pilot = AlignedPilot.at(problem, self.y, alpha, coef, self._jitter)
        pilot.controls = controls
        return pilot

    def _slopes(self, problem: Problem, alpha: float, start: Floats | None) -> Floats:
        if self._jitter:
            start = np.zeros(problem.design.p) if start is None else start
            return fit_smoothed(problem.as_solved(alpha), self.y, alpha, self._jitter, start)
        progress = Progress(0) if alpha else self._layout.progress
        self.solves.append(
            run(problem, problem.rows.placed(self.y), alpha, OPTIONS, progress, start)
        )
        return self.solves[-1].coef

    def _within_budget(self, pilot: Pilot) -> bool:
        """The leverages of far more columns than rows are costly, and would be too large anyway."""
        few = len(pilot.active) <= 2 * len(self.y)
        return bool(few and round(pilot.leverages.sum()) <= self._layout.budget)

    def _with_clear_groups_free(self) -> Problem | None:
        """The pilot's problem without the penalty on more groups, whose shrinkage biases tests."""
        problem, groups, coef = self.pilot.problem, self._layout.groups, self.pilot.coef
        own: Partition = problem.partition
        p_values, _ = self._tests(groups.touched_by(coef), self._sandwich())
        by_part = np.ones(len(own.labels))
        by_part[own.group_of[coef != 0]] = p_values[groups.group_of[coef != 0]]
        clear = np.flatnonzero(problem.penalized & (by_part < _FREEING_LEVEL / len(p_values)))
        clear = clear[by_part[clear].argsort(kind="stable")]
        room = self._layout.budget - own.sizes[~problem.penalized].sum()
        factors = np.ones(len(own.labels))
        factors[clear[own.sizes[clear].cumsum() <= room]] = 0
        return None if factors.all() else problem.reweighted(factors[problem.penalized])
