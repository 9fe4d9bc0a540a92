"""The penalty plus a quadratic in the slopes, minimized by ADMM at no pass over the rows."""

import numpy as np
from scipy.linalg import cho_factor

from ..._objective.penalty import Penalty
from ..._support.blas import cholesky_solve, dot
from ..._support.types import Floats
from .admm._steps import Inverse, PenaltyProx, Splitting
from .admm.factorization import inverted

# ADMM's step starts at this multiple of the reciprocal of the mean curvature.
_FIRST_STEP = 10.0
# The steps between two checks, the checks between two reviews of the step, and the most reviews.
_BURST, _CHECKS, _REVIEWS = 20, 10, 12
_MOST_CHANGE, _MOST_STEP = 10.0, 1e6


class Quadratic:
    """Minimizes ``g'(b - centre) + (b - centre)' H (b - centre) / 2 + alpha * penalty(b)``.

    ``subgradient`` is that of the last term at the last minimizer, and starts the next search.
    """

    def __init__(self, penalty: Penalty, alpha: float) -> None:
        self._penalized, self._alpha = penalty.norm.weights.any(), alpha
        self._prox, self._step = PenaltyProx(penalty), _FIRST_STEP
        self.subgradient = np.zeros(len(penalty.norm.weights))

    def minimize(self, H: Floats, g: Floats, centre: Floats, accuracy: float) -> Floats:
        """The minimizer, once the gradient there is balanced to within ``accuracy``."""
        if not self._penalized:
            return centre - cholesky_solve(H.copy(order="F"), g)
        b = centre.copy()
        for _ in range(_REVIEWS):
            step = self._step * len(g) / H.trace()
            matrix = np.asfortranarray(step * H + np.eye(len(g)))
            factor, _ = cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)
            inverse = Inverse(inverted(factor))
            self._prox.set_steps(np.full(len(g), step), self._alpha)
            before = b + step * self.subgradient
            splitting = Splitting(inverse, self._prox, before, b, centre + step * g, centre, 1.6)
            for _ in range(_CHECKS):
                splitting.run(_BURST - 1)
                moved, apart = b.copy(), before - b
                splitting.run(1)
                moved, apart = b - moved, before - b - apart
                primal, dual = dot(moved, moved) ** 0.5, dot(apart, apart) ** 0.5
                self.subgradient = (before - b) / step
                if max(primal, dual) <= step * accuracy:
                    return b
            # The step grows if b has further to go than its subgradient, and else shrinks.
            change = np.clip(np.sqrt(primal / max(dual, 1e-300)), 1 / _MOST_CHANGE, _MOST_CHANGE)
            self._step = float(np.clip(self._step * change, 1 / _MOST_STEP, _MOST_STEP))
        return b
