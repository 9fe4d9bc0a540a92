"""Rank score tests of groups, given a null model.

A group's columns are made orthogonal to the model's and rescaled, so that neither units nor
collinearity can hide an effect. Outliers take the largest scores and only add noise, so where there
are many, the group is also tested without them. That second test is ours. With clusters, a group
must also pass a test on their sums.
"""

import numpy as np

from .._local.clustered import cluster_test, design_effects
from .._local.components import whitening
from .._local.score_test import score_test, simes, with_leading_components
from .._objective.basis import normalize
from .._support.blas import times
from .._support.types import EPS, Floats, Indices, Mask
from .null_model import NullModel

# A column that has shrunk to this share of its scale is rounding error.
_NOTHING_LEFT = 1e-5


def log_p_values(null: NullModel, groups: Indices) -> Floats:
    """Those of some groups of the whole problem's norm, or 0 where there is nothing to test."""
    whole, log_p, done = null.whole, np.empty(len(groups)), 0
    norm, positions = whole.norm.restricted(groups)
    marks = np.cumsum([len(run) for run in whole.design.column_blocks(positions)], dtype=np.intp)
    for part, own in norm.split(marks):
        rest = _unexplained(null, whole.columns[positions[own]])
        for size in np.unique(part.sizes):
            alike = np.flatnonzero(part.sizes == size)
            log_p[done + alike] = _test(null, rest.T[part.starts[alike, None] + np.arange(size)])
        done += len(part.sizes)
    return np.fmin(log_p, 0)


def f_ratio(null: NullModel, columns: Indices) -> float:
    """That of some columns in one test, which is about 1 if they have no effect."""
    rest, scores = _unexplained(null, columns), null.scores / null.whole.rows.root
    space = null.testing_space
    ratio = len(rest) / space.n  # from a mean square on the rows to one of coordinates
    left = normalize(rest, out=rest) > _NOTHING_LEFT / np.sqrt(ratio)
    span = space.spanning(columns[left], np.asfortranarray(rest[:, left]))
    explained = ratio * np.sum(span.coordinates(space.lower(scores)) ** 2)
    share = float(explained / (np.mean(scores**2) + EPS))
    if null.clusters and span.rank:
        share /= design_effects(null.clusters, span.vectors.T, scores, null.clusters_spent).mean()
    return share / max(span.rank, 1) * (null.spare - span.rank) / max(1 - share, EPS)


def _unexplained(null: NullModel, columns: Indices) -> Floats:
    """The standardized columns, less their projections on the model's.

    Row weights are moved from the scores to the columns, so that all scores have one variance.
    """
    space, rows = null.testing_space, null.whole.rows
    rest = space.without(null.basis, space.standardized(columns)[0])
    if not rows.even:
        rest *= rows.root[:, None]
    return rest


def _test(null: NullModel, stack: Floats) -> Floats:
    """The log p-values of a stack of groups of one size."""
    space = null.testing_space
    maps, variances = whitening(stack, space.n)
    directions = maps @ stack

    def test(used: Mask) -> Floats:
        count, rows = used.sum(axis=1), null.whole.rows
        along = directions[:, : max(count.max(), 1)] * used[:, : max(count.max(), 1), None]
        scores, spare = null.scores / rows.root, null.spare - count
        ratios = 1 if rows.even else _variance_ratios(along, scores)

        def on(scores: Floats) -> Floats:
            log_p = score_test(space, along, scores, count, spare, ratios)
            if null.clusters is None:
                return log_p
            by_cluster = cluster_test(null.clusters, along, scores, count, null.clusters_spent)
            return np.maximum(log_p, by_cluster)

        inliers = null.inlier_scores
        return on(scores) if inliers is None else simes(on(scores), on(inliers))

    return with_leading_components(test, variances > 0, variances)


def _variance_ratios(directions: Floats, scores: Floats) -> Floats:
    """The sandwich variance along each block's directions, over the usual one.

    Under row weights all directions rest on the same heavy rows. If those drew large scores, every
    group would seem significant.
    """
    leverages = np.einsum("bkn,bkn->bn", directions, directions)
    usual = leverages.sum(axis=1) * np.mean(scores**2)
    ratios: Floats = (times(leverages, scores**2) + EPS) / (usual + EPS)
    return ratios
