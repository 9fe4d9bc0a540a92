"""Tests and estimates for a stack of blocks of columns, all of one width.

A block has true slopes beta and pilot slopes b, and a is the pilot's scores. The rows of E are
orthonormal directions that see the block and not the other columns. To first order,

    E a = A G (beta - b) + noise.

G is E times the block's columns, less what the pilot's other slopes would fit of them. A is the
loss's curvature along E. Solving for beta gives the debiased estimate, and setting it to 0 the
tests. Taking the larger of a Wald and a score test's p-values is ours.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from .._local.components import whitening
from .._local.score_test import score_test, with_leading_components
from .._support.types import Floats, Indices, Mask
from .layout import Layout
from .pilot import Pilot

# A direction is a near copy of other columns if the share of its variance that they leave is below
# both this number over n, and this share.
# Without a penalty no slope is left to leak into another's, so the share may be far smaller.
_LEAST_ROWS, _LEAST_SHARE, _LEAST_UNPENALIZED = 2, 0.02, 2e-4
# A test on fewer degrees of freedom than this says nothing.
_LEAST_DF = 3
# A slope has no estimate if this share of it, by length, lies outside what the directions identify.
_UNSEEN = 0.2
_TINY = 1e-300


class Estimates(NamedTuple):
    """Of shape (blocks, columns), in standardized units. NaN where there is none."""

    values: Floats
    errors: Floats
    df: Floats


class Blocks:
    """``blocks`` has a row of column numbers for each. ``copies`` marks those with no direction."""

    def __init__(
        self, layout: Layout, pilot: Pilot, directions: Floats | None, blocks: Indices
    ) -> None:
        self._layout, self._pilot, self._blocks = layout, pilot, blocks
        self._units, self._density = layout.units, pilot.density
        own = layout.X.T[blocks]
        left = pilot.unexplained(own, blocks)
        axes, self._variances = whitening(own, layout.n)
        seen = left if directions is None else directions.T[blocks]
        least = min(_LEAST_ROWS / layout.n, _LEAST_SHARE if pilot.alpha else _LEAST_UNPENALIZED)
        E = _orthonormal(axes @ seen, least)
        self.copies: Mask = np.count_nonzero(E, axis=(1, 2)) == 0
        self._kept = ~self._units.thin(E.reshape(-1, 1, E.shape[2])).reshape(E.shape[:2])
        self._E = E * self._kept[:, :, None]
        self._G = self._E @ left.swapaxes(1, 2)
        self._A = pilot.smoothing * self._E @ pilot.score_changes(self._E).swapaxes(1, 2)
        self._slopes = (pilot.coef * layout.coef_units)[blocks]

    def p_values(self) -> Floats:
        """That each block's slopes are all 0, or NaN.

        A block with more directions than half the units is tested on so many of its first ones.
        """
        kept = self._kept & (self._kept.cumsum(axis=1) <= self._units.count // 2)
        return np.exp(with_leading_components(self._test, kept, self._variances))

    def estimates(self) -> Estimates:
        """The debiased slopes. A factor's are the levels' differences from its mean effect."""
        contrasts, identified, probes = self._solution
        values = (
            np.einsum("bjk,bk->bj", contrasts, self._slopes) + probes @ self._pilot.lowered_scores
        )
        lengths = np.linalg.norm(probes, axis=2)
        probes = (probes / np.maximum(lengths, _TINY)[:, :, None]).reshape(values.size, 1, -1)
        covariances, df = (each.reshape(values.shape) for each in self._noise(probes))
        sound = identified & (df >= _LEAST_DF) & ~self._units.thin(probes).reshape(values.shape)
        errors = lengths * np.sqrt(covariances)
        return Estimates(*(np.where(sound, each, np.nan) for each in (values, errors, df)))

    def pair_errors(self) -> Floats:
        """For blocks that are factors, the standard error of the difference of any two levels."""
        _, _, probes = self._solution
        probes = probes / self._layout.scales[self._blocks][:, :, None]
        covariances = self._pilot.inflation * self._pilot.sandwich(self._units, probes)
        own = np.diagonal(covariances, axis1=1, axis2=2)
        errors: Floats = np.sqrt(np.maximum(own[:, :, None] + own[:, None] - 2 * covariances, 0))
        return errors

    @cached_property
    def _solution(self) -> tuple[Floats, Mask, Floats]:
        """The contrasts to estimate, which of them are identified, and the direction of each."""
        shares, scales = self._layout.shares[self._blocks], self._layout.scales[self._blocks]
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), _TINY) / scales
        contrasts = np.eye(scales.shape[1]) - scales[:, :, None] * shares[:, None, :]
        curvature = self._A @ self._G
        weights = contrasts @ np.linalg.pinv(curvature, rcond=1e-9)
        missed = np.linalg.norm(contrasts - weights @ curvature, axis=2)
        sizes = np.linalg.norm(contrasts, axis=2)
        return contrasts, (missed < _UNSEEN * sizes) & (sizes > 1e-9), weights @ self._E

    def _test(self, used: Mask) -> Floats:
        """The larger of two log p-values along some directions, which is valid if either is.

        Wald's allows for heteroscedasticity and clusters. The score test's holds far into the tail.
        """
        width = max(1, int(np.flatnonzero(used.any(axis=0)).max(initial=0)) + 1)
        used, count = used[:, :width], np.maximum(used.sum(axis=1), 1)
        E = self._E[:, :width] * used[:, :, None]
        shifts = np.einsum("bjk,bk->bj", self._G, self._slopes)
        sums = E @ self._pilot.lowered_scores
        sums += used * np.einsum("bjk,bk->bj", self._A[:, :width], shifts)
        covariances, df = self._noise(E)
        covariances += np.eye(width) * (~used + 1e-12)[:, None]
        wald = np.sum(sums * np.linalg.solve(covariances, sums[:, :, None])[:, :, 0], axis=1)
        spare = df - count + 1
        sound = used.any(axis=1) & (spare >= _LEAST_DF)
        spare = np.where(sound, spare, np.nan)
        robust = special.fdtrc(count, spare, wald * spare / count / np.maximum(df, 1))
        log_p: Floats = np.maximum(np.log(robust + _TINY), self._score_test(E, shifts, count))
        return log_p

    def _score_test(self, E: Floats, shifts: Floats, count: Indices) -> Floats:
        """On the ranks that the residuals would have if each block's slopes were 0."""
        pilot = self._pilot
        scores = np.tile(pilot.scores, (len(E), 1))
        if (fitted := shifts.any(axis=1)).any():
            parts = pilot.space.lift(np.einsum("bk,bkn->bn", shifts[fitted], self._E[fitted]))
            scores[fitted] = self._density.scores(self._density.residuals + pilot.moves(parts))
        spare = pilot.residual_df - count * bool(pilot.alpha)
        return score_test(pilot.space, E, scores, count, spare, pilot.inflation)

    def _noise(self, E: Floats) -> tuple[Floats, Floats]:
        """The covariance of ``E a``, and its degrees of freedom."""
        pilot = self._pilot
        df = np.minimum(pilot.df(self._units, E), pilot.residual_df)
        return pilot.inflation * pilot.sandwich(self._units, E), df


def _orthonormal(stack: Floats, least: float) -> Floats:
    """Gram-Schmidt, which makes 0 of a direction that adds a squared length under ``least``."""
    grams = stack @ stack.swapaxes(1, 2)
    weights = np.zeros_like(grams)
    for j in range(grams.shape[1]):
        earlier = weights[:, :j, :j]
        overlaps = earlier @ grams[:, :j, j, None]
        square = grams[:, j, j] - np.sum(overlaps**2, axis=(1, 2))
        weights[:, j, :j], weights[:, j, j] = -(overlaps.swapaxes(1, 2) @ earlier)[:, 0], 1
        weights[:, j] /= np.sqrt(np.where(square >= least, square, np.inf))[:, None]
    return weights @ stack
