"""The textbook alternative to the second stages' rules: one stepwise search, on one criterion.

The criterion is the extended BIC, ``2n log(loss) + m log(n) + 2k log(G)``, for m columns in k of G
groups.
"""

import numpy as np

from rankgl._refinement.backward import Elimination
from rankgl._refinement.criteria import Criteria
from rankgl._refinement.evidence import log_p_values
from rankgl._refinement.first_stage import FirstStage
from rankgl._refinement.forward import Selection
from rankgl._refinement.null_model import NullModel
from rankgl._refinement.screening import screen
from rankgl._refinement.wald import by_need
from rankgl._solver import Options

# The forward search ends after so many steps without a new best.
_PATIENCE = 4


def stepwise(first: FirstStage, options: Options, *_: object) -> Selection:
    """The best model on a path forward from the empty one, and then back."""
    criteria, n = Criteria(first.problem, first), first.problem.rows.n
    sizes = first.problem.norm.sizes

    def ebic(model: NullModel) -> float:
        price = model.df * np.log(n) + 2 * len(model.members) * np.log(len(sizes))
        return 2 * n * criteria.log_loss(model.fitted) + price

    model = best = NullModel(first.problem, first.y, options, {})
    while len(model.members) < len(best.members) + _PATIENCE:
        pool = np.setdiff1d(np.r_[screen(model), first.groups], model.member_groups)
        if not len(pool := pool[model.df + sizes[pool] <= n // 2]):
            break
        model = model.plus(int(pool[log_p_values(model, pool).argmin()]))
        best = min(best, model, key=ebic)
    order, _ = by_need(model, np.full(len(sizes), -1.0))
    best = min(best, *(model.on(order[:count]) for count in range(len(order) + 1)), key=ebic)
    return Selection(best, first.groups[:0], {})


def keep_all(first: FirstStage, selected: Selection, *_: object) -> Elimination:
    """That search has already gone back."""
    return Elimination(selected, np.zeros(1), np.zeros(1, dtype=np.intp))
