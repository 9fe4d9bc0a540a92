"""What stands in the cells of X that are empty, or that hold a code for a missing value."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats, Indices


class Filling(NamedTuple):
    """A NaN in column j, or one of ``codes[j]``, counts as ``values[j]``."""

    values: Floats
    codes: Mapping[int, Floats]

    def apply(self, cells: NDArray[Any], columns: Indices) -> Floats:
        """A filled copy of some cells. ``columns`` says where they lie, along the last axis."""
        filled = cells.astype(np.float64)
        empty = np.isnan(filled)
        for k in np.flatnonzero(np.isin(columns, list(self.codes))):
            empty[..., k] |= np.isin(filled[..., k], self.codes[columns[k]])
        np.copyto(filled, self.values[columns], where=empty)
        return filled
