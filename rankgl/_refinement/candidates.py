"""The fits that a second stage compares."""

from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats
from .._tuning.choice import Choice
from ..result import Refinement, SolveResult
from .criterion import Error
from .first_stage import FirstStage
from .parts import Parts

# Many candidates can be one fit, up to the solver's error. Within this, the earlier wins.
_TIE = 1e-4


class Candidate(NamedTuple):
    """A fit of the first stage's problem under other weights, and what the criteria make of it."""

    problem: Problem
    alpha: float
    result: SolveResult
    n_columns: int
    hbic: float
    error: Error


def unchanged(first: FirstStage) -> Candidate:
    """The first stage itself."""
    return _judged(first, first.problem, first.choice.alpha, first.choice.result, first.parts)


def refit(
    first: FirstStage, factors: Floats, alpha: float, options: Options, start: Floats
) -> Candidate:
    """The fit with these factors on the weights of the penalized groups."""
    problem = first.problem.reweighted(factors)
    result = run(problem, first.y, alpha, options, Progress(0), start)
    return _judged(first, problem, alpha, result, Parts(problem, result.coef))


def best_of(method: str, first: FirstStage, candidates: list[Candidate], merits: Floats) -> Choice:
    """The candidate whose merit is least, with a report on them all. One is the first stage."""
    results = [each.result for each in candidates]
    chosen = int(np.argmax(merits <= merits.min() + _TIE))
    if merits[chosen] == np.inf:  # each has as many columns as rows, or is barred
        chosen = results.index(first.choice.result)
    problem, alpha, result, *_ = candidates[chosen]
    sizes = np.array([each.n_columns for each in candidates])
    alphas = np.array([each.alpha for each in candidates])
    refinement = Refinement(method, problem.group_weights, merits, sizes, alphas, chosen)
    results.remove(first.choice.result)
    return Choice(alpha, method, result, results, refinement)


def _judged(
    first: FirstStage, problem: Problem, alpha: float, result: SolveResult, parts: Parts
) -> Candidate:
    criterion, whole = first.criterion, first.problem
    used = whole.columns[result.coef[whole.columns] != 0]
    _, widths = np.unique(whole.partition.group_of[used], return_counts=True)
    freed = problem.free.rank - whole.free.rank
    freedom = freed + parts.freedom(alpha, criterion.curvature(parts.fitted))
    error = criterion.error(parts.fitted, freedom)
    hbic = error.log_loss + criterion.price(widths)
    return Candidate(problem, alpha, result, len(used), hbic, error)
