"""The pilot beside controls, which are fitted under the same rank loss and without a penalty.

Taking the controls' fit off y *aligns* it, in the word of Hodges and Lehmann (1962). The pilot's
slopes and the controls are fitted in turn. The tests correct the result by a Newton step in which
the controls move too, so it need not be exact.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._local.scale import robust_sigma
from .._local.units import Hat, Units
from .._objective.norm import starts_of
from .._support.blas import dot
from .._support.types import Floats
from .controls import Controls, Projection
from .pilot import Pilot

# The controls are fitted once a step has shifted the residuals by this much, or by 1 / n: the loss
# has kinks at about that distance.
_SETTLED, _MOST_STEPS = 0.003, 100
# The limits on a step's length, as a multiple of its direction.
_SHORTEST, _LONGEST = 0.05, 2.0
# Residuals tie if they are equal when rounded to this share of their spread.
_TIED = 1e-6


def less_medians(controls: Controls, y: Floats) -> Floats:
    """y less the median of each level of the widest factor: a start that outliers cannot spoil."""
    ranked, sizes = y[np.lexsort((y, controls.codes))], controls.levels.sizes
    starts = starts_of(sizes)[:-1]
    medians = ranked[starts + (sizes - 1) // 2] / 2 + ranked[starts + sizes // 2] / 2
    centred: Floats = y - medians[controls.codes]
    return centred


def aligned(controls: Controls, residuals: Floats, scores_of: Callable[[Floats], Floats]) -> Floats:
    """The residuals less their rank fit on the controls.

    It is Sievers and Abebe's (2004) iteratively reweighted least squares, in which a row's weight
    is its score over its distance from the median.
    """
    for _ in range(_MOST_STEPS):
        residuals = residuals - np.median(residuals)
        sigma = robust_sigma(residuals)
        # A fit of the slopes leaves ties, which rounding errors must not put in order.
        scores = scores_of(np.round(residuals / (_TIED * sigma)) * (_TIED * sigma))
        # The additions keep the weights near the median at about the scores' slope there.
        weights = (np.abs(scores) + 0.2) / (np.abs(residuals) + 0.2 * sigma)
        weights, scores = weights * controls.masses, scores * controls.masses
        step = Projection(controls, weights / weights.max()).fitted_to(scores / weights.max())
        # The length is where the secant of the loss's slope along the step is 0.
        here, there = dot(scores, step), dot(scores_of(residuals - step) * controls.masses, step)
        if not here > 0:
            break
        length = max(here / max(here - there, here / _LONGEST), _SHORTEST)
        before, residuals = residuals, residuals - length * step
        if shift(before, residuals) <= max(_SETTLED, 1 / len(residuals)):
            break
    return residuals


def shift(before: Floats, after: Floats) -> float:
    """The root mean square change of some residuals, each over its size plus their spread."""
    before, after = before - np.median(before), after - np.median(after)
    return float(np.std((after - before) / (np.abs(before) + robust_sigma(before))))


class AlignedPilot(Pilot):
    """A pilot whose X is orthogonal to the ``controls``, and whose y is aligned.

    Where the residuals are shifted, the controls follow them by weighted least squares, with the
    residuals' density for weights.
    """

    controls: Controls

    @property
    def absorbed(self) -> int:
        return int(self.controls.rank) - 1

    @cached_property
    def smoothing(self) -> float:
        """Also undoes the kernel's flattening of the density, which costs a short panel power."""
        return super().smoothing / self.density.flattening

    def score_changes(self, stack: Floats) -> Floats:
        changes = super().score_changes(self._moves(stack)) * self.root
        return self._following.transposed_residuals(changes) / self.root

    def hat(self, units: Units) -> Hat:
        return Hat(self._basis, *self.controls.leverages_on(units))

    def projected(self, vectors: Floats) -> Floats:
        left = self.controls.residuals(vectors)
        return vectors - left + super().projected(left)

    def _moves(self, stack: Floats) -> Floats:
        return self._following.residuals(stack / self.root) * self.root

    @cached_property
    def _following(self) -> Projection:
        density = self.density.at_rows * self.controls.masses
        return Projection(self.controls, density / density.max())
