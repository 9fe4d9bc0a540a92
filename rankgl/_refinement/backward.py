"""Backward elimination, at a far stricter level than forward selection.

The lower hurdle for clear groups, and the bar on sets that predict badly, are ours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._objective.centred import TALL
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice
from .candidates import Refits
from .criteria import Criteria
from .evidence import log_p_values
from .first_stage import FirstStage
from .forward import Selection
from .null_model import NullModel
from .wald import by_need

# The chance of keeping any group without an effect.
_LEVEL = 0.005
# A group that was clear in the first stage has already beaten the best of G useless ones. Its test
# need only rule out that the other groups explain it, so this level is not divided by G.
_LEVEL_IF_CLEAR = 0.01
# A set is barred if its GCV is this far above both the first stage's and that of all the groups.
_BEHIND = 0.03


class Elimination(NamedTuple):
    """What is ``kept``. Entry k of the arrays is for the k groups that would be dropped last."""

    kept: Selection
    criterion: Floats
    n_columns: Indices

    def reported_in(self, choice: Choice) -> Choice:
        """The choice, with these sets as its candidates."""
        assert choice.refinement is not None
        report = replace(choice.refinement, criterion=self.criterion, n_columns=self.n_columns)
        chosen = len(self.kept.model.members)
        return choice._replace(refinement=replace(report, alphas=None, chosen=chosen))


def backward_elimination(first: FirstStage, selected: Selection, progress: Progress) -> Elimination:
    """Keep the leading groups whose p-values, each over its threshold, have the least product."""
    model, sizes = selected.model, first.problem.norm.sizes
    thresholds = np.full(len(sizes), np.log(_LEVEL / len(sizes)))
    thresholds[first.clear] = np.log(_LEVEL_IF_CLEAR)
    (order, by_wald), refits = by_need(model, thresholds), Refits(first.problem, model)
    gcv, log_p = _leading_sets(model, order, thresholds[order], refits.criteria, progress)
    log_p = np.where(np.isnan(log_p), by_wald, log_p)
    criterion = np.r_[0, np.cumsum(log_p - thresholds[order])] / first.problem.rows.n
    criterion[_behind(gcv, first, refits)] = np.inf
    widths = np.cumsum([sizes[selected.crowd].sum(), *(len(model.members[k]) for k in order)])
    kept = selected._replace(model=model.on(order[: criterion.argmin()]))
    return Elimination(kept, criterion, widths)


def _leading_sets(
    model: NullModel, order: Indices, thresholds: Floats, criteria: Criteria, progress: Progress
) -> tuple[Floats, Floats]:
    """The GCV of each leading set, and the log p-value of each group given those before it.

    On a tall table refits are dear, and sets too small to win whatever their tests are left as NaN.
    """
    gcv, log_p = np.full(len(order) + 1, np.nan), np.full(len(order), np.nan)
    gcv[-1] = criteria.log_loss(model.fitted) + criteria.optimism(model.df)
    for count in reversed(range(len(order))):
        progress.counted("pruning", len(order) - count - 1, len(order))
        model = model.on(order[:count])
        gcv[count] = criteria.log_loss(model.fitted) + criteria.optimism(model.df)
        (log_p[count],) = log_p_values(model, order[count : count + 1])
        if model.whole.rows.n >= TALL and log_p[count:].sum() < thresholds.sum():
            break
    progress.ended("pruning", f"{len(order)} groups tested")
    return gcv, log_p


def _behind(gcv: Floats, first: FirstStage, refits: Refits) -> Mask:
    """Which leading sets have dropped too much.

    Where many groups share an effect, none passes its test, yet the fit needs them. The degrees of
    freedom of a lasso allow for its search, and those of a refit do not, so its price is added.
    """
    searched = gcv + refits.criteria.price_of_search * np.arange(len(gcv))
    behind_first = searched > refits.judge(first, first.choice.result).gcv + _BEHIND
    behind: Mask = behind_first & (gcv > gcv[-1] + _BEHIND)
    return behind
