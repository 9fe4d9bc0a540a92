"""One solve, from checked input to a result in the user's units."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2

from .._objective.loss import RankLoss
from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import quantile
from .._objective.sorter import Sorter
from .._support.blas import dot, threads_for
from .._support.progress import Progress
from .._support.types import Floats
from ..result import SolveResult
from .certificate import relative_gap
from .display import show_result
from .journal import Journal
from .options import Options
from .outliers import Responses
from .subproblem import PrimalPoint
from .working_sets import WholeProblem
from .workspace import Forecast, Vertex, Workspace


class _Outcome(NamedTuple):
    """A solve of stand-in responses, judged on the real ones."""

    coef: Floats
    residuals: Floats
    primal: float
    z: Floats
    pulls: Floats
    dual: float
    gap: float
    shortfall: float  # the gap that is held to tol: no smaller than the stand-in's own


def run(
    problem: Problem,
    y: Floats,
    alpha: float,
    options: Options,
    progress: Progress,
    initial_coef: Floats | None = None,
) -> SolveResult:
    """Minimize the penalized loss. It is for the caller to warn if the result is not certified."""
    return run_with_pulls(problem, y, alpha, options, progress, initial_coef)[0]


def run_with_pulls(
    problem: Problem,
    y: Floats,
    alpha: float,
    options: Options,
    progress: Progress,
    start: Forecast | Vertex | Floats | None = None,
    workspace: Workspace | None = None,
) -> tuple[SolveResult, Floats]:
    """The result, and each penalized group's pull under its dual point."""
    given, problem = problem, problem.as_solved(alpha)
    rows, penalty = problem.rows, problem.penalty(alpha or 1, y)
    journal, workspace = Journal(options, progress), workspace or Workspace(problem, y)
    with threads_for(problem.design.entries):
        outcome = _minimize(problem, penalty, options, journal, start, workspace)
        residuals = rows.select(y - problem.design.times(outcome.coef))
        kkt = np.nan if options.brief else _kkt_on_active(problem, penalty, outcome, workspace)
    status: Literal["converged", "max_iter", "stalled"] = "converged"
    if not outcome.shortfall <= options.tol:
        status = "max_iter" if journal.exhausted else "stalled"
    result = SolveResult(
        status=status,
        coef=outcome.coef,
        intercept=quantile(residuals, rows, problem.scores.level),
        dual_coef=rows.lift(outcome.z),
        primal_objective=outcome.primal,
        dual_objective=outcome.dual,
        gap=outcome.gap,
        kkt_residual=kkt,
        n_iter=len(journal.history),
        n_outer=len(journal.steps("palm")),
        n_newton=sum(journal.steps("palm")),
        n_admm=sum(journal.steps("admm")),
        n_passes=journal.passes,
        history=tuple(journal.history),
        total_passes=problem.design.passes,
    )
    show_result(progress, result, options.tol)
    return result, outcome.pulls[given.penalized[problem.penalized] & (alpha > 0)]


def _minimize(
    problem: Problem,
    penalty: Penalty,
    options: Options,
    journal: Journal,
    start: Forecast | Vertex | Floats | None,
    workspace: Workspace,
) -> _Outcome:
    """Solve for stand-in responses, until some prove to have the real ones' minimizer."""
    for responses in workspace.stand_ins():
        journal.unit, journal.offset = responses.unit, responses.offset
        whole = WholeProblem(problem, responses, penalty, options, journal, workspace)
        if isinstance(start, np.ndarray):
            whole.offer(problem.from_user(start) / responses.unit)
            start = None
        whole.minimize(options.tol, start)
        outcome = _judge(problem, penalty, responses, whole)
        if not responses.stands_in(whole.best.residuals):
            outcome = outcome._replace(shortfall=np.inf)
        elif whole.gap <= options.tol < outcome.gap:
            whole.minimize(options.tol / 100)
            outcome = _judge(problem, penalty, responses, whole)
        if outcome.shortfall < np.inf or journal.exhausted:
            break
        start = outcome.coef
    return outcome


def _judge(
    problem: Problem, penalty: Penalty, responses: Responses, whole: WholeProblem
) -> _Outcome:
    loss, y = problem.loss, responses.real
    coef = _rescaled(problem.to_user(whole.best.b), responses.unit)
    fitted = (whole.best.residuals + responses.y) * responses.unit
    terms = whole.best.terms * responses.unit
    # Leaving an orthogonal basis can lose digits, so what is returned is judged anew.
    if problem.free.rank and not whole.uncopied:
        fitted = problem.X.fitted_by_copies(coef, np.flatnonzero(coef))
        terms += 4 * dot(np.abs(coef[problem.free.columns]), problem.free.scales)
    primal = loss.value(fitted - y, whole.sorter) + penalty.value(coef[problem.columns])
    dual = min(-dot(y, whole.z) - responses.unit * whole.conjugate, primal)
    at_zero = responses.unit * responses.at_zero + responses.offset
    gap = relative_gap(PrimalPoint(coef, fitted - y, primal, terms), dual, at_zero)
    return _Outcome(coef, fitted - y, primal, whole.z, whole.pulls, dual, gap, max(gap, whole.gap))


def _rescaled(coef: Floats, unit: float) -> Floats:
    with np.errstate(over="ignore"):
        rescaled = coef * unit
    sizes = np.abs(rescaled[coef != 0])
    if not np.all((sizes > 0) & (sizes < np.inf)):
        raise ValueError(
            "The coefficients leave the range of float64 in these units. Rescale X or y."
        )
    return rescaled


def _kkt_on_active(
    problem: Problem, penalty: Penalty, outcome: _Outcome, workspace: Workspace
) -> float:
    """``kkt_residual``, to which the inactive groups add nothing."""
    active = np.flatnonzero(penalty.norm.lengths(outcome.coef[problem.columns]))
    norm, positions = penalty.norm.restricted(active)
    columns, (s, z) = problem.columns[positions], (outcome.residuals, outcome.z)
    b, pull = outcome.coef[columns], workspace.correlate(z, positions)
    own = penalty.on(norm, active)
    return kkt_residual(problem.loss, s, z, own, 1, b, pull, outcome.coef, workspace.sorter)


def kkt_residual(
    loss: RankLoss,
    s: Floats,
    z: Floats,
    penalty: Penalty,
    factor: float,
    b: Floats,
    pull: Floats,
    coef: Floats | None = None,
    sorter: Sorter | None = None,
) -> float:
    """The paper's residual, under ``factor`` times the penalty.

    s is ``X b - y``, ``pull`` is ``X'z``, and ``coef`` has b and any unpenalized slopes.
    """
    in_loss = dnrm2(s - loss.prox(s + z, 1.0, sorter)[0]) / (1 + dnrm2(s))
    in_norm = dnrm2(b - penalty.prox(b - pull, factor)) if len(b) else 0.0
    return float(max(in_loss, in_norm / (1 + dnrm2(b if coef is None else coef))))
