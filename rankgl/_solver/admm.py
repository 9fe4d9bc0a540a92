"""The warm start: ADMM on the splitting ``s = X c - y``, ``b = c``.

It costs one factorization, and soon finds the active groups and most ties. It crawls on
collinear columns and at high accuracy, which is where PALM takes over.
"""

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve, lapack

from .._blas import gram, times
from .._types import Floats
from .subproblem import Iterate, Subproblem

_RELAXATION = 1.7


class Admm:
    """ADMM on one working set. ``w`` is the multiplier of ``b = c``, a subgradient of the norm."""

    def __init__(self, sub: Subproblem, point: Iterate) -> None:
        self._sub, self._point = sub, point
        self._tall = sub.width <= sub.n
        matrix = sub.gram.copy(order="F") if self._tall else gram(sub.X.T)
        matrix[np.diag_indices_from(matrix)] += sub.n
        self._inverse = _invert(matrix)
        pull = -sub.correlate(point.z)
        self._w = pull - sub.norm.prox(pull, 1.0)

    def advance(self, steps: int) -> None:
        """Take some steps, leaving ``z`` a subgradient of the loss at ``s``."""
        sub, point = self._sub, self._point
        step_s, step_b = point.step, point.step / sub.n
        s, b = point.s, point.b
        scaled_z, scaled_w = step_s * point.z, step_b * self._w
        for _ in range(steps):
            target = s + sub.y
            c, fitted = self._least_squares(target - scaled_z, b - scaled_w)
            before_s = _RELAXATION * (fitted - target) + s + scaled_z
            before_b = _RELAXATION * (c - b) + b + scaled_w
            s, _ = sub.loss.prox(before_s, step_s)
            b = sub.norm.prox(before_b, step_b)
            scaled_z, scaled_w = before_s - s, before_b - b
        point.s, point.b, point.z, self._w = s, b, scaled_z / step_s, scaled_w / step_b

    def _least_squares(self, target: Floats, prior: Floats) -> tuple[Floats, Floats]:
        """The minimizer c of ``|X c - target|^2 + n |c - prior|^2``, and ``X c``."""
        X, n = self._sub.X, self._sub.n
        if self._tall:
            c = blas.dsymv(1.0, self._inverse, times(X.T, target) + n * prior)
            return c, times(X, c)
        multiplier = blas.dsymv(1.0, self._inverse, target - times(X, prior))
        return prior + times(X.T, multiplier), target - n * multiplier


def _invert(matrix: Floats) -> Floats:
    """The ridge keeps this well conditioned, and a product is faster than two triangular solves."""
    factor = cho_factor(matrix, overwrite_a=True, check_finite=False)
    if len(matrix) < 128:  # unlike potri, this rounds the same way for any number of threads
        return np.asarray(cho_solve(factor, np.eye(len(matrix)), check_finite=False))
    return np.asarray(lapack.dpotri(factor[0], overwrite_c=True)[0])
