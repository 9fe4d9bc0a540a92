"""From the arguments of ``group_tests`` to the rows, units and controls of its tests."""

from typing import Any, NamedTuple

import numpy as np

from .._diagnostics.controls import exact_rows_note, numbered_control_doubts
from .._diagnostics.filled import rows_to_test
from .._inference.controls import Controls
from .._local.sandwich import Clusters, Units, clusters_of
from .._objective.problem import Problem
from .._support.types import Mask
from ..exceptions import ControlsWarning, RankGLWarning
from .training import Training

# Unless clusters are given, the widest control's levels serve, if they count as so many even ones.
_ENOUGH_LEVELS = 30
# So many controls are named above the table, and so many numeric ones are checked for labels.
_CONTROLS_NAMED, _NUMBERS_SEEN = 4, 20


class Study(NamedTuple):
    """The problem on the rows to test. Its free groups are the controls."""

    problem: Problem
    units: Units
    controls: Controls | None
    facts: dict[str, str]
    doubts: list[RankGLWarning]
    notes: list[str]


def study_of(training: Training) -> Study:
    """Leave out the rows that cannot serve, and find the independent units."""
    problem, n = training.problem, len(training.y)
    is_control = ~problem.penalized
    columns = np.flatnonzero(is_control[problem.partition.group_of])
    variables = training.columns.variables()
    names = training.columns.variable_names or training.columns.names()
    needed = [names[variable] for variable in np.unique(variables.group_of[columns])]
    rows, doubts, notes = rows_to_test(training.gaps, n, needed)
    controls, facts = None, {}
    if len(columns):
        problem.design.check_finite()
        matrix = problem.design.compressed(columns)
        controls = _controls_on(matrix, rows)
        if lost := int(np.sum(exact := controls.leverages > 1 - 1e-7)):
            note = exact_rows_note(lost, controls.n)
            if exact.all():
                raise ValueError("The controls fit every row exactly, so nothing can be tested.")
            doubts += [ControlsWarning(note)] * (2 * lost > controls.n)
            notes += [note] * (2 * lost <= controls.n)
            rows[np.flatnonzero(rows)[exact]] = False
            controls = _controls_on(matrix, rows)
        facts["Controls"] = _described(training, is_control)
    problem = problem if rows.all() else problem.with_rows(rows.astype(float))
    units = problem_units = clusters_of(problem) or Units(problem.rows.n)
    if controls and controls.widest and problem.clusters is None and _are_enough(controls.levels):
        units = controls.levels
        label = problem.partition.labels.tolist()[
            problem.partition.group_of[columns[controls.widest.span.start]]
        ]
        facts["Clusters"] = f"the levels of the control {label!r}, as no others were given"
    for column in columns[variables.sizes[variables.group_of[columns]] == 1][:_NUMBERS_SEEN]:
        cells = problem.rows.select(problem.design.gather(column[None]))[:, 0]
        label = variables.labels.tolist()[variables.group_of[column]]
        doubts += numbered_control_doubts(label, cells, problem_units)
    return Study(problem, units, controls, facts, doubts, notes)


def _controls_on(matrix: Any, rows: Mask) -> Controls:
    if not rows.any():
        raise ValueError("Every row has an empty cell in a control, so nothing can be tested.")
    return Controls(matrix if rows.all() else matrix[np.flatnonzero(rows)])


def _are_enough(levels: Clusters) -> bool:
    return bool(levels.sizes.sum() ** 2 / np.sum(levels.sizes**2.0) >= _ENOUGH_LEVELS)


def _described(training: Training, is_control: Mask) -> str:
    """Each control, and how it is fitted."""
    groups, words = training.problem.partition, []
    labels, sizes = groups.labels[is_control].tolist(), groups.sizes[is_control].tolist()
    for label, size in zip(labels[:_CONTROLS_NAMED], sizes, strict=False):
        noun = "levels" if size == len(training.columns.levels.get(str(label), ())) else "slopes"
        words.append(f"{label} ({f'{size:,} {noun}' if size > 1 else 'one slope'})")
    more = len(labels) - len(words)
    return ", ".join(words) + (f" and {more:,} more" if more else "")
