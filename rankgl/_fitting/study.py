"""From the arguments of ``group_tests`` to the rows and controls of its tests."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._diagnostics.cells import complete_rows_note
from .._diagnostics.controls import exact_rows_note, numbered_control_warnings
from .._inference.controls import Controls
from .._inference.layout import budget_of, fit_freely, indicators_among
from .._input.indicators import families_of
from .._input.levels import factors_of
from .._local.units import Clusters, Units
from .._objective.rows import as_rows
from .._support.types import Floats, Indices, Mask
from ..exceptions import ControlsWarning, RankGLWarning, UnknownCellWarning
from .training import Training

# The controls fit a row exactly if its leverage is above this.
_EXACT = 1 - 1e-7
# So many controls are named above the table, and so many numeric ones are checked for labels.
_CONTROLS_NAMED, _NUMBERS_SEEN = 4, 20
# So many factors of so many levels or more may be made controls, if they leave this share of the
# rows' degrees of freedom.
_MOST_CROWDED, _MANY_LEVELS, _LEFT = 3, 5, 0.1


class Study(NamedTuple):
    """The data on the rows to test. The free groups of their problem are the controls."""

    training: Training
    controls: Controls | None
    warnings: list[RankGLWarning]
    notes: list[str]

    def with_controls(self, groups: Mask) -> "Study":
        """The study in which these groups are controls too."""
        problem = self.training.problem
        problem = replace(problem, group_weights=problem.group_weights * ~groups)
        study = study_of(self.training._replace(problem=problem))
        warnings = list({str(each): each for each in self.warnings + study.warnings}.values())
        return study._replace(warnings=warnings, notes=self.notes + study.notes)

    def facts(self) -> dict[str, str]:
        """The line on the controls."""
        return {"Controls": _described(self.training)} if self.controls else {}

    def naming(self, units: Units) -> dict[str, str]:
        """The line on these units, if they are the levels of a control."""
        if not (self.controls and units in self.controls.factors):
            return {}
        problem, controls = self.training.problem, self.controls
        groups = problem.partition.group_of[~problem.penalized[problem.partition.group_of]]
        first = controls.spans[controls.factors.index(units)].start
        label = problem.partition.labels.tolist()[groups[first]]
        return {"Clusters": f"the levels of the control {label!r}, as no others were given"}


def study_of(training: Training, within_clusters: bool = False) -> Study:
    """Leave out the rows that cannot serve. The clusters may be one more control."""
    problem = training.problem
    columns = np.flatnonzero(~problem.penalized[problem.partition.group_of])
    rows, warnings, notes = _complete_rows(training)
    if not (len(columns) or within_clusters):
        return Study(training.on(rows), None, warnings, notes)
    problem.design.check_finite()
    weights, matrix = problem.X.weights_or_ones, sparse.csc_array((problem.design.n, 0))
    if len(columns):
        in_order = np.arange(problem.design.p)
        for factor in factors_of(training.columns):  # periods must follow each other
            in_order[np.sort(factor.columns)] = factor.columns
        matrix = problem.design.compressed(in_order[columns])
    families = families_of(training.columns.variables(), problem.partition)[columns]
    if within_clusters:
        levels = Clusters(training.clusters[0]).members.T
        matrix = sparse.hstack([matrix, levels], format="csc")
        families = np.r_[families, np.full(levels.shape[1], problem.design.p + 1)]
    controls = _controls_on(matrix, families, weights, rows)
    if (exact := controls.leverages > _EXACT).all():
        raise ValueError("The controls fit every row exactly, so nothing can be tested.")
    if exact.any():
        note = exact_rows_note(int(exact.sum()), len(exact))
        if exact.mean() > 0.5:
            warnings.append(ControlsWarning(note))
        else:
            notes.append(note)
        rows[np.flatnonzero(rows)[exact]] = False
        controls = _controls_on(matrix, families, weights, rows)
    training = training.on(rows)
    return Study(training, controls, warnings + _warnings_on_numbers(training, columns), notes)


def crowded_factors(study: Study) -> Mask:
    """The groups of the few factors that are too wide to be fitted without a penalty.

    Under a penalty, a column that differs between their levels would take over their effects.
    """
    problem, columns = study.training.problem, study.training.columns
    groups, budget = problem.partition, budget_of(problem, study.controls)
    own = np.flatnonzero(problem.penalized[groups.group_of])
    crowded = np.zeros_like(problem.penalized)
    factors = sum(each.columns[0] in own for each in factors_of(columns))
    if np.count_nonzero(problem.X.deviations[own]) - factors <= budget:
        return crowded
    runs = indicators_among(problem, own, families_of(columns.variables(), groups)[own])
    sizes = np.array([run.span.stop - run.span.start for run in runs], dtype=np.intp)
    # Among many factors of about one width, few are assumed to matter, as among any groups.
    others = np.sort(sizes)[:-_MOST_CROWDED].max(initial=0)
    taken = ~fit_freely(sizes, budget) & (sizes > 2 * others) & (sizes >= _MANY_LEVELS)
    for k in np.flatnonzero(taken):
        crowded[groups.group_of[own[runs[k].span]]] = True
    room = (1 - _LEFT) * (problem.rows.n - (study.controls.rank if study.controls else 1))
    fits = groups.sizes[crowded].sum() <= room and (problem.penalized & ~crowded).any()
    return crowded & fits


def _complete_rows(training: Training) -> tuple[Mask, list[RankGLWarning], list[str]]:
    """Those rows, with a note if they are not all, or a warning if they are a minority."""
    if (rows := training.complete).sum() == training.problem.rows.n:
        return rows, [], []
    note = complete_rows_note(training.filled, count := int(rows.sum()))
    if 2 * count >= training.problem.rows.n and count > 1:
        return rows, [], [note]
    note += " Filling those would bias the tests. Drop the columns with the most."
    if count < 2:
        raise ValueError(f"Nothing can be tested. {note}")
    return rows, [UnknownCellWarning(note)], []


def _warnings_on_numbers(training: Training, columns: Indices) -> list[RankGLWarning]:
    """Those about the controls' columns that are no levels of a factor."""
    problem, variables, warnings = training.problem, training.columns.variables(), []
    numbers = columns[variables.sizes[variables.group_of[columns]] == 1][:_NUMBERS_SEEN]
    ways = training.ways if len(numbers) else ()
    for column in numbers:
        cells = problem.rows.select(problem.design.gather(column[None]))[:, 0]
        label = variables.labels.tolist()[variables.group_of[column]]
        warnings += numbered_control_warnings(label, cells, ways)
    return warnings


def _controls_on(matrix: Any, families: Indices, weights: Floats, rows: Mask) -> Controls:
    masses = as_rows(len(rows), weights * rows).masses
    return Controls(matrix if rows.all() else matrix[np.flatnonzero(rows)], families, masses)


def _described(training: Training) -> str:
    """Each control, and how it is fitted."""
    groups, is_control, words = training.problem.partition, ~training.problem.penalized, []
    labels, sizes = groups.labels[is_control].tolist(), groups.sizes[is_control].tolist()
    for label, size in zip(labels[:_CONTROLS_NAMED], sizes, strict=False):
        noun = "levels" if size == len(training.columns.levels.get(str(label), ())) else "slopes"
        words.append(f"{label} ({f'{size:,} {noun}' if size > 1 else 'one slope'})")
    more = len(labels) - len(words)
    return ", ".join(words) + (f" and {more:,} more" if more else "")
