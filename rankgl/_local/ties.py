"""How often a vector is tied, and how far apart its values are."""

import numpy as np

from .._support.types import Floats, Indices

# y is coarse if more than this share of its pairs are tied. Its step is then over a third of its
# standard deviation.
COARSE = 0.1
# Values that differ by less than this share of the interquartile range are equal.
_ROUNDING = 1e-11
# Beside a tie of more rows than this, a single value is a stray.
_SMALL_TIE = 5


def snapped(y: Floats) -> Floats:
    """y, with values made equal that differ by rounding alone, as 0.1 + 0.2 and 0.3 do."""
    ranked = np.sort(y)
    steps, spread = np.diff(ranked), ranked[3 * len(y) // 4] - ranked[len(y) // 4]
    firsts = ranked[np.r_[True, steps > _ROUNDING * spread]]
    # Among very many continuous values, a few are as close by chance.
    if len(firsts) >= 0.99 * (1 + np.count_nonzero(steps)):
        return y
    return firsts[np.searchsorted(firsts, y, "right") - 1]


def spike(y: Floats) -> float | None:
    """The one value that holds the ties, as 0 does among amounts, or None if y is on a grid."""
    values, counts = np.unique(y, return_counts=True)
    pairs, mode = counts * (counts - 1.0), counts.argmax()
    among_others = pairs.sum() - pairs[mode]
    alone = among_others < min(pairs[mode], COARSE / 2 * (len(y) - counts[mode]) ** 2)
    return float(values[mode]) if alone else None


def tie_step(y: Floats) -> float:
    """A width of jitter that suits y, which must have ties and not be constant.

    On a grid, it is the step to the nearest value where most of the ties are. From a ``spike``, it
    is as far as it takes to meet as many other rows, or half of them.
    """
    if (value := spike(y)) is not None:
        distances = np.sort(np.abs(y[y != value] - value))
        return float(distances[min(len(y) - len(distances), (len(distances) - 1) // 2)])
    values, counts = np.unique(y, return_counts=True)
    repeated, gaps = counts > 1, np.diff(values[counts > 1], prepend=-np.inf, append=np.inf)
    steps = np.full(len(values), np.inf)
    steps[repeated] = np.minimum(gaps[:-1], gaps[1:])
    # A single value is on the grid too if it lies beside a small tie.
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    steps = np.where(counts <= _SMALL_TIE, np.minimum(gaps[:-1], gaps[1:]), steps)
    return float(np.quantile(steps, 0.5, weights=counts * (counts - 1.0), method="inverted_cdf"))


def coarse_step(y: Floats) -> float:
    """The ``tie_step`` if y is so tied that a fit can pass through most of its rows, or else 0."""
    return tie_step(y) if COARSE < tied_share(y) < 1 else 0.0


def tied_share(values: Floats, within: Indices | None = None) -> float:
    """The share of the pairs that are equal: of all pairs, or of those ``within`` one code."""
    if within is None:
        return _pairs(values) / (len(values) * (len(values) - 1.0))
    return _pairs(np.unique(values, return_inverse=True)[1] * len(values) + within) / _pairs(within)


def _pairs(values: Floats | Indices) -> float:
    counts = np.unique(values, return_counts=True)[1].astype(np.float64)
    return float(np.sum(counts * (counts - 1)))
