"""Adding groups to a held fit, the best supported first, while the evidence pays for the search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._selection.choice import Choice
from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .criterion import Criterion
from .evidence import Evidence, weigh
from .first_stage import FirstStage
from .held import Held
from .screen import screen

# The chance of adding any group without an effect. To an empty fit it is less, since the first
# stage has just made that test.
_LEVEL, _LEVEL_FROM_NOTHING = 0.1, 0.01
# Missing groups hide each other, so steps that fall short may be redeemed by later ones: while they
# take no more than so many columns, and the log of their shortfall is within the debt.
_LOOK_AHEAD, _MOST_DEBT = 10, 7.0
# The share of the degrees of freedom that held groups may take.
_ROOM = 2 / 3
# The chi-squared per column that earns a place, as in Akaike's criterion.
_EARNS = 2


class Growth(NamedTuple):
    """The grown fit, and the evidence given it for a ``pool`` of the most promising other groups.

    ``joined`` has the log of each added group's p-value when it was added.
    """

    held: Held
    joined: dict[int, float]
    pool: Indices
    evidence: Evidence

    def reported_in(self, choice: Choice, first: FirstStage) -> Choice:
        """The choice, with the groups that it adds to the first stage's and their evidence."""
        problem, order = first.problem, np.argsort(self.evidence.log_p, kind="stable")
        log_p = self.joined | {int(self.pool[k]): self.evidence.log_p[k] for k in order}
        new = problem.norm.lengths(choice.result.coef[problem.columns]) > 0
        new[first.parts.groups] = False
        added = [group for group in log_p if new[group]]
        labels = problem.partition.labels[problem.penalized][added]
        p_values = np.exp([log_p[group] for group in added])
        assert choice.refinement is not None
        return choice._replace(
            refinement=replace(choice.refinement, added=labels, p_values=p_values)
        )


def grow(first: FirstStage, options: Options, progress: Progress) -> Growth:
    """Grow from the first stage's groups.

    Where those are many, most may be false ones that made up for the shrinkage of the rest. Held,
    they would distort every test, so growth starts from the first stage's core.
    """
    problem, members = first.problem, first.members()
    start = members
    if not first.few:
        fitting = np.cumsum([len(own) for own in members.values()]) <= _ROOM * first.df
        start = first.members(min(max(first.core[0], 1), int(fitting.sum())))
    held = Held(problem, first.y, options, start, first.choice.result.coef)
    growth = _grow_from(held, {}, first, progress)
    grown = growth.held
    rest = sum(len(columns) for group, columns in members.items() if group not in grown.members)
    if rest and first.narrow and rest <= _room(grown):
        whole = grown.holding(members | grown.members)
        if _chi_squared(grown, whole) > _EARNS * (whole.rank - grown.rank):
            growth = _grow_from(whole, growth.joined, first, progress)
    progress.ended("growing", f"{len(growth.held.members)} groups")
    return growth


def _grow_from(
    held: Held, joined: dict[int, float], first: FirstStage, progress: Progress
) -> Growth:
    """Screen and add, until a screening brings nothing."""
    while True:
        progress.counted("growing", held.rank, held.rank + max(_room(held), 1))
        pool = np.setdiff1d(np.r_[screen(held), first.parts.groups], held.groups)
        evidence = weigh(held, pool)
        grown, added = _forward(held, pool, evidence.log_p)
        if not added:
            return Growth(held, joined, pool, evidence)
        held, joined = grown, joined | added


def _forward(held: Held, pool: Indices, log_p: Floats) -> tuple[Held, dict[int, float]]:
    """The run of steps whose p-values, each over its threshold, have the least product below 1."""
    sizes = held.problem.norm.sizes
    accepted: dict[int, float] = {}
    best, pending, debt = held, {}, 0.0
    while (fits := sizes[pool] <= _room(held)).any():
        k = int(np.where(fits, log_p, np.inf).argmin())
        group, level = int(pool[k]), _LEVEL if held.members else _LEVEL_FROM_NOTHING
        debt += log_p[k] - np.log(level / len(sizes))
        pending[group] = float(log_p[k])
        if debt >= 0 and (
            debt > _MOST_DEBT or sizes[list(pending)].sum() > _LOOK_AHEAD or log_p[k] == 0
        ):
            break
        held, pool = held.plus(group), np.delete(pool, k)
        if debt < 0:
            best, accepted, pending, debt = held, accepted | pending, {}, 0.0
        log_p = weigh(held, pool).log_p
    return best, accepted


def _room(held: Held) -> int:
    """How many more columns may be held."""
    return int(_ROOM * (held.rank + held.df)) - held.rank


def _chi_squared(smaller: Held, larger: Held) -> float:
    """The drop in the loss from one fit to the other, in units of one useless column's."""
    criterion = Criterion(larger.problem, larger.y, larger.fitted)
    drop = criterion.loss(smaller.fitted) - criterion.loss(larger.fitted)
    unit = larger.problem.loss.score_size * criterion.noise(larger.fitted, larger.rank)
    return 2 * criterion.effective_rows * drop / unit
