"""The rows that count, their weights, and the coordinates in which the solver sees them."""

import numpy as np

from .._support.blas import dot
from .._support.types import Floats, Mask


class Rows:
    """The n rows at the positions ``counted``, all of one weight.

    ``embed`` takes data into the coordinates in which the loss's prox is Euclidean: each row times
    its ``root``, the square root of its entry in ``masses``, whose mean is 1. ``lift`` takes a dual
    point back to the user's rows.
    """

    even = True

    def __init__(self, counted: Mask) -> None:
        self._all, self.counted = len(counted), np.flatnonzero(counted)
        self.n = len(self.counted)
        self.masses = self.root = np.ones(self.n)

    @property
    def effective_n(self) -> float:
        """How many rows of even weight would give a mean as precise: Kish's effective size."""
        return self.n**2 / dot(self.masses, self.masses)

    def select(self, values: Floats) -> Floats:
        """The rows that count."""
        return values if self.n == self._all else values.T.take(self.counted, axis=-1).T

    def embed(self, columns: Floats) -> Floats:
        """Columns on the user's rows, centred, in the solver's coordinates. Overwrites them."""
        columns = self.select(columns)
        columns -= columns[0].copy()  # a constant column becomes exactly 0
        columns -= columns.mean(axis=0)
        return columns

    def placed(self, values: Floats) -> Floats:
        """The inverse of ``select``, with 0 on the other rows."""
        if self.n == self._all:
            return values
        placed = np.zeros((self._all, *values.shape[1:]), order="F")
        placed[self.counted] = values
        return placed

    def lift(self, z: Floats) -> Floats:
        """The dual point, or the columns of dual points, on the user's rows."""
        return self.placed(z)

    def lower(self, z: Floats) -> Floats:
        """The inverse of ``lift``."""
        return self.select(z) / self.root

    def centre(self, v: Floats) -> Floats:
        """``v`` without its component along ``root``, along which the loss is constant."""
        return v - dot(v, self.root) / self.n * self.root


class WeightedRows(Rows):
    """Rows of uneven weights. Those of weight 0 do not count."""

    even = False

    def __init__(self, weights: Floats) -> None:
        weights = weights / weights.max()
        super().__init__(weights > 0)
        self.masses = weights[self.counted] / weights[self.counted].mean()
        self.root = np.sqrt(self.masses)

    def embed(self, columns: Floats) -> Floats:
        columns = self.select(columns)
        columns -= columns[self.masses.argmax()].copy()
        columns -= np.einsum("i,ij->j", self.masses, columns) / self.n
        columns *= self.root[:, None]
        return columns

    def lift(self, z: Floats) -> Floats:
        return self.placed((z.T * self.root).T)


def as_rows(n: int, weights: Floats | None = None) -> Rows:
    """n rows. Weights that only leave some out keep the faster, even form."""
    if weights is None:
        return Rows(np.ones(n, dtype=bool))
    if np.all(weights[weights > 0] == weights.max()):
        return Rows(weights > 0)
    return WeightedRows(weights)
