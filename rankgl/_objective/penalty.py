"""What is added to the loss: a norm, and perhaps a ridge."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._support.blas import dot
from .._support.types import Floats, Indices
from .norm import GroupNorm, Shrinkage

# Beyond this factor from 1, a ridge is as good as absent or infinite.
_RIDGE_LIMIT = 1e60


@dataclass(frozen=True)
class Penalty:
    """A norm plus ``sum_l |ridges_l * weights_l * b_l|^2 / 2``, with the norm's own weights.

    So the ridge follows the norm when columns are rescaled.
    """

    norm: GroupNorm
    ridges: Floats | None = None

    def on(self, norm: GroupNorm, groups: Indices, free: int = 0) -> "Penalty":
        """The penalty of some groups after ``free`` columns, given their norm in any scale."""
        if self.ridges is None:
            return Penalty(norm)
        return Penalty(norm, np.concatenate([np.zeros(free), self.ridges[groups]]))

    def in_units(self, unit: float) -> "Penalty":
        """The penalty when y, the coefficients and the objective are divided by ``unit``."""
        if self.ridges is None:
            return self
        ridges = np.minimum(self.ridges * np.sqrt(unit), _RIDGE_LIMIT)
        return Penalty(self.norm, np.where(ridges > 1 / _RIDGE_LIMIT, ridges, 0))

    def value(self, b: Floats) -> float:
        """The penalty of ``b``."""
        if self.ridges is None:
            return self.norm.value(b)
        terms = self._roots * b
        return self.norm.value(b) + dot(terms, terms) / 2

    def prox(self, v: Floats, step: float) -> Floats:
        """The minimizer of ``step * penalty(b) + |b - v|^2 / 2``."""
        if self.ridges is None:
            return self.norm.prox(v, step)
        norm, factors = self._absorbed(step)
        b: Floats = factors * norm.prox(factors * v, step)
        return b

    def jacobian(self, b: Floats, step: float) -> Shrinkage:
        """The Jacobian of the prox where it returned ``b``."""
        if self.ridges is None:
            return self.norm.jacobian(b, step)
        norm, factors = self._absorbed(step)
        columns, bounds, diagonal, spike = norm.jacobian(b / factors, step)
        own = factors[columns]
        return Shrinkage(columns, bounds, diagonal * own * own, spike * own)

    @property
    def curvatures(self) -> Floats:
        """The ridge's second derivative in each column."""
        return np.zeros(len(self.norm.weights)) if self.ridges is None else self._roots**2

    @cached_property
    def _roots(self) -> Floats:
        """The square root of the ridge's curvature in each column."""
        assert self.ridges is not None
        roots: Floats = np.repeat(self.ridges, self.norm.sizes) * self.norm.weights
        return roots

    def _absorbed(self, step: float) -> tuple[GroupNorm, Floats]:
        """In the variable ``b / factors`` the ridge joins the prox's square, and leaves a norm."""
        factors = 1 / np.sqrt(1 + step * self._roots * self._roots)
        return replace(self.norm, weights=self.norm.weights * factors), factors
