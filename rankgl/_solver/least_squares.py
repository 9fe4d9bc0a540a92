"""ADMM's one factorization: that of its least-squares step on a working set, in single precision.

Most of its cost is the Gram matrix, of which each working set inherits what it can from the last.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, lapack

from .._loops import LeastSquares
from .._support.types import Floats, Indices, Mask, Singles

# Up to this size, products with the inverse save more on two triangular solves than it costs.
_INVERTED = 400
# Below this size, a Gram matrix is formed as quickly as it is patched.
_SMALL = 100
# The matrix is factored anew once a stretch is off by this factor.
STALE_STRETCH = 3.0


class Legacy(NamedTuple):
    """The Gram matrix of the ``old`` columns of a set: ``X X'`` if it is wide, else ``X'X``."""

    old: Mask
    gram: Singles


class Factorization:
    """``fit`` solves ADMM's least-squares step on X, if the step on b has this ``stretch``."""

    def __init__(self, X: Singles, legacy: Legacy | None, stretch: Floats) -> None:
        self._X, self._wide, self._most = X, X.shape[1] > len(X), np.inf
        self._gram = self._extended(*legacy) if legacy else blas.ssyrk(1.0, X, trans=not self._wide)
        self._factor(stretch)

    def follow(self, stretch: Floats) -> bool:
        """Factor anew if the stretch in use is far from this one, and say whether it was."""
        ratios = np.minimum(stretch, self._most) / self.stretch
        far = bool(ratios.max() > STALE_STRETCH or ratios.min() < 1 / STALE_STRETCH)
        if far:
            self._factor(stretch)
        return far

    def _factor(self, stretch: Floats) -> None:
        stretch = np.minimum(stretch, self._most)
        matrix, weights = self._gram.copy(order="F"), (len(self._X) / stretch).astype(np.float32)
        matrix[np.diag_indices_from(matrix)] += weights[: len(matrix)]
        try:
            matrix, _ = cho_factor(matrix, overwrite_a=True, check_finite=False)
        except LinAlgError:
            if stretch.max() <= 1:
                raise
            self._most = 1.0  # collinear columns leave too few digits for a long step
            return self._factor(stretch)
        inverted = len(matrix) <= _INVERTED
        self.fit = LeastSquares(
            self._X, _inverse(matrix) if inverted else matrix, inverted, weights
        )
        self.stretch = stretch

    def times(self, v: Singles) -> Singles:
        """``X v``."""
        return np.asarray(blas.sgemv(1.0, self._X, v))

    def legacy(self, kept: Indices, old: Mask) -> Legacy | None:
        """What a set can use whose ``old`` columns are the ``kept`` ones here, if that pays."""
        n, width = self._X.shape
        # Dropping a column from X X' costs as much as adding it, and adding one to X'X twice that.
        worthwhile = 3 * len(kept) >= 2 * (width if self._wide else len(old))
        if not worthwhile or len(self._gram) < _SMALL or self._wide != (len(old) > n):
            return None
        if len(kept) == width:
            return Legacy(old, self._gram)
        if self._wide:
            return Legacy(old, blas.ssyrk(-1.0, np.delete(self._X.T, kept, 0).T, 1.0, self._gram))
        return Legacy(old, self._gram.T.take(kept, axis=0).take(kept, axis=1).T)

    def _extended(self, old: Mask, known: Singles) -> Singles:
        """The upper triangle of the Gram matrix, from that of the old columns."""
        if old.all():
            return known
        added = self._X[:, ~old]
        if self._wide:
            return np.asarray(blas.ssyrk(1.0, added, 1.0, known))
        cross = blas.sgemm(1.0, self._X, added, trans_a=True)
        places = np.maximum(np.cumsum(old) - 1, 0)  # a new column's entries are overwritten
        gram: Singles = known.T.take(places, axis=0).take(places, axis=1)
        gram[:, ~old], gram[~old] = cross, cross.T
        return gram.T


def _inverse(factor: Singles) -> Singles:
    if len(factor) < 128:  # unlike potri, this rounds the same way for any number of threads
        return np.asarray(lapack.spotrs(factor, np.eye(len(factor), dtype=np.float32))[0])
    return np.asarray(lapack.spotri(factor, overwrite_c=True)[0])
