"""Adding groups to a held fit, the best supported first, while the evidence pays for the search."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .._tuning.choice import Choice
from .evidence import Evidence, together, weigh
from .first_stage import FirstStage
from .held import Held
from .screen import screen

# The chance of adding any group without an effect. The strict one is for a group that is too wide
# to hold, and for an empty fit, where the first stage has just made that test.
_LEVEL, _STRICT_LEVEL = 0.1, 0.01
# Missing groups hide each other, so steps that fall short may be redeemed by later ones: while they
# take no more than so many columns, and the log of their shortfall is within the debt.
_LOOK_AHEAD, _MOST_DEBT = 10, 7.0
# The share of the degrees of freedom that held groups may take.
_ROOM = 2 / 3
# The F ratio at which groups earn a fit without a penalty, as in Akaike's criterion.
_EARNS = 2
# Below this share of the simulated alpha, a first stage's groups would pass that test by chance.
_AS_SIMULATED = 0.9


class Growth(NamedTuple):
    """The grown fit, and the evidence given it for a ``pool`` of the most promising other groups.

    ``joined`` has the log of each added group's p-value when it was added. The ``unheld`` groups
    have earned a place too, but are too wide to be fitted without a penalty.
    """

    held: Held
    joined: dict[int, float]
    pool: Indices
    evidence: Evidence
    unheld: Indices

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


def grow(first: FirstStage, crowd_earns: float, options: Options, progress: Progress) -> Growth:
    """Grow from the first stage's core, and take back the rest of it if that matters together.

    The rest may be false groups that made up for the core's shrinkage, which would distort every
    test if held. Or they may be further measures of one cause, which predict best together. A crowd
    that is too wide to hold is kept if its F ratio is above ``crowd_earns``.
    """
    members = first.members()
    core = first.members(max(first.core[0], 1)) | {g: members[g] for g in first.clear.tolist()}
    fitting = np.cumsum([len(columns) for columns in core.values()]) <= _ROOM * first.df
    start = dict(compress(core.items(), fitting))
    held = Held(first.problem, first.y, options, start, first.choice.result.coef)
    growth = _grow_from(held, {}, first, progress)
    held = growth.held
    rest = {group: columns for group, columns in members.items() if group not in held.members}
    picked_from_noise = first.choice.alpha < _AS_SIMULATED * first.simulated_alpha
    if rest and not picked_from_noise and (room := _room(held)) > 0:
        columns = np.concatenate(list(rest.values()))
        ratio = together(held, columns[:room])
        if first.narrow and len(columns) <= room:
            if ratio > _EARNS:
                growth = _grow_from(
                    held.holding(members | held.members), growth.joined, first, progress
                )
        elif ratio > crowd_earns:
            growth = growth._replace(unheld=np.union1d(growth.unheld, list(rest)))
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
            passed = evidence.log_p < np.log(_STRICT_LEVEL / len(first.problem.norm.sizes))
            return Growth(held, joined, pool, evidence, pool[passed])
        held, joined = grown, joined | added


def _forward(held: Held, pool: Indices, log_p: Floats) -> tuple[Held, dict[int, float]]:
    """The run of steps whose p-values, each over its threshold, have the least product below 1."""
    sizes = held.problem.norm.sizes
    accepted: dict[int, float] = {}
    best, pending, debt = held, {}, 0.0
    while (fits := sizes[pool] <= _room(held)).any():
        k = int(np.where(fits, log_p, np.inf).argmin())
        group, level = int(pool[k]), _LEVEL if held.members else _STRICT_LEVEL
        debt += log_p[k] - np.log(level / len(sizes))
        pending[group] = float(log_p[k])
        hopeless = debt > _MOST_DEBT or sizes[list(pending)].sum() > _LOOK_AHEAD or log_p[k] == 0
        if debt >= 0 and hopeless:
            break
        held, pool = held.plus(group), np.delete(pool, k)
        if debt < 0:
            best, accepted, pending, debt = held, accepted | pending, {}, 0.0
        log_p = weigh(held, pool).log_p
    return best, accepted


def _room(held: Held) -> int:
    """How many more columns may be held."""
    return int(_ROOM * (held.rank + held.df)) - held.rank
