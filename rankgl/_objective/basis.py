"""Rescaling gathered columns, and an orthogonal basis for the unpenalized ones."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._design.base import check_spreads
from .._support.blas import gram, product, times
from .._support.memory import require_memory
from .._support.types import EPS, Floats, Indices
from .moments import Moments

# Correlations tell a direction's variance to several digits if it is above this.
_RESOLVED = 1e-8


def normalize(columns: Floats, out: Floats) -> Floats:
    """Write the columns at mean square 1 to ``out``. Returns their scales, 0 for a zero column."""
    with np.errstate(over="ignore"):
        scales: Floats = np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
    for j in np.flatnonzero(~((scales > 1e-140) & (scales < 1e140))):
        scales[j] = linalg.norm(columns[:, j]) / np.sqrt(len(columns))  # never squares out of range
    check_spreads(scales)
    np.multiply(columns, 1 / np.where(scales > 0, scales, 1), out=out)
    return scales


class FreeBasis:
    """Orthogonal vectors of mean square 1 that span the centred unpenalized columns.

    ``to_coef`` maps the vectors' coefficients to the columns'.
    """

    def __init__(self, columns: Indices, scales: Floats, vectors: Floats, to_coef: Floats) -> None:
        self.columns, self.scales, self.vectors, self.to_coef = columns, scales, vectors, to_coef

    @staticmethod
    def spanning(columns: Indices, block: Floats, negligible: float = 0.0) -> "FreeBasis":
        """The basis of these columns of X, given a centred copy of them that it may overwrite.

        Singular values are 0 if they are rounding error, or a ``negligible`` share of the largest.
        """
        scales = normalize(block, out=block)
        varying = scales > 0
        if not varying.any():
            return FreeBasis(columns, scales, block[:, :0], np.empty((len(columns), 0)))
        block = block if varying.all() else np.asfortranarray(block[:, varying])
        vectors, combination = _by_cholesky(block) or _by_svd(block, negligible)
        to_coef = np.zeros((len(columns), vectors.shape[1]))
        to_coef[varying] = combination / scales[varying, None]
        return FreeBasis(columns, scales, vectors, to_coef)

    @cached_property
    def rank(self) -> int:
        """The number of vectors."""
        return int(self.to_coef.shape[1])

    def coordinates(self, v: Floats) -> Floats:
        """The coefficients of ``v``'s projection on the span."""
        return times(self.vectors.T, v) / len(v)

    def combined(self, coordinates: Floats) -> Floats:
        """The vector that has these coefficients."""
        return times(self.vectors, coordinates)

    def remove(self, v: Floats) -> Floats:
        """``v`` without its projection on the span."""
        if not self.rank:
            return v
        if self.rank >= len(v) - 1:  # the span holds every centred vector
            return np.zeros_like(v)
        for _ in range(2):  # the second time removes the rounding of the first
            v = v - self.combined(self.coordinates(v))
        return v

    def remove_from(self, block: Floats) -> Floats:
        """Columns without their projections, in one sweep. May overwrite them."""
        if self.rank and block.size:
            coordinates = blas.dgemm(1 / len(block), self.vectors, block, trans_a=True)
            block = blas.dgemm(-1.0, self.vectors, coordinates, 1.0, block, overwrite_c=True)
        return block


class ImplicitBasis(FreeBasis):
    """The same from the moments of a tall X. The vectors are formed only if they are asked for.

    ``slopes`` has each vector's slopes on all the standardized columns of X.
    """

    def __init__(self, columns: Indices, moments: Moments, combination: Floats) -> None:
        self.columns, self.scales, self.moments = columns, moments.scales[columns], moments
        self.to_coef = combination * moments.inverse_scales[columns, None]
        self.slopes = moments.spread_out(combination, columns)

    @classmethod
    def of(cls, columns: Indices, moments: Moments) -> "ImplicitBasis | None":
        """None if the columns are too nearly dependent for their correlations to tell."""
        correlations = moments.among(columns)
        if (inverse := _inverse_root(correlations.copy())) is not None:
            return cls(columns, moments, inverse)
        variances, axes = linalg.eigh(correlations, check_finite=False)
        kept = variances > _RESOLVED
        # The other axes must be exact relations, such as a factor's levels summing to 1.
        relations = times(axes[:, ~kept], np.cos(np.arange(np.count_nonzero(~kept))) + 2)
        left = moments.times(moments.spread_out(relations, columns))
        if linalg.norm(left) > len(left) ** 1.5 * EPS:
            return None
        return cls(columns, moments, axes[:, kept] / np.sqrt(variances[kept]))

    @cached_property
    def vectors(self) -> Floats:  # type: ignore[override]
        """As an array."""
        rows, design = self.moments.rows, self.moments.design
        require_memory(rows.n, len(self.columns), "the unpenalized columns")
        return product(rows.embed(design.gather(self.columns)), self.to_coef)

    def coordinates(self, v: Floats) -> Floats:
        return times(self.slopes.T, self.moments.correlate(v)) / len(v)

    def combined(self, coordinates: Floats) -> Floats:
        return self.moments.times(times(self.slopes, coordinates))


def _inverse_root(correlations: Floats) -> Floats | None:
    """The inverse of their Cholesky factor, unless they are close to singular. Overwrites them."""
    factor, failed = lapack.dpotrf(correlations, overwrite_a=True)
    if failed:
        return None
    inverse: Floats = lapack.dtrtri(factor, overwrite_c=True)[0]
    # Orthogonality is lost with the square of its size.
    return inverse if np.abs(inverse).max() < 300 else None


def _by_cholesky(block: Floats) -> tuple[Floats, Floats] | None:
    """The basis ``block @ T`` and T, quickly, unless the columns are close to dependent."""
    if block.shape[1] >= len(block) or (inverse := _inverse_root(gram(block) / len(block))) is None:
        return None
    return blas.dtrmm(1.0, inverse, block, side=1, overwrite_b=True), inverse


def _by_svd(block: Floats, negligible: float) -> tuple[Floats, Floats]:
    """The same for any columns. Where they are dependent, T gives the shortest coefficients."""
    left, singular, right = linalg.svd(
        block, full_matrices=False, overwrite_a=True, check_finite=False
    )
    rank = np.count_nonzero(singular > max(max(block.shape) * EPS, negligible) * singular[0])
    size = np.sqrt(len(block))
    return np.asfortranarray(left[:, :rank] * size), right[:rank].T * (size / singular[:rank])
