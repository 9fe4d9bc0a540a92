"""A copy of a dense X in single precision, which bounds ``X'v`` at half the reading.

A path asks at every alpha whether any idle group pulls too hard, and few come close. The copy often
fits in the processor's cache where X does not.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from .._support.types import Floats
from .base import BLOCK_ENTRIES, runs

_SINGLE = np.finfo(np.float32)


class RoughCopy:
    """The centred columns, and how far rounding can move each one's product with a unit vector."""

    def __init__(self, X: NDArray[np.generic]) -> None:
        n, p = X.shape
        self._X, lengths = np.empty((n, p), dtype=np.float32, order="F"), np.empty(p)
        with np.errstate(all="ignore"):
            for part in runs(p, max(BLOCK_ENTRIES // n, 16)):
                block, means = self._X[:, part], X[:, part].mean(axis=0, dtype=np.float64)
                np.subtract(X[:, part], means, out=block, casting="same_kind")
                lengths[part] = np.sqrt(np.einsum("ij,ij->j", block, block, dtype=np.float64))
        # The bound on a sum of n products in any order (Higham, 2002), doubled, and on underflow.
        self._errors = (n + 2) * float(_SINGLE.eps) * lengths + 2 * n * float(_SINGLE.tiny)

    def bounds(self, v: Floats) -> Floats:
        """Upper bounds on ``|X'v|``, for a v that sums to 0. Some may be infinite or NaN."""
        length = blas.dnrm2(v)
        product = blas.sgemv(1.0, self._X, (v / length).astype(np.float32), trans=True)
        bounds: Floats = length * (np.abs(product) + self._errors)
        return bounds
