"""The blocks' design effects: how much noisier their gradients are when the rows come in clusters.

Without clusters they are all 1.
"""

from collections.abc import Sequence

import numpy as np

from .._design.base import BLOCK_ENTRIES, runs
from .._local.clustered import effects_of, variances
from .._local.units import Clusters
from .._support.arguments import fixed_rng
from .._support.blas import gram, product, symmetric, times
from .._support.types import Floats
from .blocks import Block
from .working import LEVEL, WorkingModel

# So many columns stand for a curve or a pair, of whose variance they hold most, and for a factor.
_LEADING, _LEVELS = 6, 30
# The draws of the test for any signal.
_DRAWS = 400


class DesignEffects:
    """The variance of the model's coefficients with the rows summed by cluster, and without."""

    def __init__(self, model: WorkingModel, clusters: Clusters) -> None:
        self._model, self._clusters, self._spent = model, clusters, _spent(model, clusters)
        width, inverse = len(model.b), model.inverse_hessian(slice(None))
        parts = runs(width, BLOCK_ENTRIES // len(model.y))
        A = model.within
        sums = np.vstack([clusters.sums(A.T[part] * model.z) for part in parts])
        by_row = np.zeros((width, width))
        for rows in runs(len(model.y), BLOCK_ENTRIES // width):
            by_row += gram(A[rows] * model.z[rows, None])
        self._together = product(inverse, sums) * np.sqrt(clusters.shrinkage(self._spent))
        self._alone = product(inverse, product(symmetric(by_row), inverse))

    def effects(self, span: slice, axes: Floats) -> Floats:
        """Those along some axes of one block."""
        together = np.sum(product(axes.T, self._together[span]) ** 2, axis=1)
        alone = np.sum(product(self._alone[span, span], axes) * axes, axis=0)
        return effects_of(together, alone)

    def traces(self) -> tuple[Floats, Floats]:
        """The two variances of each coefficient."""
        return np.sum(self._together**2, axis=1), np.diag(self._alone)

    def degrees_of_freedom(self) -> Floats:
        """Those of each block's design effect, by its first column."""
        model, clusters = self._model, self._clusters
        firsts = (model.A[:, span.start] for span in model.spans)
        directions = (first[None, None] / (np.linalg.norm(first) or 1) for first in firsts)
        correlation = clusters.correlation(model.z)
        noise = np.concatenate([clusters.noise([each], correlation) for each in directions])
        df = clusters.df(noise, np.ones(len(noise)))
        bounded: Floats = np.clip(df, 1, max(clusters.count - 1 - self._spent, 1))
        return bounded


def effects_inside(model: WorkingModel) -> Floats:
    """Those of the model's blocks."""
    if model.clusters is None or not model.blocks:
        return np.ones(len(model.blocks))
    return effects_of(*map(model.by_block, DesignEffects(model, model.clusters).traces()))


def effects_outside(model: WorkingModel, blocks: Sequence[Block]) -> Floats:
    """Those of some blocks that are not in the model."""
    if (clusters := model.clusters) is None:
        return np.ones(len(blocks))
    used, totals = _spent(model, clusters), np.empty((2, len(blocks)))
    for k, block in enumerate(blocks):
        totals[:, k] = np.sum(variances(clusters, _parts(model, block), used), axis=1)
    return effects_of(*totals)


def _spent(model: WorkingModel, clusters: Clusters) -> float:
    """The degrees of freedom that the model takes between the clusters."""
    if not model.blocks:
        return 0.0
    between = np.array([clusters.between(column) for column in model.A.T])
    whole = np.einsum("ij,ij->j", model.A, model.A)
    return float(model.df @ (model.by_block(between) / np.maximum(model.by_block(whole), 1e-300)))


def shows_signal(model: WorkingModel, blocks: Sequence[Block]) -> bool:
    """Whether any block's gradient beats the largest under random signs on the clusters."""
    assert model.clusters is not None
    signs = np.where(fixed_rng().random((model.clusters.count, _DRAWS + 1)) < 0.5, -1.0, 1.0)
    signs[:, 0], largest = 1, np.zeros(_DRAWS + 1)
    for block in blocks:
        sums = model.clusters.sums(_parts(model, block))
        # Each squared gradient is compared in standard deviations above its mean.
        own = np.sum(sums**2, axis=0)
        variance = 2 * (np.sum(product(sums, sums.T) ** 2) - own @ own)
        if variance > 1e-9 * own.sum() ** 2:
            excess = np.sum(product(sums, signs) ** 2, axis=0) - own.sum()
            largest = np.maximum(largest, excess / np.sqrt(variance))
    return bool(np.mean(largest >= largest[0]) <= LEVEL)


def _parts(model: WorkingModel, block: Block) -> Floats:
    """The rows' parts in the products of a block's columns with the scores."""
    columns = block.columns(min(len(block.variances), _LEADING if block.is_smooth else _LEVELS))
    columns -= (times(columns, model.masses) / model.n)[:, None]
    return columns * model.z
