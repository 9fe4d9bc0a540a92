"""Tests and estimates for a stack of blocks of columns, all of one width.

A block has true slopes beta and pilot slopes b, and a is the pilot's scores. The rows of E are
orthonormal directions that see the block and not the other columns. To first order,

    E a = A G (beta - b) + noise.

G is E times the block's columns, less what the pilot's other slopes would fit of them. A is the
loss's curvature along E. Solving for beta gives the debiased estimate, and setting it to 0 the
Wald test. For one column that is the square of the estimate's t statistic.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from .._local.components import whitening
from .._local.score_test import with_leading_components
from .._support.types import Floats, Indices, Mask
from .identified import effects, null_vectors
from .layout import Layout
from .pilot import Pilot
from .sandwich import Sandwich, widened

# A direction is a near copy of other columns if the share of its variance that they leave is below
# both this number over n, and this share.
# Without a penalty no slope is left to leak into another's, so the share may be far smaller.
_LEAST_ROWS, _LEAST_SHARE, _LEAST_UNPENALIZED = 2, 0.02, 2e-4
# A slope has no estimate if this share of it, by length, lies along such near copies.
_UNSEEN = 0.2
_TINY = 1e-300


class Estimates(NamedTuple):
    """Of shape (blocks, columns), in standardized units. The values are NaN where there is none.

    The errors are the products of the ``probes`` with the scores, and have these ``parts``.
    """

    values: Floats
    df: Floats
    identified: Mask
    probes: Floats
    parts: Floats


class Blocks:
    """``blocks`` has a row of column numbers for each. ``copies`` marks those with no direction."""

    def __init__(
        self,
        layout: Layout,
        pilot: Pilot,
        sandwich: Sandwich,
        directions: Floats | None,
        blocks: Indices,
    ) -> None:
        self._layout, self._pilot, self._sandwich, self._blocks = layout, pilot, sandwich, blocks
        own = layout.X.T[blocks]
        self._left = pilot.unexplained(own, blocks)
        axes, self._variances = whitening(own, layout.n)
        seen = self._left if directions is None else directions.T[blocks]
        least = min(_LEAST_ROWS / layout.n, _LEAST_SHARE if pilot.alpha else _LEAST_UNPENALIZED)
        E = _orthonormal(axes @ seen, least)
        self.copies: Mask = np.count_nonzero(E, axis=(1, 2)) == 0
        self._kept = ~sandwich.thin(E)
        self._E = E * self._kept[:, :, None]
        self._G = self._E @ self._left.swapaxes(1, 2)
        self._A = pilot.smoothing * self._E @ pilot.score_changes(self._E).swapaxes(1, 2)
        self._slopes = (pilot.coef * layout.coef_units)[blocks]

    def p_values(self) -> Floats:
        """That each block's slopes are all 0, or NaN.

        A block with more directions than half the units is tested on so many of its first ones.
        """
        kept = self._kept & (self._kept.cumsum(axis=1) <= self._sandwich.units.count // 2)
        root = self._sandwich.root(self._sandwich.parts(self._E))
        slopes = np.linalg.pinv(self._A @ self._G, rcond=1e-9)
        root = widened(root, slopes @ root, self._pilot.widening(slopes @ self._E))
        return np.exp(with_leading_components(partial(self._test, root), kept, self._variances))

    def estimates(self) -> Estimates:
        """The debiased slopes. A factor's are the levels' differences from its mean effect."""
        layout, sandwich = self._layout, self._sandwich
        scales, shares = layout.scales[self._blocks], layout.shares[self._blocks]
        contrasts, identified = effects(null_vectors(self._left, layout.n), scales, shares)
        curvature = self._A @ self._G
        weights = contrasts @ np.linalg.pinv(curvature, rcond=1e-9)
        missed = np.linalg.norm(contrasts - weights @ curvature, axis=2)
        probes = weights @ self._E
        values = np.einsum("bjk,bk->bj", contrasts, self._slopes)
        values += probes @ self._pilot.lowered_scores
        parts, df = sandwich.of_each(probes)
        sound = identified & (missed < _UNSEEN * np.linalg.norm(contrasts, axis=2)) & ~np.isnan(df)
        return Estimates(np.where(sound, values, np.nan), df, identified, probes, parts)

    def _test(self, root: Floats, used: Mask) -> Floats:
        """The log p-value of Wald's statistic along some directions, taken as Hotelling's."""
        width = max(1, int(np.flatnonzero(used.any(axis=0)).max(initial=0)) + 1)
        used, count = used[:, :width], np.maximum(used.sum(axis=1), 1)
        E = self._E[:, :width] * used[:, :, None]
        shifts = np.einsum("bjk,bk->bj", self._G, self._slopes)
        sums = E @ self._pilot.lowered_scores
        sums += used * np.einsum("bjk,bk->bj", self._A[:, :width], shifts)
        root = root[:, :width] * used[:, :, None]
        df = self._sandwich.df(E, root)
        covariances = root @ root.swapaxes(1, 2) + np.eye(width) * (~used + 1e-12)[:, None]
        wald = np.sum(sums * np.linalg.solve(covariances, sums[:, :, None])[:, :, 0], axis=1)
        spare = df - count + 1
        spare = np.where(used.any(axis=1) & (spare >= 1), spare, np.nan)
        p_values = special.fdtrc(count, spare, wald * spare / count / df)
        log_p: Floats = np.log(p_values + _TINY)
        return log_p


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
