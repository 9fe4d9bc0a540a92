"""The Hessian of the dual's Lagrangian, ``sum_l multiplier_l X_l X_l'``, and its factor.

It costs as much as a dozen sweeps over the columns, and need only be roughly right. So one serves
many alphas.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor

from .._design.base import BLOCK_ENTRIES, runs
from .._support.types import Floats, Indices, Singles
from .group_store import GroupStore


class Metric(NamedTuple):
    """What fixes the matrix ``I + Hessian / step``, so that any process can make the same one.

    The Hessian is ``scale`` times that of these groups' multipliers.
    """

    groups: Indices
    multipliers: Floats
    scale: float
    step: float


class Hessian:
    """Keeps the last metric's factor and, for a new scale or step, the matrix behind it."""

    def __init__(self, store: GroupStore) -> None:
        self._store = store
        self._metric: Metric | None = None
        self._sum = self._factor = np.empty((0, 0), dtype=np.float32)

    def factor(self, metric: Metric) -> Singles:
        """The lower Cholesky factor of ``I + Hessian / step``."""
        last = self._metric
        if metric is not last:
            self._metric = None  # in case the factorization fails
            if last is None or metric.multipliers is not last.multipliers:
                self._sum = self._summed(metric)
            matrix = self._sum * np.float32(metric.scale / metric.step)
            matrix.T.flat[:: len(matrix) + 1] += 1
            self._factor = cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)[0]
            self._metric = metric
        return self._factor

    def _summed(self, metric: Metric) -> Singles:
        stored = self._store.holding(metric.groups)
        n, places = len(stored.X), stored.places()
        roots = np.repeat(np.sqrt(metric.multipliers), stored.sizes)
        total = np.zeros((n, n), dtype=np.float32, order="F")
        for part in runs(len(places), max(BLOCK_ENTRIES // n, 256)):
            block = stored.X.T.take(places[part], axis=0)
            block *= roots[part, None]
            blas.ssyrk(1.0, block.astype(np.float32).T, 1.0, total, lower=True, overwrite_c=True)
        return total
