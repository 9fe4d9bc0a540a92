"""A dual point for a nearly smooth loss: the scores, moved until ``X'z`` balances the penalty.

Near the minimum the scores miss that balance by some small g. Dividing them would pay for it in
proportion to g, and this pays in proportion to its square. Rows pass amounts only to others of
nearly the same rank, and little at the extreme ranks, so the loss's dual norm hardly rises.
Conjugate gradients find the amounts, with no copy of X. The method is ours.
"""

from collections.abc import Callable

import numpy as np

from ...._objective.loss import Ranking
from ...._ssn import scale_blocks
from ...._support.blas import dot
from ...._support.types import Floats
from ...subproblem import Subproblem
from ..gram import divider

# Rows pass amounts within blocks of so many neighbours in rank.
_BLOCK = 16
# Transfers are in full where the sum of the scores above a block is this share of its largest.
_FULL_TRANSFER = 0.5
_MOST_STEPS = 12


def balanced(
    sub: Subproblem, ranking: Ranking, trimmed: Floats | None, change: Floats, accuracy: float
) -> Floats:
    """The ranking's subgradient, moved so that its product with X moves by ``change``.

    The last ``accuracy`` of the way, in standardized units, is a plain projection. A Gram matrix
    that is ``trimmed`` of the extreme ranks shortens the search.
    """
    project, transfer = divider(sub.columns.gram, sub.n), _transfers(sub, ranking)
    divide = project if trimmed is None else divider(trimmed, sub.n)
    z, left = ranking.z.copy(), change.copy()
    direction = divide(left)
    size = dot(left, direction)
    for _ in range(_MOST_STEPS):
        if sub.n * dot(left, project(left)) <= accuracy**2:
            break
        move = transfer(sub.times(direction))
        effect = sub.correlate(move)
        # Along a direction that rests on the extreme ranks alone, there is nothing to pass.
        if not (curvature := dot(direction, effect)) > 1e-4 * size:
            break
        move *= size / curvature
        z += move
        left -= size / curvature * effect
        solved = divide(left)
        size, before = dot(left, solved), size
        direction = solved + size / before * direction
    z += sub.times(project(left))
    return z


def refined(sub: Subproblem, z: Floats, products: Floats, target: float) -> Floats:
    """z, projected until it has these products with X. It is for a rough Gram matrix."""
    project, left = divider(sub.columns.gram, sub.n), products - sub.correlate(z)
    direction = project(left)
    size = dot(left, direction)
    for _ in range(3 * _MOST_STEPS):
        if sub.norm.dual_lengths(-np.abs(left)).max() <= 0.3 * target * sub.alpha:
            break
        move = sub.times(direction)
        length = size / dot(move, move)
        z, left = z + length * move, left - length * sub.correlate(move)
        solved = project(left)
        size, before = dot(left, solved), size
        direction = solved + size / before * direction
    return z


def _transfers(sub: Subproblem, ranking: Ranking) -> Callable[[Floats], Floats]:
    """The symmetric map that centres a vector within each block, and tapers the blocks."""
    bounds = np.append(np.arange(0, sub.n - 1, _BLOCK), sub.n)
    firsts, lasts, scores, masses = bounds[:-1], bounds[1:] - 1, ranking.scores, ranking.masses
    slopes = scores[firsts] / masses[firsts] - scores[lasts] / masses[lasts]
    above = np.cumsum(np.add.reduceat(scores, firsts))
    room = np.maximum(np.minimum(above, np.r_[0, above[:-1]]), 0) / above.max()
    # Where the score function is flat, a row's score is at a limit and cannot move both ways.
    by_block = np.minimum(room / _FULL_TRANSFER, 1) * np.minimum(slopes / slopes.mean(), 1)
    tapers = np.empty(sub.n)
    tapers[ranking.order] = np.repeat(by_block, np.diff(bounds))

    def transfer(v: Floats) -> Floats:
        v = scale_blocks(v, ranking.order, bounds, sub.rows.root, 0, 1)
        v *= tapers
        return v

    return transfer
