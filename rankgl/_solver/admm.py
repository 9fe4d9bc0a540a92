"""The warm start: ADMM on the splitting ``s = X c - y``, ``b = c``.

It costs one factorization, and soon finds the active groups and most ties. It crawls on
collinear columns and at high accuracy, which is where PALM takes over.

Its linear algebra is in single precision, which halves the time. That does not limit its
accuracy: each burst solves for the change from a point whose products are known exactly, so the
rounding errors shrink with the changes.
"""

import numpy as np

from .._loops import Split, admm_steps
from .._objective.penalty import Penalty
from .._support.blas import dot
from .._support.types import Floats
from .certificate import Bound
from .stretch import stretches
from .subproblem import Iterate, PrimalPoint, Subproblem

_RELAXATION = 1.8


class Admm:
    """ADMM on a working set. ``w`` is the multiplier of ``b = c``, a subgradient of the penalty."""

    def __init__(self, sub: Subproblem, point: Iterate, dual: Bound) -> None:
        self._sub, self._point = sub, point
        self._factorization = sub.columns.factorization(stretches(sub, point))
        self._penalty = self._stretched_penalty()
        unbalanced = sub.norm.prox(-sub.penalty.with_ridge(dual.correlation, point.b), 1.0)
        self._w = -dual.correlation - unbalanced

    def review(self) -> None:
        """Suit the steps on b to the current point."""
        if self._factorization.follow(stretches(self._sub, self._point)):
            self._penalty = self._stretched_penalty()

    def advance(self, steps: int, primal: PrimalPoint, dual: Bound) -> None:
        """Take some steps, given exact products near the current point.

        Afterwards ``z`` is a subgradient of the loss at ``s``.
        """
        sub, point = self._sub, self._point
        step_s, plain = point.step, point.step / sub.n
        step_b = plain * self._factorization.stretch
        s, b = point.s.copy(), point.b.copy()
        before_s, before_b = s + step_s * point.z, b + step_b * self._w
        # The least-squares step maps this pair to ``primal`` exactly.
        origin_s = primal.residuals - step_s * dual.z
        origin_b = primal.b + step_b * dual.correlation
        admm_steps(
            self._factorization.fit,
            Split(sub.loss.kernel(sub.sorter), step_s, before_s, s, origin_s, primal.residuals),
            Split(self._penalty.kernel(plain), plain, before_b, b, origin_b, primal.b),
            steps,
            _RELAXATION,
        )
        point.s, point.b = s, b
        point.z, self._w = (before_s - s) / step_s, (before_b - b) / step_b

    def polish(self, primal: PrimalPoint) -> Floats:
        """The coefficients moved, on their active columns, so that the residuals come closer to s.

        Until ADMM converges, ``X b - y`` misses the ties of s, and each miss costs loss.
        """
        miss = self._sub.rows.centre(self._point.s - primal.residuals)
        change = np.zeros(self._sub.width, dtype=np.float32)
        self._factorization.fit(miss.astype(np.float32), change)
        change[primal.b == 0] = 0
        effect = self._factorization.times(change).astype(np.float64)
        length = dot(effect, miss) / max(dot(effect, effect), 1e-300)
        return primal.b + length * change.astype(np.float64)

    def _stretched_penalty(self) -> Penalty:
        """The penalty whose plain prox takes the stretched steps."""
        penalty, stretch = self._sub.penalty, self._factorization.stretch
        return penalty if (stretch == 1).all() else penalty.times(stretch)
