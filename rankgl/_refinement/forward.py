"""Forward selection by rank score tests, at Bonferroni's threshold.

The choice of a start, the look-ahead and the treatment of a crowd are ours.
"""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._solver import Options
from .._support.progress import Progress
from .._support.types import Indices
from .._tuning.choice import Choice
from .evidence import f_ratio, log_p_values
from .first_stage import FirstStage
from .null_model import NullModel
from .screening import screen

# The chance of adding any group without an effect. An empty model gets the strict level, because
# the first stage has just made the same test.
_LEVEL, _STRICT_LEVEL = 0.1, 0.01
# Missing groups can hide each other. So the search goes on past steps that miss their thresholds,
# until the logs of the p-values have missed by this much in all.
_LOOK_AHEAD = 7.0
# The share of the degrees of freedom that a fit without a penalty may take.
_ROOM = 2 / 3
# The first stage's other groups return if their joint F ratio is above 2, as in Akaike's criterion.
_RETURN = 2.0
# They do not if its alpha was under this share of the simulated one: noise would then pass too.
_AS_SIMULATED = 0.9


class Selection(NamedTuple):
    """The groups that were selected.

    Most are the members of the ``model``. The ``crowd`` are too many to fit without a penalty.
    ``joined`` has the log p-value of each added group at the step that added it.
    """

    model: NullModel
    crowd: Indices
    joined: dict[int, float]

    def reported_in(self, choice: Choice, first: FirstStage) -> Choice:
        """The choice, with the groups that it adds to the first stage's and their p-values."""
        problem = first.problem
        new = problem.norm.lengths(choice.result.coef[problem.columns]) > 0
        new[first.groups] = False
        added = [group for group in self.joined if new[group]]
        labels = problem.partition.labels[problem.penalized][added]
        p_values = np.exp([self.joined[group] for group in added])
        assert choice.refinement is not None
        refinement = replace(choice.refinement, added=labels, p_values=p_values)
        return choice._replace(refinement=refinement)


def forward_selection(first: FirstStage, options: Options, progress: Progress) -> Selection:
    """Add groups to the first stage's core and clear ones, and then test its others together.

    Those others may be false groups that made up for the core's shrinkage, and would distort every
    test. Or they may be further measures of one cause, which predict best together.
    """
    members = first.members
    model, joined = _add_groups(_start(first, options), first, progress)
    rest = {group: columns for group, columns in members.items() if group not in model.members}
    crowd, columns = first.groups[:0], np.concatenate([first.groups[:0], *rest.values()])
    if _joint_ratio(columns, model, first) > _RETURN:
        if first.narrow and len(columns) <= _room(model):
            model, more = _add_groups(model.with_members(members | model.members), first, progress)
            joined |= more
        else:
            crowd = np.sort(list(rest))
    progress.ended("growing", f"{len(model.members)} groups")
    return Selection(model, crowd, joined)


def _start(first: FirstStage, options: Options) -> NullModel:
    """The fit on as many of the core and clear groups as there is room for."""
    members = first.members
    wanted = {group: members[group] for group in np.r_[first.core, first.clear].tolist()}
    fitting = np.cumsum([len(columns) for columns in wanted.values()]) <= _ROOM * first.spare
    start = dict(compress(wanted.items(), fitting))
    return NullModel(first.problem, first.y, options, start, first.coef)


def _joint_ratio(columns: Indices, model: NullModel, first: FirstStage) -> float:
    """The F ratio of as many of the first stage's columns as there is room for, or 0."""
    columns = columns[: max(_room(model), 0)]
    if not len(columns) or first.alpha < _AS_SIMULATED * first.simulated_alpha:
        return 0.0
    return f_ratio(model, columns)


def _add_groups(
    model: NullModel, first: FirstStage, progress: Progress
) -> tuple[NullModel, dict[int, float]]:
    """Screen and add, until a screening brings nothing."""
    joined: dict[int, float] = {}
    while True:
        progress.counted("growing", model.df, model.df + max(_room(model), 1))
        pool = np.setdiff1d(np.r_[screen(model), first.groups], model.member_groups)
        model, added = _steps(model, pool)
        if not added:
            return model, joined
        joined |= added


def _steps(model: NullModel, pool: Indices) -> tuple[NullModel, dict[int, float]]:
    """The run of steps whose p-values, each over its threshold, have the least product below 1."""
    sizes = model.whole.norm.sizes
    accepted: dict[int, float] = {}
    best, pending, shortfall = model, {}, 0.0
    while len(pool := pool[sizes[pool] <= _room(model)]):
        log_p = log_p_values(model, pool)
        k, level = int(log_p.argmin()), _LEVEL if model.members else _STRICT_LEVEL
        shortfall += log_p[k] - np.log(level / len(sizes))
        if shortfall > _LOOK_AHEAD:
            break
        pending[int(pool[k])] = float(log_p[k])
        model, pool = model.plus(int(pool[k])), np.delete(pool, k)
        if shortfall < 0:
            best, accepted, pending, shortfall = model, accepted | pending, {}, 0.0
    return best, accepted


def _room(model: NullModel) -> int:
    """How many more columns may be fitted without a penalty."""
    return int(_ROOM * (model.df + model.spare)) - model.df
