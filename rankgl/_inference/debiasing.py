"""The debiased rank group lasso: a p-value for each group and an estimate for each column.

Debiasing a lasso by one Newton step is due to Zhang and Zhang (2014), and to van de Geer, Bühlmann,
Ritov and Dezeure (2014). The choice of the pilot fit is ours. It has a budget of degrees of
freedom, and within that, groups that are clearly true are freed of the penalty.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._input.columns import Partition
from .._local.curvature import pairs_within
from .._local.jitter import average_scores, scores_under
from .._objective.problem import Problem
from .._objective.robust import median_deviation
from .._objective.rows import as_rows
from .._solver import run
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from ..result import SolveResult
from .aligned import AlignedPilot, aligned, less_medians, shift
from .blocks import Blocks
from .controls import Controls
from .layout import Layout
from .pilot import OPTIONS, Pilot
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
    """By group, and then by column in the user's units. NaN where there is no answer."""

    p_values: Floats
    copies: Mask
    coef: Floats
    errors: Floats
    df: Floats
    pair_errors: list[Floats]  # for each factor, those of the differences between its levels

    @classmethod
    def none(cls, layout: Layout) -> "Findings":
        """No answer at all."""
        count, (coef, se, df) = len(layout.groups.labels), np.full((3, len(layout.scales)), np.nan)
        return cls(
            np.full(count, np.nan), np.zeros(count, dtype=bool), coef, se, df, _no_pairs(layout)
        )


def _no_pairs(layout: Layout) -> list[Floats]:
    return [np.full((len(factor.names),) * 2, np.nan) for factor in layout.factors]


class Debiasing:
    """The pilot for one ``y``, which is kept in robust units, with every solve behind it.

    The pilot is not ``settled`` if its slopes and the controls were still moving when their turns
    ran out.
    """

    def __init__(self, layout: Layout, y: Floats) -> None:
        self._layout, self.settled = layout, True
        self._unit = median_deviation(self._centred(y), as_rows(len(y)))
        self.y, self._jitter = self._scaled(y), 0.0
        self.solves: list[SolveResult] = []
        self._choose_pilot(layout.alpha, None)

    def average_over_jitter(self, plain: Floats, jitter: float) -> None:
        """Replace the pilot of ``plain`` plus one draw of jitter by that of all draws."""
        n, jitter = len(plain), jitter / self._unit
        close = pairs_within(np.sort(self.pilot.density.residuals), jitter)
        if close >= _JITTER_MATTERS * n * (n - 1) / 2:
            self.y, self._jitter = self._scaled(plain), jitter
            # The simulated alpha is for scores of variance 1, and average scores have less.
            alpha = self._layout.alpha * float(average_scores(self.y, jitter).std())
            self._choose_pilot(alpha, self.pilot.coef)

    def findings(self) -> Findings:
        """The tests and the estimates."""
        layout = self._layout
        found, pairs = np.full((3, len(layout.thin)), np.nan), _no_pairs(layout)
        with threads_for(layout.n * len(layout.scales)):
            p_values, copies = self._tests(None)
            directions = layout.directions(layout.variables)
            for blocks in self._shown("estimating", layout.stacks(layout.variables)):
                stack = Blocks(layout, self.pilot, directions, blocks)
                found[:, blocks] = stack.estimates()
                if blocks.shape[1] > 1:
                    self._fill_pairs(pairs, blocks, stack.pair_errors())
        found[:2] *= self._unit / np.where(layout.scales > 0, layout.scales, 1)
        return Findings(p_values, copies, found[0], found[1], found[2], pairs)

    def description(self) -> str:
        """The method, in a line."""
        if self._layout.tall:
            return "rank regression without a penalty, with robust standard errors"
        return f"debiased rank group lasso, from a fit of {len(self.pilot.active):,} columns"

    def _fill_pairs(self, pairs: list[Floats], blocks: Indices, errors: Floats) -> None:
        """Put each block's errors in its factor's table. A thin level is in no block."""
        for factor, table in zip(self._layout.factors, pairs, strict=True):
            for k in np.flatnonzero(np.isin(blocks[:, 0], factor.columns)):
                levels = factor.columns.argsort()[blocks[k] - factor.columns.min()]
                table[np.ix_(levels, levels)] = self._unit * errors[k]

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

    def _tests(self, wanted: Mask | None) -> tuple[Floats, Mask]:
        layout, groups = self._layout, self._layout.groups
        p_values, copies = np.full(len(groups.labels), np.nan), np.zeros(len(groups.labels), bool)
        directions, stacks = layout.directions(groups), layout.stacks(groups, wanted)
        for blocks in self._shown("testing", stacks) if wanted is None else stacks:
            stack, own = (
                Blocks(layout, self.pilot, directions, blocks),
                groups.group_of[blocks[:, 0]],
            )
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
        y = problem.rows.lift(self.y)
        if span := self._layout.span:
            pilot = UncopiedPilot.of(problem, y, alpha, self.solves[-1])
            return pilot.swept(span, self._layout.progress)
        return Pilot.of(problem, y, alpha, self.solves[-1])

    def _fit_beside(
        self, controls: Controls, problem: Problem, alpha: float, start: Floats | None
    ) -> Pilot:
        """Fit the controls and the slopes in turn, and leave ``y`` aligned."""
        scores_of, n = partial(scores_under, self._jitter), len(self.y)
        coef = np.zeros(problem.design.p) if start is None else start
        fitted, solved, moved = problem.X.fitted(coef), len(self.solves), np.inf
        for turn in range(_MOST_TURNS):
            residuals = aligned(controls, self.y - fitted, scores_of)
            before, moved = moved, shift(self.y - fitted, residuals)
            self.y = residuals + fitted
            circling = turn > 1 and before <= moved <= _CIRCLING
            if circling or (turn and moved <= max(_SETTLED, _KINKS / n)):
                break
            del self.solves[solved:]
            coef = self._slopes(problem, alpha, coef if coef.any() else None)
            fitted = problem.X.fitted(coef)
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
        self.solves.append(run(problem, problem.rows.lift(self.y), alpha, OPTIONS, progress, start))
        return self.solves[-1].coef

    def _within_budget(self, pilot: Pilot) -> bool:
        """The leverages of far more columns than rows are costly, and would be too large anyway."""
        few = len(pilot.active) <= 2 * len(self.y)
        return bool(few and round(pilot.leverages.sum()) <= self._layout.budget)

    def _with_clear_groups_free(self) -> Problem | None:
        """The pilot's problem without the penalty on more groups, whose shrinkage biases tests."""
        problem, groups, coef = self.pilot.problem, self._layout.groups, self.pilot.coef
        own: Partition = problem.partition
        p_values, _ = self._tests(groups.touched_by(coef))
        by_part = np.ones(len(own.labels))
        by_part[own.group_of[coef != 0]] = p_values[groups.group_of[coef != 0]]
        clear = np.flatnonzero(problem.penalized & (by_part < _FREEING_LEVEL / len(p_values)))
        clear = clear[by_part[clear].argsort(kind="stable")]
        room = self._layout.budget - own.sizes[~problem.penalized].sum()
        factors = np.ones(len(own.labels))
        factors[clear[own.sizes[clear].cumsum() <= room]] = 0
        return None if factors.all() else problem.reweighted(factors[problem.penalized])
