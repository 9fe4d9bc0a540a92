"""Cellwise outliers: how far out each cell is in its column, by the column's median and MAD.

Flagging single cells and imputing them follows Rousseeuw and Van den Bossche (2018), without their
use of the other columns. In a column of few values, which has no useful MAD, only a cell beyond a
gap is outlying. That rule is ours.
"""

from typing import NamedTuple

import numpy as np

from .._local.scale import sigma_about_zero
from .._support.arguments import fixed_rng
from .._support.types import Floats, Indices, Mask
from .separation import cell_fences

# A cell is outlying beyond so many robust standard deviations.
CUTOFF = 3.0
# A column whose middle half repeats so few values is a dummy, a rating or a small count.
_COARSE = 6
# No square or sum of values up to this overflows.
_FURTHEST = 1e50
# So many rows tell a column's scale, and show a search the columns that matter.
_MOST_ROWS = 2000


class Cells(NamedTuple):
    """Columns less their medians, over their spreads. A ``measured`` one's spread is its MAD."""

    values: Floats
    measured: Mask
    medians: Floats
    spreads: Floats

    @property
    def outlying(self) -> Mask:
        """Which cells are far out."""
        outlying: Mask = np.abs(self.values) > CUTOFF
        return outlying

    @property
    def isolated(self) -> Mask:
        """Which rows have a cell that is outlying, and beyond a gap in its column too."""
        sizes = np.abs(self.values)
        return np.asarray(np.any(sizes > np.maximum(cell_fences(sizes), CUTOFF), axis=1))

    @property
    def imputed(self) -> Floats:
        """The values, with each outlying one at its column's median."""
        return np.where(self.outlying, 0, self.values)


def scaled(block: Floats, rows: Indices | None = None) -> Cells:
    """The cells of some columns, which are overwritten, on the scale of some rows or a sample."""
    rows = sampled(np.arange(len(block)) if rows is None else rows)
    ranked, n = np.sort(block.T.take(rows, axis=1)), len(rows)
    medians = ranked[:, (n - 1) // 2] / 2 + ranked[:, n // 2] / 2
    middle = ranked[:, n // 4 : n - n // 4]
    distinct = 1 + np.count_nonzero(middle[:, 1:] != middle[:, :-1], axis=1)
    spreads = sigma_about_zero(ranked - medians[:, None])
    measured = (spreads > 0) & (distinct > min(_COARSE, middle.shape[1] // 2))
    block -= medians
    spreads[~measured] = _coarse_spreads(block[:, ~measured], medians[~measured])
    with np.errstate(over="ignore"):
        block /= np.where(spreads > 0, spreads, 1)
    return Cells(np.clip(block, -_FURTHEST, _FURTHEST, out=block), measured, medians, spreads)


def _coarse_spreads(block: Floats, medians: Floats) -> Floats:
    """Spreads under which a cell of these centred columns is outlying only beyond a gap.

    Empty cells that were filled with the mean put a gap under a dummy's ones, which are no code.
    So a column that runs from 0 to 1 has no gap, and any other's cells at the mean are ignored.
    """
    sizes = np.abs(block)
    spreads: Floats = sizes.max(axis=0)
    uneven = ((sizes > 0) & (sizes <= spreads / CUTOFF)).any(axis=0)
    uneven &= (block.min(axis=0) != -medians) | (block.max(axis=0) != 1 - medians)
    block = block[:, uneven]
    filled = np.isclose(block, np.sum(block / len(block), axis=0), atol=0)
    fences = cell_fences(np.where(filled, 0, np.abs(block)))
    spreads[uneven] = np.where(fences < np.inf, fences / 2, spreads[uneven])
    return spreads


def sampled(rows: Indices, most: int = _MOST_ROWS) -> Indices:
    """These rows, or a fixed random sample if they are many."""
    if len(rows) <= most:
        return rows
    return np.sort(fixed_rng().choice(rows, most, replace=False))
