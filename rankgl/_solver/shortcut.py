"""The next alpha of a fold by pivots alone, on the last working set and its tableau.

On a small table, setting up a solve takes several times as long as its pivots. Most alphas need no
new column, and this does for them only what a certified fit cannot do without.
"""

from dataclasses import replace

import numpy as np

from .._objective.problem import Problem
from .._objective.robust import quantile
from .._support.blas import dot
from .._support.types import Floats
from ..result import SolveResult
from . import costs
from .certificate import relative_gap
from .subproblem import WEIGHT_LIMIT, PrimalPoint
from .workspace import Vertex, Workspace

# Pivots that cost more than this are left to a whole solve, whose overhead no longer matters.
_BUDGET = 50 * costs.LOOK


def pivot_on(
    problem: Problem, y: Floats, alpha: float, tol: float, workspace: Workspace, last: SolveResult
) -> tuple[SolveResult, Floats] | None:
    """The fit and every pull, if they prove a gap within ``tol``. Its counts of work are stale."""
    simplex, vertex, responses = workspace.simplex, workspace.vertex, next(workspace.stand_ins())
    if not (simplex and vertex and simplex.sub.y is responses.y) or problem.free.rank:
        return None
    sub, point = simplex.sub, replace(vertex.point)
    with np.errstate(over="ignore"):
        weights = problem.norm.weights[sub.columns.positions] * alpha / sub.divisors
    weights = np.minimum(weights, WEIGHT_LIMIT)
    b, _, workspace.cost = simplex.advance(weights, point, _BUDGET)
    residuals, z = sub.times(b) - sub.y, problem.rows.centre(point.z)
    pulls = problem.pulls(z, problem.norm) / alpha
    excess = pulls.max(initial=max(problem.loss.dual_norm(z), 1.0))
    primal = problem.loss.value(residuals) + dot(weights, np.abs(b))
    dual = -dot(sub.y, z) / excess
    gap = relative_gap(PrimalPoint(b, residuals, primal, 0.0), dual, responses.at_zero)
    if not (gap <= tol and responses.stands_in(residuals)):
        return None
    point.b = sub.extend(point.b)
    workspace.vertex = Vertex(sub.groups, point)
    coef = problem.to_user(sub.extend(b)) * responses.unit
    left = problem.rows.select(y - problem.design.times(coef))
    result = replace(
        last,
        status="converged",
        coef=coef,
        intercept=quantile(left, problem.rows, problem.scores.level),
        dual_coef=problem.rows.lift(z / excess),
        primal_objective=responses.unit * primal + responses.offset,
        dual_objective=responses.unit * dual + responses.offset,
        gap=gap,
        total_passes=problem.design.passes,
    )
    return result, pulls / excess
