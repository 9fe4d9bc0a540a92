"""The relaxed lasso: the selected groups alone, under less penalty than it took to select them.

The idea is Meinshausen's, who chooses the second alpha by cross-validation. Choosing it by GCV,
between a simulated and an empirical Bayes value, is ours.
"""

import numpy as np

from .._local.space import space_for
from .._objective.problem import Problem
from .._solver import Options, run
from .._solver.paper.simulation import Simulation
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .._tuning.choice import Choice
from .candidates import Refits, choice_of, least
from .first_stage import FirstStage
from .forward import Selection
from .null_model import NullModel, rough


def relaxed_lasso(
    method: str,
    first: FirstStage,
    selected: Selection,
    simulation: Simulation,
    options: Options,
    progress: Progress,
) -> Choice:
    """The fit on the selected groups, at the one of two alphas that is likely to predict better.

    Under "grow" the first stage competes too, as the relaxed lasso that relaxes nothing.
    """
    model, whole = selected.model, selected.model.whole
    factors = _factors(whole, np.r_[model.member_groups, selected.crowd])
    problem = whole.reweighted(factors)
    alphas = [simulation.alpha(problem, progress, model.scores)]
    # Under little penalty, a crowd would pass through every row.
    if not len(selected.crowd) and (alpha := _bayes_alpha(problem, model)) < alphas[0]:
        alphas.append(alpha)
    refits = Refits(whole, model)
    tried = [refits.judge(first, first.choice.result)] if method == "grow" else []
    tried += [refits.fit(factors, alpha, rough(options, whole), model.coef) for alpha in alphas]
    gcv = np.array([each.gcv for each in tried])
    choice = choice_of(method, tried, gcv, least(gcv))
    if choice.result is first.choice.result:
        return choice._replace(solves=[])
    result = run(problem, model.y, choice.alpha, options, progress, choice.result.coef)
    return choice._replace(result=result, solves=[result])


def _factors(problem: Problem, groups: Indices) -> Floats:
    """Factors on the weights that exclude other groups, and treat these alike in any units."""
    factors = np.full(len(problem.norm.sizes), np.inf)
    factors[groups] = 1
    if not problem.standardize and len(groups):
        norm, positions = problem.norm.restricted(groups)
        space = space_for(problem.X, len(positions))
        blocks = problem.design.column_blocks(problem.columns[positions])
        deviations = np.concatenate([space.standardized(block)[1] for block in blocks])
        scales = np.hypot.reduceat(deviations, norm.starts[:-1]) / np.sqrt(norm.sizes)
        factors[groups] = np.where(scales > 0, scales, np.inf)
    return factors


def _bayes_alpha(problem: Problem, model: NullModel) -> float:
    """The alpha that empirical Bayes suggests, or infinity if it has nothing to go on.

    Read the penalty as minus the log of a prior. Under that prior its mean is the number of slopes,
    so alpha is set to give it that value at the model's slopes. The result is rounded to a grid, so
    that the error of the model's rough solve seldom moves it.
    """
    penalty = problem.norm.value(model.coef[problem.columns])
    if not (penalty and model.df):  # the unpenalized columns may span all the members
        return np.inf
    if problem.norm.thins_groups:  # it needs its alpha to choose among a group's columns
        return np.inf
    n = problem.rows.effective_n / model.design_effect
    alpha = model.df / n * problem.loss.score_size * (model.tau / penalty)
    return float(2 ** (np.round(4 * np.log2(alpha)) / 4))
