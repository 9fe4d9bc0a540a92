"""The spread of the errors as an additive model of its own, and the weights that even it out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._objective.robust import quantile
from .._objective.score_functions import Pinball, Wilcoxon
from .._support.blas import times
from .._support.types import Floats
from .axes import Variable, number
from .blocks import Block, main_blocks
from .dependence import shows_signal
from .smoothing import smooth
from .working import WorkingModel

# The position that stands for the centre among the columns.
CENTRE = -1
# The rounds of the spread's search, and the share of a typical size that keeps its log finite.
_ROUNDS, LEAST_SIZE = 3, 0.02
# With more rows than this the weights no longer lower the error, and would only cost time.
_MOST_ROWS = 10_000
# A row's weight is halved at a residual of so many spreads. This share of the rows is few.
_OUTLYING, _FEW = 16.0, 0.05


def spread_model(
    model: WorkingModel,
    mains: Sequence[Block],
    centres: Floats,
    sizes: Floats,
    weights: Floats | None,
) -> tuple[WorkingModel, Variable | None]:
    """That of the log of the residuals' sizes, on the columns and the centre, and the centre."""
    spread = WorkingModel(np.log(sizes), Wilcoxon(), weights, model.clusters)
    centre = number(CENTRE, centres, spread.rows.masses)
    # A column's sign is about the centre, so the spread may follow it either way.
    candidates = [replace(block, positive=False) for block in mains]
    candidates += main_blocks(centre) if centre else ()
    if model.clusters is None or shows_signal(spread, candidates):
        for _ in range(_ROUNDS):
            smooth(spread, candidates)
    return spread, centre


def variance_weights(model: WorkingModel) -> Floats | None:
    """A factor on each row's weight, or None where that would not help. The rule is ours.

    It is one over the root of the spread at the row's centre. One over the spread itself would be
    efficient if the model were right (Koenker and Zhao 1994). But a wide spread is partly misfit,
    and those rows would then be given up.

    A gross outlier still adds its bounded score to the noise, so it is weighed down too. That is
    left out for a quantile, which it would shift. It is also left out if most rows are all but
    exact and over a few are not, since those are then a part of the table that is not yet fitted.
    """
    sizes = np.abs(model.residuals - quantile(model.residuals, model.rows))
    if len(sizes) > _MOST_ROWS or not (typical := quantile(sizes, model.rows)):
        return None
    capped = np.clip(sizes, 0, 2 * _OUTLYING * typical) + LEAST_SIZE * typical
    spread, _ = spread_model(model, [], model.y - model.residuals, capped, model.weights)
    spreads = np.exp(spread.unit * times(spread.A, spread.b))
    spreads *= quantile(sizes / spreads, model.rows)
    weights: Floats = spreads**-0.5
    excess = sizes / (_OUTLYING * np.maximum(spreads, spreads.mean()))
    is_misfit = model.has_little_noise and np.mean(excess > 1) > _FEW
    if not (isinstance(model.scores, Pinball) or is_misfit):
        weights /= 1 + np.minimum(excess, 2) ** 8
    return weights
