"""The main effects that other columns could all but replace: mgcv's observed concurvity."""

from collections import defaultdict

import numpy as np

from .axes import Variable
from .working import WorkingModel

# A main effect is shared if the others' columns explain this much of its variance.
_REPEATED = 0.9


def concurvity(model: WorkingModel) -> dict[Variable, dict[Variable, None]]:
    """For each variable, those that could all but replace its blocks, or whose it could."""
    owners = [block.variables[0].position if block.is_main else -1 for block in model.blocks]
    own = np.flatnonzero((positions := np.repeat(owners, model.widths)) >= 0)
    variables = {block.variables[0].position: block.variables[0] for block in model.blocks}
    found: dict[Variable, dict[Variable, None]] = defaultdict(dict)
    if not 1 < len(own) < model.n / 2:  # with more columns, any effect could be replaced
        return found
    positions, b, products = positions[own], model.b[own], model.products(own)
    inverse = np.linalg.inv(products + np.diag(1e-3 * np.diag(products) + 1e-12))
    alone = products * (positions == positions[:, None])
    for position in np.unique(positions):
        mine = positions == position
        # The effect less its regression on all other columns.
        rest = inverse[:, mine] @ np.linalg.solve(inverse[np.ix_(mine, mine)], b[mine])
        rest /= np.abs(rest).max() or 1
        sizes = np.bincount(positions, rest * (alone @ rest))
        if rest @ products @ rest < (1 - _REPEATED) * (1 - len(own) / model.n) * sizes[position]:
            sizes[position] = 0
            for other in np.argsort(-sizes)[: np.count_nonzero(sizes > sizes.max() / 4)]:
                found[variables[position]][variables[other]] = None
                found[variables[other]][variables[position]] = None
    return found
