"""The last step of "select": dropping the grown groups that fail a test, and refitting."""

import numpy as np

from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice
from .._tuning.simulation import Simulation
from ..result import Refinement
from .candidates import Candidate, refit, unchanged
from .criterion import Error
from .easing import eased_alpha, fair_factors
from .evidence import weigh
from .first_stage import FirstStage
from .growth import Growth
from .held import Held
from .ranking import by_need

# The chance of keeping any group without an effect.
_LEVEL = 0.005
# A group that was clear in the first stage has passed the search. Its test need only rule out that
# the others explain it.
_LEVEL_IF_CLEAR = 0.01
# A set is barred if the log of its likely error is this far behind both the first stage's and the
# grown set's.
_BEHIND_FIRST, _BEHIND_GROWN = 0.05, 0.03
# The simulated alpha gives way to an eased one that lowers that log by this much.
_CLEARLY_BETTER = 0.1


def prune(
    first: FirstStage, growth: Growth, simulation: Simulation, options: Options, progress: Progress
) -> Choice:
    """Keep the leading groups whose p-values, each over its threshold, have the least product."""
    held, sizes = growth.held, first.problem.norm.sizes
    thresholds = np.full(len(sizes), np.log(_LEVEL / len(sizes)))
    thresholds[first.clear] = np.log(_LEVEL_IF_CLEAR)
    order = by_need(held, first.criterion.noise(held.fitted, held.rank), thresholds)
    errors, log_p = _leading_sets(first, held, order, progress)
    tested = np.r_[0, np.cumsum(log_p - thresholds[order])] / first.problem.rows.n
    merits = np.where(_behind(first, errors), np.inf, tested)
    chosen = int(merits.argmin())
    unheld = growth.unheld
    needed = order[: min(chosen, int(tested.argmin()))]
    last = _refit(first, held.on(order[:chosen]), needed, unheld, simulation, options, progress)
    widths = np.cumsum([sizes[unheld].sum(), *(len(held.members[group]) for group in order)])
    refinement = Refinement("select", last.problem.group_weights, merits, widths, None, chosen)
    choice = Choice(last.alpha, "select", last.result, [last.result], refinement)
    return growth.reported_in(choice, first)


def _leading_sets(
    first: FirstStage, held: Held, order: Indices, progress: Progress
) -> tuple[list[Error], Floats]:
    """The error of each leading set, and the log p-value of each group given those before it."""
    errors, log_p = [first.criterion.error(held.fitted, held.rank)], np.zeros(len(order))
    for count in reversed(range(len(order))):
        progress.counted("pruning", len(order) - count - 1, len(order))
        held = held.on(order[:count])
        errors.append(first.criterion.error(held.fitted, held.rank))
        (log_p[count],) = weigh(held, order[count : count + 1]).log_p
    progress.ended("pruning", f"{len(order)} groups tested")
    return errors[::-1], log_p


def _behind(first: FirstStage, errors: list[Error]) -> Mask:
    """Which leading sets have dropped too much. Where an effect is spread thin, no group passes.

    A lasso's degrees of freedom cover its search. Those of a refit on the winners do not.
    """
    search = np.log(len(first.problem.norm.sizes)) / first.criterion.effective_rows
    plain = np.array([error.plain + count * search for count, error in enumerate(errors)])
    cautious = np.array([error.cautious for error in errors])
    behind_first = plain > unchanged(first).error.plain + _BEHIND_FIRST
    behind: Mask = behind_first & (cautious > cautious[-1] + _BEHIND_GROWN)
    return behind


def _refit(
    first: FirstStage,
    kept: Held,
    needed: Indices,
    unheld: Indices,
    simulation: Simulation,
    options: Options,
    progress: Progress,
) -> Candidate:
    """The fit on the kept and the unheld groups, at the alpha simulated on them.

    Among collinear columns, or ones in different units, that alpha can shut out a ``needed`` group
    or shrink them all badly. Then it is eased.
    """
    problem = first.problem
    factors = np.full(len(problem.norm.sizes), np.inf)
    factors[kept.groups] = factors[unheld] = 1
    alpha = simulation.alpha(problem.reweighted(factors), progress)
    simulated = refit(first, factors, alpha, options, kept.coef)
    factors = fair_factors(problem, kept.groups)
    if len(unheld) or (alpha := eased_alpha(first, kept, factors)) == np.inf:
        return simulated
    eased = refit(first, factors, alpha, options, kept.coef)
    shut_out = not problem.norm.lengths(simulated.result.coef[problem.columns])[needed].all()
    better = eased.error.cautious < simulated.error.cautious - _CLEARLY_BETTER
    return eased if shut_out or better else simulated
