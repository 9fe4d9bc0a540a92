"""The group lasso whose loss is Wilcoxon's, averaged over every draw of the jitter.

That loss is smooth, so it is minimized by accelerated proximal gradient steps (FISTA), on a growing
set of groups. The tests correct this fit by a Newton step, so it need not be exact.
"""

import numpy as np
from scipy import linalg

from .._local.jitter import average_scores
from .._objective.norm import GroupNorm
from .._objective.problem import Problem
from .._objective.rows import Rows
from .._support.blas import dot, gram, times
from .._support.types import Floats

# The steps end once no column's score is off by this share of its standard error.
_CLOSE = 0.003
_MOST_STEPS, _MOST_ROUNDS = 2000, 30
# So many groups may join the set in one round.
_JOINING = 50


def fit_smoothed(problem: Problem, y: Floats, alpha: float, jitter: float, start: Floats) -> Floats:
    """The slopes, for a y that has no jitter."""
    free, norm = problem.free, problem.norm.scaled(alpha / problem.loss.score_size)
    b, rows = problem.from_user(start), problem.rows
    taken = norm.lengths(b[free.rank :]) > 0
    for _ in range(_MOST_ROUNDS):
        own, positions = norm.restricted(np.flatnonzero(taken))
        block = np.hstack([free.vectors, problem.X.gather(problem.columns[positions])])
        at = np.r_[np.arange(free.rank), free.rank + positions]
        if len(at):
            b[at] = _descend(np.asfortranarray(block), y, rows, own, jitter, b[at])
        if taken.all():
            break
        scores = _scores(y, times(block, b[at]), rows, jitter)
        dual_norms = problem.dual_norms(rows.centre(scores) / len(y), norm) * ~taken
        if dual_norms.max() <= 1:
            break
        taken |= dual_norms >= np.sort(dual_norms[dual_norms > 1])[-_JOINING:][0]
    return problem.to_user(b)


def _scores(y: Floats, fitted: Floats, rows: Rows, jitter: float) -> Floats:
    """In the loss's coordinates, as the fitted values are."""
    return rows.root * average_scores(y - fitted / rows.root, jitter, rows.masses)


def _descend(
    block: Floats, y: Floats, rows: Rows, norm: GroupNorm, jitter: float, b: Floats
) -> Floats:
    """The minimum on these columns. The norm is on the last of them, and the others are free."""
    n, free = len(y), len(b) - len(norm.weights)
    # No residual's density is above 1 / jitter, which bounds the loss's curvature.
    step = jitter * n / 12**0.5 / linalg.eigvalsh(gram(block), lower=False)[-1]
    ahead, streak = b, 0
    for _ in range(_MOST_STEPS):
        new: Floats = ahead + step / n * times(
            block.T, _scores(y, times(block, ahead), rows, jitter)
        )
        new[free:] = norm.prox(new[free:], step)
        if np.abs(new - ahead).max() * np.sqrt(n) < _CLOSE * step:
            return new
        # The momentum starts afresh whenever it has led uphill.
        streak = 0 if dot(new - ahead, new - b) < 0 else streak + 1
        ahead, b = new + streak / (streak + 3) * (new - b), new
    return b
