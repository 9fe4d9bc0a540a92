"""The fits that a second stage compares."""

from typing import NamedTuple

import numpy as np

from .._local.model import LocalModel
from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats
from .._tuning.choice import Choice
from ..result import Refinement, SolveResult
from .criteria import Criteria

# Many candidates can be one fit, up to the solver's error. Within this, the earlier wins.
_TIE = 1e-4


class Candidate(NamedTuple):
    """A fit of the first stage's problem under other weights, and its criteria."""

    problem: Problem
    alpha: float
    result: SolveResult
    n_columns: int
    hbic: float
    gcv: float


class Refits:
    """Makes candidates for one problem and y, and judges them around one good fit."""

    def __init__(self, problem: Problem, good_fit: LocalModel) -> None:
        self._problem, self._y = problem, good_fit.y
        self.criteria = Criteria(problem, good_fit)

    def fit(self, factors: Floats, alpha: float, options: Options, start: Floats) -> Candidate:
        """The candidate with these factors on the weights of the penalized groups."""
        problem = self._problem.reweighted(factors)
        result = run(problem, self._y, alpha, options, Progress(0), start)
        model = LocalModel(problem, self._y, alpha, result.coef, result.dual_coef)
        return self.judge(model, result)

    def judge(self, model: LocalModel, result: SolveResult) -> Candidate:
        """A fit that is already made, as a candidate."""
        whole, criteria = self._problem, self.criteria
        used = whole.columns[model.coef[whole.columns] != 0]
        _, widths = np.unique(whole.partition.group_of[used], return_counts=True)
        log_loss = criteria.log_loss(model.fitted)
        hbic = log_loss + criteria.price(widths)
        gcv = log_loss + criteria.optimism(model.df_by_group().sum() - whole.free.rank)
        return Candidate(model.problem, model.alpha, result, len(used), hbic, gcv)


def least(criterion: Floats) -> int:
    """The position of the first value that is least, up to the solver's error."""
    return int(np.argmax(criterion <= criterion.min() + _TIE))


def choice_of(method: str, candidates: list[Candidate], criterion: Floats, chosen: int) -> Choice:
    """One of the candidates, with a report on them all."""
    problem, alpha, result, *_ = candidates[chosen]
    sizes = np.array([each.n_columns for each in candidates])
    alphas = np.array([each.alpha for each in candidates])
    refinement = Refinement(method, problem.group_weights, criterion, sizes, alphas, chosen)
    return Choice(alpha, method, result, [each.result for each in candidates], refinement)
