"""The Hessian of the dual's Lagrangian, ``sum_l multiplier_l X_l X_l' / w_l^2``, and its factor.

It costs as much as a dozen sweeps over the columns, and need only be roughly right. So one serves
many alphas, and is then corrected for the groups that have changed most.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor

from ...._support.blas import dot
from ...._support.types import Floats, Singles
from ...subproblem import Subproblem
from ..gram import RowGram

# A metric is corrected for the groups that are off by this share of what is allowed.
_CORRECTED = 0.15
# Multipliers grow along a path, and too large a Hessian is safer than too small a one.
_LEAD = 1.15
# The matrix is factored anew once the step is off by this factor.
_STALE_STEP = 2.0


class Metric(NamedTuple):
    """What fixes the matrix ``I + Hessian / step``, so that any process can make it.

    The Hessian is ``scale`` times that of these multipliers.
    """

    multipliers: Floats
    scale: float
    step: float

    @staticmethod
    def of(multipliers: Floats, step: float) -> "Metric":
        """The one that suits a point."""
        return Metric(multipliers.copy(), _LEAD, step)

    def reviewed(
        self, multipliers: Floats, step: float, rates: Floats, shares: Floats, allowed: float
    ) -> "Metric":
        """This metric if it is off by no more than the ``allowed`` share, or else a better one.

        A group's rate is the share of the matrix, along its normal, that a unit multiplier makes.
        Its share is its columns over the rows. The matrix is off by at least the worst group's
        error, and on average by the errors times the shares.
        """
        now, then = rates * multipliers, rates * self.multipliers
        errors = np.abs(now - self.scale * then)
        if max(errors.max(), dot(errors, shares)) <= allowed:
            suits = 1 / _STALE_STEP < step / self.step < _STALE_STEP
            return self if suits else self._replace(step=step)
        if not (dot(now, shares) > 0 and dot(then, shares) > 0):
            return Metric.of(multipliers, step)
        scale = _LEAD * dot(now, shares) / dot(then, shares)
        errors = np.abs(now - scale / _LEAD * then) * min(1, self.scale / scale)
        kept = (errors <= _CORRECTED * allowed) & (rates > 0)
        return Metric(np.where(kept, self.multipliers, multipliers * (_LEAD / scale)), scale, step)


class Hessian:
    """Keeps the last factor, and the sum behind it."""

    def __init__(self) -> None:
        self._gram, self._scale = RowGram(np.float32), 0.0
        self._factor: Singles = np.empty((0, 0), dtype=np.float32)

    def factor(self, sub: Subproblem, metric: Metric) -> Singles:
        """The lower Cholesky factor of ``I + Hessian / step``, on this working set."""
        weights = np.repeat(metric.multipliers[sub.groups], sub.norm.sizes) / sub.norm.weights**2
        changed, scale = (
            self._gram.update(sub.X, sub.columns.positions, weights),
            metric.scale / metric.step,
        )
        if changed or scale != self._scale:
            matrix, self._scale = self._gram.matrix * np.float32(scale), 0.0  # in case it fails
            matrix.T.flat[:: len(matrix) + 1] += 1
            self._factor = cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)[0]
            self._scale = scale
        return self._factor
