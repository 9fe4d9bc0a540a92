"""The penalty plus a quadratic in the slopes, minimized by ADMM at no pass over the rows."""

import numpy as np
from scipy.linalg import cho_factor, lapack

from .._loops import quadratic_steps
from .._objective.penalty import Penalty
from .._support.types import Floats
from .linear import cholesky_solve

# ADMM's step starts at this multiple of the reciprocal of the mean curvature.
_FIRST_REACH = 10.0
# After so many steps its length is reviewed, which is done so many times at most.
_STEPS, _REVIEWS = 200, 12
_MOST_CHANGE, _MOST_REACH = 10.0, 1e6


class Quadratic:
    """Minimizes ``g'(b - centre) + (b - centre)' H (b - centre) / 2 + penalty(b)``.

    ``subgradient`` is that of the penalty at the last minimizer, and starts the next search.
    """

    def __init__(self, penalty: Penalty) -> None:
        self._penalty, self._reach = penalty, _FIRST_REACH
        self.subgradient = np.zeros(len(penalty.norm.weights))

    def minimize(self, H: Floats, g: Floats, centre: Floats, accuracy: float) -> Floats:
        """The minimizer, once the gradient there is balanced to within ``accuracy``."""
        if not self._penalty.norm.weights.any():
            return centre - cholesky_solve(H.copy(order="F"), g)
        b = centre.copy()
        for _ in range(_REVIEWS):
            step = self._reach * len(g) / H.trace()
            matrix = np.asfortranarray(step * H + np.eye(len(g)))
            factor, _ = cho_factor(matrix, overwrite_a=True, check_finite=False)
            inverse, _ = lapack.dpotri(factor, overwrite_c=True)
            before, prox = b + step * self.subgradient, self._penalty.kernel(step)
            apart, moved = quadratic_steps(
                inverse, prox, step, centre, step * g, before, b, _STEPS, step * accuracy
            )
            self.subgradient = (before - b) / step
            if max(apart, moved) <= step * accuracy:
                break
            self._rebalance(apart, moved)
        return b

    def _rebalance(self, apart: float, moved: float) -> None:
        """Lengthen the step if b has further to go than its subgradient, and else shorten it."""
        change = np.clip(np.sqrt(moved / max(apart, 1e-300)), 1 / _MOST_CHANGE, _MOST_CHANGE)
        self._reach = float(np.clip(self._reach * change, 1 / _MOST_REACH, _MOST_REACH))
