"""From a user's table and options to the terms of an additive model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._additive.axes import Axis
from .._additive.bands import covariance_root
from .._additive.blocks import main_blocks
from .._additive.distribution import Distribution, distribution_of, drawn_by
from .._additive.final import solve_group_lasso
from .._additive.sample import sample_of
from .._additive.search import Scope, Search, random_model
from .._additive.tabulation import random_terms_of, terms_of
from .._additive.terms import Term, positions_in, values_at
from .._additive.working import WorkingModel
from .._diagnostics.solves import convergence_warnings
from .._input.frames import level_cells
from .._local.units import Clusters
from .._objective.robust import quantile
from .._objective.rows import as_rows
from .._objective.score_functions import ScoreFunction
from .._solver import Options
from .._support.blas import threads_for
from .._support.memory import require_variables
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
    searched: int  # the rows that the search saw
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
    rows, variables = as_rows(len(y), weights), scope.variables
    # A test of a term needs all the rows, and so does a cluster's design effect.
    sample = None if select or clusters else sample_of(variables, len(y))
    seen = sample.rows if sample else slice(None)
    for variable in variables:
        variable.search_on(seen)
    mains = [block for variable in variables for block in main_blocks(variable)]
    own_weights = None if weights is None else weights[seen]
    with threads_for(len(y) * len(variables) * _TYPICAL_WIDTH):
        model = WorkingModel(y[seen], scores, own_weights, clusters)
        (search := Search(model, scope, mains, select, progress)).run()
        # The random effects are in the model itself, unless it saw only a sample.
        mixed = model
        if sample and sample.left_out:
            mixed = random_model(y - sum(model.parts()), scores, weights, search.random_groups)
        net = y - mixed.unit * mixed.random.fitted(mixed.random.b)
        result = solve_group_lasso(model, net, weights, sample, options, progress)
        terms = terms_of(model, covariance_root(model, plain, sample), mains, rows.masses)
        terms += random_terms_of(mixed, rows.masses)
        terms.sort(key=lambda term: -term["importance"])
        places, fitted = {own.position: own.everywhere for own in variables}, np.zeros(len(y))
        for term in terms:
            fitted += values_at(term, [places[j] for j in term["positions"]])
        residuals = y - fitted
        if scores.level != 0.5 and not sample:
            # The fit follows its own rows, so their quantile is too central.
            z = result.dual_coef * (-model.n / model.loss.score_size)
            residuals += model.unit * model.drawn(z)
        intercept = quantile(residuals, rows, scores.level)
        drawn = drawn_by(model) / (sample.copies if sample else 1)
        if mixed is not model:
            drawn += (mixed.random.variances() * mixed.z)[seen] * (mixed.unit / model.unit)
        centres = fitted[seen] + intercept
        distribution = distribution_of(model, mains, plain[seen], centres, own_weights, drawn)
    used = positions_in(terms) | distribution["tables"].keys()
    return AdditiveFit(
        terms,
        {own.position: own.axis for own in variables if own.position in used},
        intercept,
        distribution,
        search.rounds,
        len(model.y),
        replace(result, dual_coef=np.empty(0)),
        convergence_warnings([result], options),
    )
