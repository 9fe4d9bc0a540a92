"""Ranking the groups of a held fit by how much it needs them, without refitting."""

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas

from .._objective.basis import normalize
from .._support.types import Floats, Indices
from .held import Held
from .parts import RIDGE
from .screen import as_normal


def by_need(held: Held, noise: float, thresholds: Floats) -> Indices:
    """The held groups from the most needed to the least.

    Near its minimum the loss is about a sum of squares, in which a row's error is ``noise``. The
    group whose removal adds least to it, against its threshold on the log of a p-value, goes last.
    The rest are ranked without it.
    """
    if len(held.members) < 2:
        return held.groups
    problem, n = held.problem, held.problem.rows.n
    block = problem.free.remove_from(problem.X.gather(held.columns))
    normalize(block, out=block)
    inverse = linalg.inv(
        blas.dgemm(1 / n, block, block, trans_a=True) + RIDGE * np.eye(block.shape[1])
    )
    b = inverse @ (held.fitted / noise @ block / n)
    widths = np.array([len(columns) for columns in held.members.values()])
    hurdles = -special.ndtri_exp(thresholds[held.groups])
    left, order = np.arange(len(widths)), []
    while len(left):
        starts = np.cumsum(widths[left]) - widths[left]
        costs = np.empty(len(left))
        for width in np.unique(widths[left]):
            alike = widths[left] == width
            own = starts[alike, None] + np.arange(width)
            solved = np.linalg.solve(inverse[own[:, :, None], own[:, None]], b[own][..., None])
            costs[alike] = n * np.sum(b[own] * solved[..., 0], axis=1)
        k = int(np.argmin(as_normal(costs, widths[left]) - hurdles[left]))
        order.append(left[k])
        goes = np.repeat(left == left[k], widths[left])
        shift = np.linalg.solve(inverse[np.ix_(goes, goes)], inverse[np.ix_(goes, ~goes)]).T
        b, inverse = (
            b[~goes] - shift @ b[goes],
            inverse[np.ix_(~goes, ~goes)] - shift @ inverse[np.ix_(goes, ~goes)],
        )
        left = np.delete(left, k)
    return held.groups[order[::-1]]
