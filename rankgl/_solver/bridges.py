"""The fits between two alphas, where the straight line from one solution to the other will do.

The dual's constraints are convex in z and alpha together, so a mixture of two dual points is
feasible at the same mixture of their alphas. The loss and the penalty are convex too. So the two
ends' objectives alone bound the gap of every point on the line, and X is not read.
"""

import numpy as np

from .._support.types import Floats, Indices
from .trail import Visit

# The share of the gap that is left to the two ends. The rest is for the bend of the path.
END_SHARE = 0.5


def piers(alphas: Floats, visits: list[Visit], tol: float, offset: float) -> Indices:
    """Which of the next alphas to solve at, if the path goes on bending as it did. The last is one.

    ``offset`` is the part of the objective that is due to far outliers, and does not count.
    """
    if len(visits) < 2 or not visits[0].alpha > visits[1].alpha > alphas[-1] > 0:
        return np.arange(len(alphas))
    earlier, last = visits
    growth = abs(last.penalty / last.alpha - earlier.penalty / earlier.alpha)
    bend, start = growth / (earlier.alpha - last.alpha), last.alpha
    room = 4 * (1 - END_SHARE) * tol * _own(last.result.primal_objective, offset)
    chosen = []
    for position, beyond in enumerate(alphas[1:].tolist()):
        if not bend * (start - beyond) * (start - beyond) < room:
            chosen.append(position)
            start = float(alphas[position])
    return np.array([*chosen, len(alphas) - 1])


def bridge(high: Visit, low: Visit, alphas: Floats, tol: float, offset: float) -> Floats | None:
    """The share of ``low`` in the fit at each alpha between, if all are certified to ``tol``."""
    if not (high.result.converged and low.result.converged and high.alpha > low.alpha):
        return None
    shares: Floats = (high.alpha - alphas) / (high.alpha - low.alpha)
    upper, lower = (end.result.primal_objective - end.result.dual_objective for end in (high, low))
    sag = (high.alpha - low.alpha) * (low.penalty / low.alpha - high.penalty / high.alpha)
    gap = max((1 - share) * (upper + share * sag) + share * lower for share in shares.tolist())
    scale = _own(low.result.primal_objective, offset)  # no alpha above has a smaller one
    return shares if gap <= tol * scale else None


def _own(objective: float, offset: float) -> float:
    """The objective less the offset, or 0 if that is most of it and so blurs the ends' gaps."""
    return objective - offset if 2 * offset <= objective else 0.0
