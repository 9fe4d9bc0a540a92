"""Ranking the groups of a held fit by how much it needs them, without refitting."""

import numpy as np
from scipy import linalg, special
from scipy.linalg import blas

from .._objective.basis import normalize
from .._objective.norm import starts_of
from .._support.blas import times
from .._support.types import Floats, Indices, Mask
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
    gram = blas.dgemm(1 / n, block, block, trans_a=True)
    inverse = linalg.inv(gram + RIDGE * np.eye(len(gram)))
    b = times(inverse, times(block.T, held.fitted / noise) / n)
    widths = np.array([len(columns) for columns in held.members.values()])
    hurdles = -special.ndtri_exp(thresholds[held.groups])
    left, order = np.arange(len(widths)), []
    while len(left):
        needs = as_normal(n * _rises(b, inverse, widths[left]), widths[left])
        k = int(np.argmin(needs - hurdles[left]))
        order.append(left[k])
        b, inverse = _without(b, inverse, np.repeat(left == left[k], widths[left]))
        left = np.delete(left, k)
    return held.groups[order[::-1]]


def _rises(b: Floats, inverse: Floats, widths: Indices) -> Floats:
    """What leaving out each run of columns adds to the mean square of a least-squares fit."""
    starts, rises = starts_of(widths), np.empty(len(widths))
    for width in np.unique(widths):
        alike = np.flatnonzero(widths == width)
        own = starts[alike, None] + np.arange(width)
        solved = np.linalg.solve(inverse[own[:, :, None], own[:, None]], b[own][..., None])
        rises[alike] = np.sum(b[own] * solved[..., 0], axis=1)
    return rises


def _without(b: Floats, inverse: Floats, gone: Mask) -> tuple[Floats, Floats]:
    """That fit's coefficients and its inverse Gram matrix, once some columns are gone."""
    across = inverse[np.ix_(gone, ~gone)]
    shift = np.linalg.solve(inverse[np.ix_(gone, gone)], across).T
    return b[~gone] - shift @ b[gone], inverse[np.ix_(~gone, ~gone)] - shift @ across
