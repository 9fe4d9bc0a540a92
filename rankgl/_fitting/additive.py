"""From a user's table and options to the terms of an additive model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._additive.axes import Axis, factor, number
from .._additive.bands import covariance_root
from .._additive.distribution import Distribution, distribution_of
from .._additive.final import solve_group_lasso
from .._additive.pairs import Couple
from .._additive.search import Scope, search
from .._additive.terms import Term, positions_in, terms_of, values_at
from .._additive.working import WorkingModel
from .._diagnostics.solves import convergence_warnings
from .._input.columns import Columns
from .._input.frames import level_cells
from .._local.units import Clusters
from .._objective.robust import quantile
from .._objective.rows import as_rows
from .._objective.score_functions import ScoreFunction
from .._solver import Options
from .._support.blas import threads_for
from .._support.memory import require_variables
from .._support.notices import listed
from .._support.progress import Progress
from .._support.types import Floats
from ..exceptions import RankGLWarning
from ..result import SolveResult
from .training import Training

# About so many basis functions stand for a variable, which decides whether threads can pay.
_TYPICAL_WIDTH = 10


class AdditiveFit(NamedTuple):
    """The terms and the distribution, with their axes, and the search and solve behind them."""

    terms: list[Term]
    axes: dict[int, Axis]
    intercept: float
    distribution: Distribution
    rounds: int
    result: SolveResult
    warnings: list[RankGLWarning]


def cells_of(training: Training) -> Floats:
    """The rows that count, with a column for each variable and NaN for an empty cell.

    A factor's cell is the position of its level.
    """
    columns, design = training.columns, training.filled.raw
    require_variables(design.n, columns.variable_count)
    training.problem.design.check_finite()
    cells, variable_of = (
        np.empty((design.n, columns.variable_count), order="F"),
        columns.variables().group_of,
    )
    for part, block in design.scan(np.flatnonzero(columns.numbers)):
        cells[:, variable_of[part]] = block
    for j, rows in training.filled.coded.items():
        cells[rows, j] = np.nan
    for j, name in enumerate(columns.variable_names or []):
        if name in training.factors:
            cells[:, j] = level_cells(training.factors[name], columns.levels[name])
    return training.problem.rows.select(cells)


def scope_of(
    cells: Floats, masses: Floats, columns: Columns, linear: Any, interactions: Any
) -> Scope:
    """The variables that vary, and what the user's two arguments allow of them."""
    straight, couples = _straight(linear, columns), _couples(interactions, columns)
    variables = {}
    for position, own in enumerate(cells.T):
        name = columns.variable_names[position] if columns.variable_names else None
        if name in columns.levels:
            variable = factor(position, own, masses, np.array(columns.orders[name], dtype=np.intp))
        else:
            variable = number(position, own, masses)
        if variable:
            variables[position] = variable
    named: list[Couple] | None = None
    if couples is not None:
        named = [(variables[i], variables[j]) for i, j in couples if {i, j} <= variables.keys()]
    return Scope(
        list(variables.values()), {variables[j] for j in straight & variables.keys()}, named
    )


def fit_additive(
    scope: Scope,
    y: Floats,
    plain: Floats,
    weights: Floats | None,
    clusters: Clusters | None,
    scores: ScoreFunction,
    select: bool,
    options: Options,
    progress: Progress,
) -> AdditiveFit:
    """Search, solve, and tabulate. Every row has a positive weight. ``plain`` is y unjittered."""
    rows, mains = as_rows(len(y), weights), scope.mains()
    with threads_for(len(y) * len(scope.variables) * _TYPICAL_WIDTH):
        model = WorkingModel(y, scores, weights, clusters)
        rounds = search(model, scope, mains, select, progress)
        result = solve_group_lasso(model, y, options, progress)
        terms = terms_of(model, covariance_root(model, plain), mains, rows.masses)
        places, fitted = {own.position: own.places for own in scope.variables}, np.zeros(len(y))
        for term in terms:
            fitted += values_at(term, [places[j] for j in term["positions"]])
        residuals = y - fitted
        if scores.level != 0.5:  # the fit follows its own rows, so their quantile is too central
            z = result.dual_coef * (-model.n / model.loss.score_size)
            residuals += model.unit * model.drawn(z)
        intercept = quantile(residuals, rows, scores.level)
        distribution = distribution_of(model, mains, plain, fitted + intercept, weights)
    used = positions_in(terms) | distribution["tables"].keys()
    return AdditiveFit(
        terms,
        {own.position: own.axis for own in scope.variables if own.position in used},
        intercept,
        distribution,
        rounds,
        replace(result, dual_coef=np.empty(0)),
        convergence_warnings([result], options),
    )


def _positions_of(argument: str, references: list[Any], columns: Columns) -> list[int]:
    """The variables that these names or positions mean."""
    found = columns.positions(references)
    if strangers := [each for each in references if not np.isscalar(each) or each not in found]:
        raise ValueError(
            f"{argument} has {listed(strangers)}, and X has no such column. Its columns are "
            f"{listed(columns.variables().labels.tolist(), 10)}."
        )
    return [found[each] for each in references]


def _straight(linear: Any, columns: Columns) -> set[int]:
    references = list(linear) if _is_list(linear) else [] if linear is None else [linear]
    if any(isinstance(each, bool | np.bool_) for each in references):
        raise ValueError("linear must list names or positions of columns, and not be a mask.")
    return set(_positions_of("linear", references, columns))


def _couples(interactions: Any, columns: Columns) -> list[tuple[int, int]] | None:
    if isinstance(interactions, str) and interactions == "auto":
        return None
    couples = [] if interactions is None else interactions
    if _is_list(couples):
        couples = [list(couple) if _is_list(couple) else [] for couple in couples]
    if not _is_list(couples) or any(len(couple) != 2 for couple in couples):
        raise ValueError(
            'interactions must be "auto", None or a list of pairs of columns, such as '
            f'[("age", "dose")]; got {interactions!r}.'
        )
    flat = _positions_of("interactions", [each for couple in couples for each in couple], columns)
    for couple, first, second in zip(couples, flat[::2], flat[1::2], strict=True):
        if first == second:
            raise ValueError(
                f"interactions pairs {couple[0]!r} with itself. Its curve covers that."
            )
    return sorted({(min(own), max(own)) for own in zip(flat[::2], flat[1::2], strict=True)})


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
