"""The rank score test of a block of columns, for many blocks at once.

*Directions* have the shape (blocks, k, coordinates), and each block's are orthonormal or 0. Under
the null hypothesis, the share of the scores' sum of squares that r directions explain is about
Beta(r / 2, spare / 2), as R-squared is in least squares with ``spare`` degrees of freedom left.

All p-values are logarithms, so that overwhelming evidence can still be ordered. NaN means no test.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._support.types import Floats, Indices, Mask
from .space import Space

# A principal component is a leading one if it has this many times its block's mean variance.
_LEADING = 2.0
# Below this a p-value is taken from the first term of its series.
_TINY = 1e-200


def score_test(
    space: Space,
    directions: Floats,
    scores: Floats,
    count: Indices,
    spare: Indices,
    inflation: Floats | float,
) -> Floats:
    """The log p-value of each block, which has ``count`` directions that are not 0.

    ``scores`` is one vector, or one for each block. ``inflation`` multiplies their variance.
    """
    scores = scores / np.maximum(np.linalg.norm(scores, axis=-1, keepdims=True), _TINY)
    products = (directions @ space.lower(scores)[..., None])[:, :, 0]
    explained = np.minimum(np.sum(products**2, axis=1), 1 - 1e-12)
    fits = space.lift(np.einsum("bkn,bk->bn", directions, products))
    explained *= _discount_for_skew(fits, products, scores)
    left = 1 - explained / (explained + inflation * (1 - explained))
    testable = (count > 0) & (spare > 0)
    a, b = np.where(testable, spare / 2, np.nan), count / 2
    p = special.betainc(a, b, left)
    series = a * np.log(left) + special.xlog1py(b - 1, -left) - np.log(a) - special.betaln(a, b)
    log_p: Floats = np.where(p > _TINY, np.log(np.maximum(p, _TINY)), series)
    return log_p


def with_leading_components(
    test: Callable[[Mask], Floats], usable: Mask, variances: Floats
) -> Floats:
    """A ``test`` of all the usable components, joined by Simes's rule to one of the leading ones.

    A wide block's effect often lies along its first components, where a test of all would dilute
    it. The choice of those components is ours.
    """
    whole = test(usable)
    mean = variances.sum(axis=1) / np.maximum(np.count_nonzero(variances, axis=1), 1)
    leading = usable & (variances > _LEADING * mean[:, None])
    return simes(whole, test(leading)) if leading.any() else whole


def simes(first: Floats, second: Floats) -> Floats:
    """Joins two log p-values of one hypothesis: the larger p, or twice the smaller if less."""
    joined: Floats = np.fmin(np.minimum(first, second) + np.log(2), np.fmax(first, second))
    return joined


def as_normal(chi_squares: Floats, df: Indices) -> Floats:
    """Standard normal values with about the same tails, by Wilson and Hilferty's cube root."""
    variances = 2 / (9 * df)
    normal: Floats = (np.cbrt(chi_squares / df) - 1 + variances) / np.sqrt(variances)
    return normal


def _discount_for_skew(fits: Floats, products: Floats, scores: Floats) -> Floats:
    """A factor of at most 1 on the statistic, for the heavy tail of a skewed sum. The rule is ours.

    It is the ratio of the exponent in Bennett's inequality to the normal one. Without it, a rare
    indicator is significant whenever its few rows draw the rare, large score of a far quantile.
    """
    cubes = np.einsum("bn,bn,bn->b", fits, fits, fits) * np.sum(scores * scores * scores, axis=-1)
    tilt = scores.shape[-1] * cubes / np.maximum(np.sum(products**2, axis=1), _TINY)
    tilt = np.maximum(tilt, 1e-6)
    discount: Floats = 2 * ((1 + tilt) * np.log1p(tilt) - tilt) / tilt**2
    return discount
