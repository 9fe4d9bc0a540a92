"""Two passes over X that find the groups worth an exact test, given a null model."""

import numpy as np

from .._design.base import BLOCK_ENTRIES, runs
from .._local.score_test import as_normal
from .._objective.norm import singly
from .._support.arguments import fixed_rng
from .._support.types import EPS, Floats, Indices
from .null_model import NullModel

# At least so many groups pass, and at least so many columns.
_GROUPS, _COLUMNS = 16, 200
# The number of random vectors.
_PROBES = 64


def screen(null: NullModel) -> Indices:
    """The groups outside the model whose columns' approximate chi-squares have the largest sums."""
    norm = null.whole.norm
    others = np.setdiff1d(np.arange(len(norm.sizes)), null.member_groups)
    if len(others) <= _GROUPS or norm.sizes[others].sum() <= _COLUMNS:
        return others
    sums, sizes = np.add.reduceat(_chi_squares(null), norm.starts[:-1])[others], norm.sizes[others]
    order = np.argsort(-as_normal(sums, sizes), kind="stable")
    count = int(np.searchsorted(np.cumsum(sizes[order]), _COLUMNS, "right"))
    return others[order[: max(_GROUPS, count)]]


def _chi_squares(null: NullModel) -> Floats:
    """Each column's squared product with the scores, over its mean with random vectors like them.

    The random vectors are orthogonal to the model. They estimate how much of a column the model
    leaves, at a cost that does not grow with the model's size. With clusters, they are the scores
    times a random factor for each cluster.
    """
    whole, rows = null.whole, null.whole.rows
    alone = singly(len(whole.columns))
    scores = null.scores / (np.linalg.norm(null.scores) or 1)
    rng = fixed_rng()
    probes = np.empty((whole.design.n, _PROBES), np.float32, order="F")
    for part in runs(_PROBES, BLOCK_ENTRIES // rows.n):
        if (clusters := null.clusters) is None:
            draws = rng.normal(size=(part.stop - part.start, rows.n)) * rows.root
        else:
            draws = rng.normal(size=(part.stop - part.start, clusters.count))[:, clusters.codes]
            draws *= scores
        draws = null.basis.remove_from(np.array([rows.centre(draw) for draw in draws]).T)
        probes[:, part] = rows.lift(draws / (np.linalg.norm(draws, axis=0) + EPS))
    lengths = whole.design.product_lengths(probes, whole.columns, alone)
    products = whole.dual_norms(scores, alone)
    ratios: Floats = np.divide(products, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    return _PROBES * ratios**2
