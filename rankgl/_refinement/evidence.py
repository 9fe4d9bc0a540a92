"""Rank score tests of groups, given a held fit.

A group's columns are made orthogonal to the held ones and rescaled. If it has no effect, the share
of the scores' sum of squares that r such directions explain is about Beta(r/2, (df - r)/2).

A wide group's effect often lies along its leading principal components, and a test on all of them
would drown it. So the first 1, 4, 16, ... are tested too, with a Bonferroni factor. So is
the group against the inliers alone, since outliers take the largest scores and only add noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg.blas import dnrm2

from .._objective.basis import FreeBasis, normalize
from .._support.types import Floats, Indices
from .held import Held

# A direction that has shrunk to this share of its group's scale is rounding error.
_NOTHING_LEFT = 1e-5
# Leading components are tested apart only if there are this many times more in all.
_WORTH_A_TEST = 3
# Below this a p-value is taken from the first term of its series, in logarithms.
_TINY = 1e-200


class Evidence(NamedTuple):
    """For each group, its p-value's log, and the size of its pull if it has no effect.

    The squared pull at alpha 1 is then about ``null_pull**2`` times a chi-squared on ``null_df``
    degrees of freedom over its mean. Pulls are Euclidean.
    """

    log_p: Floats
    null_pull: Floats
    null_df: Floats


def weigh(held: Held, groups: Indices) -> Evidence:
    """The evidence for some groups of the problem's norm, gathered a few at a time."""
    problem, found = held.problem, np.empty((3, len(groups)))
    norm, positions = problem.norm.restricted(groups)
    marks = np.cumsum([len(run) for run in problem.design.column_blocks(positions)], dtype=np.intp)
    done = 0
    for part, own in norm.split(marks):
        block = problem.X.gather(problem.columns[positions[own]])
        scales = normalize(block, out=block) / part.weights
        widest = np.maximum.reduceat(scales, part.starts[:-1])
        block *= scales / np.repeat(np.where(widest > 0, widest, 1), part.sizes)
        rest = held.basis.remove_from(block)
        rest *= problem.rows.root[:, None]
        for size in np.unique(part.sizes):
            alike = np.flatnonzero(part.sizes == size)
            stack = rest.T[part.starts[alike, None] + np.arange(size)]
            found[:, done + alike] = _test(held, stack)
        found[1, done : done + len(widest)] *= widest
        done += len(widest)
    return Evidence(*found)


def together(held: Held, columns: Indices) -> float:
    """The F ratio of some columns in one test, which is about 1 if they have no effect."""
    block = held.problem.X.gather(columns)
    normalize(block, out=block)
    rest = held.basis.remove_from(block) * held.problem.rows.root[:, None]
    left = normalize(rest, out=rest) > _NOTHING_LEFT
    span = FreeBasis.spanning(columns[left], np.asfortranarray(rest[:, left]))
    share = len(rest) * float(np.sum(span.coordinates(_unit(held, held.scores)) ** 2))
    return share / max(span.rank, 1) * (held.df - span.rank) / max(1 - share, _TINY)


def _unit(held: Held, scores: Floats) -> Floats:
    """The scores at length 1, without the weights' uneven scale. Columns take that on instead."""
    scores = scores / held.problem.rows.root
    return scores / float(dnrm2(scores) or 1)


def _test(held: Held, stack: Floats) -> Evidence:
    """The evidence for a stack of groups of one size, shaped (groups, columns, rows)."""
    n = stack.shape[2]
    directions, variances = _components(stack)
    log_p = _by_components(directions, variances, _unit(held, held.scores), held.df)
    if held.inlier_scores is not None:
        without = _by_components(directions, variances, _unit(held, held.inlier_scores), held.df)
        log_p = np.minimum(log_p, without) + np.log(2)
    total, squares = variances.sum(axis=1), (variances**2).sum(axis=1)
    null_pull = held.problem.loss.score_size * np.sqrt(total / n)
    null_df = np.divide(total**2, squares, out=np.ones(len(stack)), where=total > 0)
    return Evidence(np.minimum(log_p, 0), null_pull, null_df)


def _by_components(directions: Floats, variances: Floats, scores: Floats, df: int) -> Floats:
    """The log of the least p-value over the counts of leading components, times their number."""
    products, ranks = directions @ scores, np.count_nonzero(variances, axis=1)
    log_p, tests, k = _log_p(directions, products, ranks, scores, df), np.ones(len(ranks)), 1
    while k * _WORTH_A_TEST <= ranks.max():
        distinct = variances[:, k] < (1 - _NOTHING_LEFT) * variances[:, k - 1]
        counts = np.where(distinct & (k * _WORTH_A_TEST <= ranks), k, 0)
        leading = _log_p(directions[:, :k], products[:, :k], counts, scores, df)
        log_p, tests, k = np.minimum(log_p, leading), tests + (counts > 0), 4 * k
    adjusted: Floats = log_p + np.log(tests)
    return adjusted


def _components(stack: Floats) -> tuple[Floats, Floats]:
    """Each group's principal components at length 1, the largest first, and their variances.

    Both are 0 where there is nothing left.
    """
    width, n = stack.shape[1:]
    if width > n:
        stack = np.asarray(np.linalg.qr(stack, mode="r"))
    variances, axes = np.linalg.eigh(stack @ stack.swapaxes(1, 2) / n)
    variances = np.where(variances > _NOTHING_LEFT**2, variances, 0)
    scales = np.divide(1, np.sqrt(n * variances), out=0 * variances, where=variances > 0)
    return (axes * scales[:, None]).swapaxes(1, 2)[:, ::-1].copy() @ stack, variances[:, ::-1]


def _log_p(directions: Floats, products: Floats, ranks: Indices, scores: Floats, df: int) -> Floats:
    """The tests that the unit ``scores`` have only chance ``products`` with so many directions."""
    explained = np.minimum((products**2).sum(axis=1), 1 - 1e-12)
    explained *= _discount_for_skew(directions, products, scores)
    testable = (ranks > 0) & (ranks < df)
    a, b = np.where(testable, (df - ranks) / 2, 1), np.where(testable, ranks / 2, 1)
    x = np.where(testable, 1 - explained, 1)
    p = special.betainc(a, b, x)
    series = a * np.log(x) + special.xlog1py(b - 1, -x) - np.log(a) - special.betaln(a, b)
    log_p: Floats = np.where(p > _TINY, np.log(np.maximum(p, _TINY)), series)
    return log_p


def _discount_for_skew(directions: Floats, products: Floats, scores: Floats) -> Floats:
    """The share of a chi-squared that counts, by Bennett's bound on a skewed sum.

    Without it, a rare indicator passes whenever its few rows draw the rare score of a far quantile.
    """
    fits = np.einsum("gkn,gk->gn", directions, products)
    cubes = np.einsum("gn,gn,gn->g", fits, fits, fits) * np.sum(scores**3)
    tilt = len(scores) * cubes / np.maximum((products**2).sum(axis=1), _TINY)
    tilt = np.maximum(tilt, 1e-6)
    discount: Floats = 2 * ((1 + tilt) * np.log1p(tilt) - tilt) / tilt**2
    return discount
