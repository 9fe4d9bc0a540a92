"""Many long vectors that are read off one array, so that they need never be held."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from .._support.blas import dot
from .._support.types import Floats, Indices, Singles

# A segment is up to this many times as long as there are vectors.
_SEGMENT = 10


@dataclass(frozen=True)
class Windows:
    """The matrix whose row i is ``values[offsets[i] :][:count]``.

    Its columns sum to 0. Rows of zeros have the offset 0, and no two others share one.
    """

    values: Singles
    offsets: Indices
    count: int

    @property
    def shape(self) -> tuple[int, int]:
        """As an array's."""
        return len(self.offsets), self.count

    def __getitem__(self, index: tuple[slice, slice | int]) -> Singles:
        """A row-major copy of a part."""
        rows, columns = index
        return sliding_window_view(self.values, self.count)[self.offsets[rows], columns]

    def correlate(self, block: Floats) -> Floats:
        """The products with some columns, to about six digits, by Fourier transforms.

        With its rows in the order of their offsets, a column's products are its cross-correlations
        with the values. They are summed over segments, each of which fits in cache.
        """
        spectra, stride = self._spectra
        placed = np.zeros(len(spectra) * stride, dtype=np.float32)
        products = np.empty((self.count, block.shape[1]), order="F")
        shares = (self.offsets > 0) / np.count_nonzero(self.offsets)
        for column, out in zip(block.T, products.T, strict=True):
            centred = np.where(shares, column - column[shares.argmax()], 0)
            centred -= dot(centred, shares)
            size = max(centred.max(), -centred.min()) or 1.0
            placed[self.offsets], placed[0] = (centred / size).astype(np.float32), 0
            own = fft.rfft(placed.reshape(-1, stride), 2 * (spectra.shape[1] - 1))
            total = np.multiply(own, spectra, out=own).sum(axis=0, dtype=np.complex128)
            out[:] = size * fft.irfft(total.conj())[: self.count]
        return products

    @cached_property
    def _spectra(self) -> tuple[NDArray[np.complex64], int]:
        """The conjugate transforms of overlapping segments of the values, and their spacing."""
        length = 2 ** int(np.log2(max(_SEGMENT * self.count, 1024)))
        stride = length - self.count + 1
        padded = np.zeros((int(self.offsets.max()) // stride + 1) * stride + self.count, np.float32)
        padded[: len(self.values)] = self.values[: len(padded)]
        return fft.rfft(sliding_window_view(padded, length)[::stride]).conj(), stride


Vectors: TypeAlias = Singles | Windows
