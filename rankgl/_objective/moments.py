"""A tall X at mean 0 and variance 1, known by its moments and never copied.

Products read X where it lies, and are centred and scaled afterwards. All else comes from the
columns' correlations, at no pass over the rows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._design.local import LocalDesign
from .._support.types import Floats, Indices
from .rows import Rows

# Centring afterwards loses a digit for each factor of 10 in a column's mean over its deviation.
_MOST_LEVEL = 1e4
# Within this factor of 1, the deviations' squares and products stay in range.
_RANGE = 1e100


@dataclass(frozen=True, eq=False)
class Moments:
    """``slopes`` are for the standardized columns, and vectors are in the coordinates of ``rows``.

    A constant column has a scale of 0, and counts as all zeros.
    """

    design: LocalDesign
    rows: Rows
    means: Floats
    scales: Floats
    inverse_scales: Floats
    correlations: Floats

    @classmethod
    def of(cls, design: LocalDesign, rows: Rows, scales: Floats) -> "Moments | None":
        """Given the columns' deviations. None if only a centred copy would be accurate."""
        varying, shares = scales > 0, rows.lift(rows.root) / rows.n
        means = design.plain_product(shares)
        least = np.maximum(np.abs(means) / _MOST_LEVEL, 1 / _RANGE)
        if np.any(varying & ((scales < least) | (scales > _RANGE))) or least.max() > _RANGE:
            return None
        inverse = np.divide(1, scales, out=np.zeros(design.p), where=varying)
        correlations = design.covariances(shares, means) * np.outer(inverse, inverse)
        return cls(design, rows, means, scales, inverse, correlations)

    def times(self, slopes: Floats) -> Floats:
        """The fitted values of one vector of slopes, or of one in each row."""
        coef = slopes * self.inverse_scales
        many = self.design.times if coef.ndim == 1 else self.design.times_many
        fitted = self.rows.select(many(coef.T)).T
        fitted -= np.sum(coef * self.means, axis=-1, keepdims=True)
        return fitted if self.rows.even else fitted * self.rows.root

    def correlate(self, z: Floats) -> Floats:
        """Every column's product with a vector, or with one in each row."""
        lifted = self.rows.lift(z.T)
        products = self.design.plain_product(lifted).T
        centred: Floats = products - np.multiply.outer(lifted.sum(axis=0), self.means)
        return centred * self.inverse_scales

    def sums(self, weights: Any) -> Floats:
        """A sparse matrix times the columns."""
        rows = self.rows
        lift = sparse.csr_array(
            (rows.root, rows.counted, np.arange(rows.n + 1)), (rows.n, self.design.n)
        )
        weights = sparse.csc_array(weights) @ lift
        sums = self.design.sums(weights) - np.outer(weights.sum(axis=1), self.means)
        return np.asarray(sums * self.inverse_scales)

    def gram(self, weights: Floats) -> Floats:
        """That of the columns, under positive weights on the rows."""
        shares = self.rows.lift(weights * self.rows.root)
        total = shares.sum()
        means = self.design.plain_product(shares / total)
        gram = self.design.covariances(shares / total, means)
        gram += np.outer(means - self.means, means - self.means)
        return np.asarray(total * gram * np.outer(self.inverse_scales, self.inverse_scales))

    def rows_at(self, positions: Indices) -> Floats:
        """A copy of some of the rows that count."""
        cells = self.design.rows(self.rows.counted[positions])
        cells -= self.means
        cells *= self.inverse_scales
        return cells if self.rows.even else cells * self.rows.root[positions, None]

    def among(self, columns: Indices) -> Floats:
        """A copy of the correlations among some columns."""
        return self.correlations[np.ix_(columns, columns)]

    def spread_out(self, values: Floats, columns: Indices) -> Floats:
        """Values for some columns, as a vector or the rows of a matrix, with 0 for the others."""
        whole = np.zeros((self.design.p, *values.shape[1:]))
        whole[columns] = values
        return whole
