"""Choosing among columns when only the clusters are independent.

A column's *design effect* (Kish 1965) is the variance of its product with the scores, over what
that would be if the rows were independent. Columns and directions lie along the last axis.
"""

import numpy as np
from scipy import special

from .._support.types import Floats, Indices
from .units import Clusters, inflated


def design_effects(clusters: Clusters, columns: Floats, scores: Floats, spent: float = 0) -> Floats:
    """Each column's. The fit behind the scores has ``spent`` so many clusters."""
    return effects_of(*variances(clusters, columns * scores, spent))


def variances(clusters: Clusters, parts: Floats, spent: float) -> tuple[Floats, Floats]:
    """Those of the sums of the rows' ``parts``: with each cluster's together, and each alone."""
    together = np.sum(clusters.sums(parts) ** 2, axis=1) * clusters.shrinkage(spent)
    return together, np.einsum("jn,jn->j", parts, parts)


def effects_of(together: Floats, alone: Floats) -> Floats:
    """The ratios of such variances. Rows in clusters never count for more than independent ones."""
    effects: Floats = np.maximum(together / np.where(alone > 0, alone, np.inf), 1)
    return effects


def cluster_test(
    clusters: Clusters, directions: Floats, scores: Floats, count: Indices, spent: float
) -> Floats:
    """The log p-value of each block of orthonormal directions, as for ``score_test``.

    It is the F test of Rao and Scott (1984): the squared length of the products with the scores,
    over the trace of their sandwich. Unlike Wald's, it needs no more clusters than directions.
    """
    products = directions @ scores
    rest = scores - np.einsum("bk,bkn->bn", products, directions)
    own = clusters.sums(np.einsum("bkn,bkn->bn", directions, directions))
    sums = clusters.sums(directions * rest[:, None])
    sums = inflated(sums, (own / np.maximum(count, 1)[:, None])[:, None])
    spent = spent + clusters.between(directions).sum(axis=1)
    squares = np.sum(sums**2, axis=1)
    trace, alone = squares.sum(axis=1), np.sum(squares**2, axis=1)
    # Satterthwaite's count of directions, from the products of different clusters.
    across = np.sum((sums @ sums.swapaxes(1, 2)) ** 2, axis=(1, 2)) - alone
    width = np.clip((trace**2 - alone) / np.maximum(across, 1e-300), 1, np.maximum(count, 1))
    ratio = np.sum(products**2, axis=1) / np.maximum(trace * clusters.shrinkage(spent), 1e-300)
    df = clusters.df(clusters.noise([directions], clusters.correlation(scores)), count)
    df = np.minimum(df, clusters.count - 1 - spent)
    testable = (df >= 1) & ~clusters.thin(directions)
    with np.errstate(divide="ignore"):
        log_p: Floats = np.log(special.fdtrc(width, width * np.maximum(df, 1), ratio))
    return np.where(testable, log_p, 0)
