"""The last step of "grow": as little penalty on the grown groups as they can bear.

The candidates are the first stage; the grown groups at the alpha simulated on them, and at an eased
one; and the last with other groups let in, if their pulls are beyond chance.
"""

import numpy as np
from scipy import special

from .._objective.basis import normalize
from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .._tuning.choice import Choice
from .._tuning.simulation import Simulation
from .candidates import Candidate, best_of, refit, unchanged
from .first_stage import FirstStage
from .growth import Growth
from .held import Held, rough

# The eased alpha is this many times the one that the held groups' sizes suggest.
_CAUTION = 1.5
# The chances that a group without an effect is let in.
_LEVELS = np.array([0.01, 0.025, 0.05])
# A pool of more columns than this is dear to fit, and gets only the first level.
_DEAR = 400


def ease(
    first: FirstStage, growth: Growth, simulation: Simulation, options: Options, progress: Progress
) -> Choice:
    """The candidate that is likely to predict best."""
    tried, held, quick = [unchanged(first)], growth.held, rough(options, first.problem)
    if len(groups := np.r_[held.groups, growth.unheld]):
        factors = fair_factors(first.problem, groups)
        simulated = simulation.alpha(first.problem.reweighted(factors), progress)
        tried.append(refit(first, factors, simulated, quick, held.coef))
        if not len(growth.unheld):  # with little penalty, those would pass through every row
            if (eased := eased_alpha(first, held, factors)) < simulated:
                tried.append(refit(first, factors, eased, quick, held.coef))
            # If the held groups are better off shrunk, weaker ones have nothing to give.
            if _merit(tried[-1]) <= _merit(tried[1]):
                tried += _letting_in(first, growth, tried[-1], quick)
    choice = best_of("grow", first, tried, np.array([_merit(each) for each in tried]))
    problem, alpha, result, *_ = next(each for each in tried if each.result is choice.result)
    if result is not first.choice.result:
        result = run(problem, first.y, alpha, options, progress, result.coef)
    solves = [] if result is first.choice.result else [result]
    return growth.reported_in(choice._replace(result=result, solves=solves), first)


def fair_factors(problem: Problem, groups: Indices) -> Floats:
    """Factors that exclude every other group, and penalize these alike whatever their units."""
    factors = np.full(len(problem.norm.sizes), np.inf)
    factors[groups] = 1
    if not problem.standardize and len(groups):
        norm, positions = problem.norm.restricted(groups)
        blocks = map(problem.X.gather, problem.design.column_blocks(problem.columns[positions]))
        deviations = np.concatenate([normalize(block, out=block) for block in blocks])
        scales = np.hypot.reduceat(deviations, norm.starts[:-1]) / np.sqrt(norm.sizes)
        factors[groups] = np.where(scales > 0, scales, np.inf)
    return factors


def eased_alpha(first: FirstStage, held: Held, factors: Floats) -> float:
    """The alpha that empirical Bayes suggests, or infinity if it has nothing to go on.

    Read as the log of a prior, the penalty should cost one nat for each column, and the held fit
    says how large it is. The result is rounded, so that the error of that rough fit cannot move it.
    """
    problem = first.problem.reweighted(factors)
    penalty = problem.norm.value(held.coef[problem.columns])
    if not (penalty and held.rank):  # the unpenalized columns may span all the held ones
        return np.inf
    if problem.norm.thins_groups:
        return np.inf  # it needs its alpha to choose among a group's columns
    noise = first.criterion.noise(held.fitted, held.rank) * problem.loss.score_size
    alpha = _CAUTION * held.rank / first.criterion.effective_rows * (noise / penalty)
    return float(2 ** (np.round(4 * np.log2(alpha)) / 4))


def _letting_in(
    first: FirstStage, growth: Growth, base: Candidate, options: Options
) -> list[Candidate]:
    """Refits that open the pool, each group's penalty raised by a quantile of its null pull."""
    if not len(growth.pool) or first.problem.norm.thins_groups:
        return []  # a weight cannot raise the lasso part of the latter
    _, pulls, df = growth.evidence
    factors = fair_factors(first.problem, np.r_[growth.held.groups, growth.pool])
    tried = [base]
    # If chance alone filled the pool, the criterion would mistake its luck for a good fit.
    filled = len(growth.pool) / (len(factors) - len(growth.held.members))
    levels = _LEVELS * min(1, filled / _LEVELS[-1])
    for level in levels[:1] if first.problem.norm.sizes[growth.pool].sum() > _DEAR else levels:
        raised = factors.copy()
        raised[growth.pool] += pulls * np.sqrt(special.chdtri(df, level) / df) / base.alpha
        tried.append(refit(first, raised, base.alpha, options, tried[-1].result.coef))
    return tried[1:]


def _merit(candidate: Candidate) -> float:
    return candidate.error.cautious
