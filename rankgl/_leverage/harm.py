"""Whether rows that contradict the others also spoil the fit for them.

Many such rows are a kind that new data will have too, and a fit without them can predict that kind
very badly. So they are worth leaving out only if that clearly helps the rest. The rule is ours.
"""

import numpy as np

from .._objective.problem import Problem
from .._objective.robust import fences
from .._support.types import Floats

# Rows are a kind of their own if they are more than this many, and than this share of all.
_FEW, _RARE = 4, 0.02
# Beyond this share, too few others are left to judge the harm by.
_MOST = 0.25
# They do harm if they raise the others' error by this factor.
_HARM = 1.1


def are_a_kind(count: int, n: int) -> bool:
    """Whether so many of n rows are a minority, but too many to be accidents."""
    return max(_FEW, _RARE * n) < count <= _MOST * n


def spoil(others: Problem, y: Floats, coef_with: Floats, coef_without: Floats) -> bool:
    """Whether the ``others`` fit clearly worse with those rows than without them.

    Their residuals are winsorized, so that outliers in y do not drown the difference.
    """
    rows = others.rows
    worse, better = (rows.select(y - others.design.times(b)) for b in (coef_with, coef_without))
    losses = [
        others.loss.value(-np.clip(own, *fences(own, rows, others.scores.level)) * rows.root)
        for own in (worse, better)
    ]
    return bool(losses[0] > _HARM * losses[1])
