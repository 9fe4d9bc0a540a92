"""Where the tests' directions live: on the rows or, on a tall table, in the span of X.

Every direction is a combination of the columns of X. With few columns it can be given by its
coordinates in an orthonormal basis of their span, which keep all lengths and angles. The linear
algebra is then the same, on as many coordinates as there are columns.

Vectors lie along the last axis.
"""

from typing import Any

import numpy as np

from .._design.base import runs
from .._objective.basis import FreeBasis, ImplicitBasis, normalize
from .._objective.centred import CentredDesign
from .._support.blas import product
from .._support.types import Floats, Indices

# As many vectors are put on the rows at a time as take this share of X as floats.
# Beside a copy of X, they may have so many cells.
_SHARE_HELD, _CELLS_HELD = 1 / 16, 2**21
# A singular value of coordinates is rounding error below this share of the largest.
_NEGLIGIBLE = 1e-7


class Coordinates:
    """The n rows themselves. ``batch`` vectors on the rows are few enough to hold."""

    def __init__(self, n: int) -> None:
        self.n, self.batch = n, max(1, _CELLS_HELD // n)

    def lower(self, vectors: Floats) -> Floats:
        """The coordinates of vectors on the rows, or of their projections."""
        return vectors

    def lift(self, coordinates: Floats) -> Floats:
        """The vectors on the rows."""
        return coordinates


class Space(Coordinates):
    """The rows of X."""

    def __init__(self, X: CentredDesign) -> None:
        super().__init__(X.rows.n)
        self._X = X

    def standardized(self, columns: Indices) -> tuple[Floats, Floats]:
        """A copy of some columns of X at variance 1, and their deviations."""
        block = self._X.gather(columns)
        return block, normalize(block, out=block)

    def spanning(self, labels: Indices, block: Floats) -> FreeBasis:
        """A basis of a matrix of coordinates, which may be overwritten."""
        return FreeBasis.spanning(labels, block)

    def without(self, basis: FreeBasis, block: Floats) -> Floats:
        """A matrix of coordinates, less its projection on some columns of X. May overwrite it."""
        return basis.remove_from(block)


class Span(Space):
    """The span of all columns of X."""

    def __init__(self, X: CentredDesign, basis: ImplicitBasis) -> None:
        super().__init__(X)
        self.moments, self.slopes = basis.moments, basis.slopes / np.sqrt(self.n)
        self._coordinates = self.n * product(self.slopes.T, self.moments.correlations)
        self.batch = max(1, int(_SHARE_HELD * X.design.p))

    def standardized(self, columns: Indices) -> tuple[Floats, Floats]:
        return np.asfortranarray(self._coordinates[:, columns]), self.moments.scales[columns]

    def lower(self, vectors: Floats) -> Floats:
        lowered = product(self.moments.correlate(np.atleast_2d(vectors)), self.slopes)
        return lowered.reshape(*vectors.shape[:-1], -1)

    def lift(self, coordinates: Floats) -> Floats:
        flat = product(coordinates.reshape(-1, coordinates.shape[-1]), self.slopes.T)
        return self.moments.times(flat).reshape(*coordinates.shape[:-1], -1)

    def spanning(self, labels: Indices, block: Floats) -> FreeBasis:
        return FreeBasis.spanning(labels, block, _NEGLIGIBLE)

    def without(self, basis: FreeBasis, block: Floats) -> Floats:
        return self.spanning(basis.columns, self.standardized(basis.columns)[0]).remove_from(block)

    def squares(self, directions: Floats) -> Floats:
        """Row by row, the sum of the squares of some directions."""
        total = np.zeros(self.n)
        for part in runs(len(directions), self.batch):
            lifted = self.lift(directions[part])
            total += np.einsum("kn,kn->n", lifted, lifted)
        return total

    def sums(self, weights: Any) -> Floats:
        """A sparse matrix times the basis."""
        return product(self.moments.sums(weights), self.slopes)

    def gram(self, weights: Floats) -> Floats:
        """That of the basis, under positive weights on the rows."""
        return product(self.slopes.T, product(self.moments.gram(weights), self.slopes))


def space_for(X: CentredDesign, width: int) -> Space:
    """The span, where it is cheaper than a copy of so many columns."""
    basis = X.whole_basis if X.moments(width) else None
    return Span(X, basis) if basis and basis.rank else Space(X)
