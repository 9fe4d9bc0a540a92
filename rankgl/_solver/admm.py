"""The warm start: ADMM on the splitting ``s = X c - y``, ``b = c``.

It costs one factorization, and soon finds the active groups and most ties. It crawls on
collinear columns and at high accuracy, which is where PALM takes over.

Its linear algebra is in single precision, which halves the time. That does not limit its
accuracy: each burst solves for the change from a point whose products are known exactly, so the
rounding errors shrink with the changes.
"""

import numpy as np
from scipy.linalg import blas, cho_factor, lapack

from .._prox import reflect, relax
from .._support.blas import dot
from .._support.types import Floats, Singles
from .certificate import Bound
from .subproblem import Candidate, Iterate, Subproblem

_RELAXATION = 1.7


class Admm:
    """ADMM on one working set. ``w`` is the multiplier of ``b = c``, a subgradient of the norm."""

    def __init__(self, sub: Subproblem, point: Iterate, dual: Bound) -> None:
        self._sub, self._point = sub, point
        self._tall = sub.width <= sub.n
        if sub.columns.admm_factors is None:
            X = sub.X.astype(np.float32)
            matrix = blas.ssyrk(1.0, X, trans=self._tall)
            matrix[np.diag_indices_from(matrix)] += sub.n
            sub.columns.admm_factors = X, _invert(matrix)
        self._X, self._inverse = sub.columns.admm_factors
        self._w = -dual.correlation - sub.norm.prox(-dual.correlation, 1.0)

    def advance(self, steps: int, primal: Candidate, dual: Bound) -> None:
        """Take some steps, given exact products near the current point.

        Afterwards ``z`` is a subgradient of the loss at ``s``.
        """
        sub, point = self._sub, self._point
        step_s, step_b = point.step, point.step / sub.n
        s, b = point.s, point.b
        before_s, before_b = s + step_s * point.z, b + step_b * self._w
        # The least-squares step maps this pair to ``primal`` exactly, and it is linear.
        origin_s = primal.residuals - step_s * dual.z
        origin_b = primal.b + step_b * dual.correlation
        for _ in range(steps):
            change_s, change_b = self._least_squares(
                reflect(s, before_s, origin_s), reflect(b, before_b, origin_b)
            )
            relax(before_s, s, primal.residuals, change_s, _RELAXATION)
            relax(before_b, b, primal.b, change_b, _RELAXATION)
            s, _ = sub.loss.prox(before_s, step_s, sub.sorter)
            b = sub.norm.prox(before_b, step_b)
        point.s, point.b = s, b
        point.z, self._w = (before_s - s) / step_s, (before_b - b) / step_b

    def polish(self, primal: Candidate) -> Floats:
        """The coefficients moved, on their active columns, so that the residuals come closer to s.

        Until ADMM converges, ``X b - y`` misses the ties of s, and each miss costs loss.
        """
        miss = self._sub.rows.centre(self._point.s - primal.residuals)
        _, change = self._least_squares(miss.astype(np.float32), np.zeros_like(self._X[0]))
        change[primal.b == 0] = 0
        effect = blas.sgemv(1.0, self._X, change).astype(np.float64)
        length = dot(effect, miss) / max(dot(effect, effect), 1e-300)
        return primal.b + length * change.astype(np.float64)

    def _least_squares(self, target: Singles, prior: Singles) -> tuple[Singles, Singles]:
        """``X c`` and c, for the minimizer c of ``|X c - target|^2 + n |c - prior|^2``."""
        X, n = self._X, self._sub.n
        if self._tall:
            c = blas.ssymv(1.0, self._inverse, blas.sgemv(1.0, X, target, n, prior, trans=1))
            return blas.sgemv(1.0, X, c), c
        multiplier = blas.ssymv(1.0, self._inverse, blas.sgemv(-1.0, X, prior, 1.0, target))
        return target - n * multiplier, blas.sgemv(1.0, X, multiplier, 1.0, prior, trans=1)


def _invert(matrix: Singles) -> Singles:
    """The ridge keeps this well conditioned, and a product is faster than two triangular solves."""
    factor, _ = cho_factor(matrix, overwrite_a=True, check_finite=False)
    if len(matrix) < 128:  # unlike potri, this rounds the same way for any number of threads
        return np.asarray(lapack.spotrs(factor, np.eye(len(matrix), dtype=np.float32))[0])
    return np.asarray(lapack.spotri(factor, overwrite_c=True)[0])
