"""Outliers stand apart from the other rows, where a wrong model leaves no gap.

A skewed column, a curve or a growing spread gives large values too, but each is followed by one
that is a little smaller. A code or a foreign row lies beyond a gap. Both tests for one are ours.
They take sizes, and return a fence: the size just below the lowest gap, or infinity.
"""

import numpy as np
from scipy import special

from .._support.types import Floats

# A gap among a column's cells spans this factor, and has at most this share of them beyond it.
CELL_GAP, _MOST_CELLS = 3.0, 0.25
# A gap among errors spans this factor.
_ERROR_GAP = 1.5
# So does a valley: a window this wide that a later one outnumbers, beyond this chance.
_WINDOW, _BY_CHANCE = 1.5, 0.001


def cell_fences(sizes: Floats) -> Floats:
    """One for each column of distances from the median.

    In a column that is mostly one value, the gap up from that value does not count. Nor does a gap
    below most of the other values, unless all that lies beyond it is a single code.
    """
    top = np.sort(sizes, axis=0)[::-1][: int(_MOST_CELLS * len(sizes)) + 1]
    above, below, beyond = top[:-1], top[1:], np.arange(1, len(top))[:, None]
    gaps = (above / CELL_GAP >= below) & (below > 0)
    gaps &= (2 * beyond <= np.count_nonzero(sizes, axis=0)) | (above == top[0])
    fences: Floats = np.where(gaps, below, np.inf).min(axis=0, initial=np.inf)
    return fences


def error_fence(sizes: Floats, least: float) -> float:
    """That of some errors, which is no lower than ``least``.

    A few outliers leave a gap. Many may spill into it, but still leave a valley in the counts.
    """
    large = np.sort(sizes[sizes > least])
    edges: Floats = np.r_[least, large]
    first, stop = (np.searchsorted(large, own, side="right") for own in (edges, _WINDOW * edges))
    counts = stop - first
    later = np.r_[np.maximum.accumulate(counts[::-1])[::-1], 0][stop + 1]
    valleys = special.bdtr(counts, counts + later, 0.5) < _BY_CHANCE
    gaps = large / _ERROR_GAP > np.r_[sizes[sizes <= least].max(initial=0), large][:-1]
    return float(edges[valleys | np.r_[gaps, False]].min(initial=np.inf))
