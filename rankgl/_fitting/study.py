"""From the arguments of ``group_tests`` to the rows, units and controls of its tests."""

from typing import Any, NamedTuple

import numpy as np

from .._diagnostics.cells import complete_rows_note
from .._diagnostics.controls import exact_rows_note, numbered_control_warnings
from .._inference.controls import Controls
from .._input.columns import Partition
from .._input.indicators import families_of
from .._local.sandwich import Clusters, Units, clusters_of
from .._objective.problem import Problem
from .._support.types import Indices, Mask
from ..exceptions import ControlsWarning, RankGLWarning, UnknownCellWarning
from .training import Training

# Unless clusters are given, the widest control's levels serve, if they count as so many even ones.
_ENOUGH_LEVELS = 30
# The controls fit a row exactly if its leverage is above this.
_EXACT = 1 - 1e-7
# So many controls are named above the table, and so many numeric ones are checked for labels.
_CONTROLS_NAMED, _NUMBERS_SEEN = 4, 20


class Study(NamedTuple):
    """The data on the rows to test. The free groups of their problem are the controls."""

    training: Training
    units: Units
    controls: Controls | None
    facts: dict[str, str]
    warnings: list[RankGLWarning]
    notes: list[str]


def study_of(training: Training) -> Study:
    """Leave out the rows that cannot serve, and find the independent units."""
    problem, variables = training.problem, training.columns.variables()
    columns = np.flatnonzero(~problem.penalized[problem.partition.group_of])
    rows, warnings, notes = _complete_rows(training)
    if not len(columns):
        training = training.on(rows)
        return Study(training, _units(training.problem), None, {}, warnings, notes)
    problem.design.check_finite()
    matrix = problem.design.compressed(columns)
    families = families_of(variables, problem.partition)[columns]
    controls = _controls_on(matrix, families, rows)
    if (exact := controls.leverages > _EXACT).all():
        raise ValueError("The controls fit every row exactly, so nothing can be tested.")
    if exact.any():
        note = exact_rows_note(int(exact.sum()), len(exact))
        if exact.mean() > 0.5:
            warnings.append(ControlsWarning(note))
        else:
            notes.append(note)
        rows[np.flatnonzero(rows)[exact]] = False
        controls = _controls_on(matrix, families, rows)
    training = training.on(rows)
    problem, facts = training.problem, {"Controls": _described(training)}
    units = _units(problem)
    warnings += _warnings_on_numbers(problem, variables, columns, units)
    if problem.clusters is None and controls.widest and _are_enough(controls.levels):
        group = problem.partition.group_of[columns[controls.widest.span.start]]
        units, label = controls.levels, problem.partition.labels.tolist()[group]
        facts["Clusters"] = f"the levels of the control {label!r}, as no others were given"
    return Study(training, units, controls, facts, warnings, notes)


def _complete_rows(training: Training) -> tuple[Mask, list[RankGLWarning], list[str]]:
    """Those rows, with a note if they are not all, or a warning if they are a minority."""
    if (rows := training.complete).all():
        return rows, [], []
    note = complete_rows_note(training.filled, count := int(rows.sum()))
    if 2 * count >= len(rows) and count > 1:
        return rows, [], [note]
    note += " Filling those would bias the tests. Drop the columns with the most."
    if count < 2:
        raise ValueError(f"Nothing can be tested. {note}")
    return rows, [UnknownCellWarning(note)], []


def _units(problem: Problem) -> Units:
    return clusters_of(problem) or Units(problem.rows.n)


def _warnings_on_numbers(
    problem: Problem, variables: Partition, columns: Indices, units: Units
) -> list[RankGLWarning]:
    """Those about the controls' columns that are no levels of a factor."""
    labels, warnings = variables.labels.tolist(), []
    for column in columns[variables.sizes[variables.group_of[columns]] == 1][:_NUMBERS_SEEN]:
        cells = problem.rows.select(problem.design.gather(column[None]))[:, 0]
        warnings += numbered_control_warnings(labels[variables.group_of[column]], cells, units)
    return warnings


def _controls_on(matrix: Any, families: Indices, rows: Mask) -> Controls:
    return Controls(matrix if rows.all() else matrix[np.flatnonzero(rows)], families)


def _are_enough(levels: Clusters) -> bool:
    return bool(levels.sizes.sum() ** 2 / np.sum(levels.sizes**2.0) >= _ENOUGH_LEVELS)


def _described(training: Training) -> str:
    """Each control, and how it is fitted."""
    groups, is_control, words = training.problem.partition, ~training.problem.penalized, []
    labels, sizes = groups.labels[is_control].tolist(), groups.sizes[is_control].tolist()
    for label, size in zip(labels[:_CONTROLS_NAMED], sizes, strict=False):
        noun = "levels" if size == len(training.columns.levels.get(str(label), ())) else "slopes"
        words.append(f"{label} ({f'{size:,} {noun}' if size > 1 else 'one slope'})")
    more = len(labels) - len(words)
    return ", ".join(words) + (f" and {more:,} more" if more else "")
