"""Rescaling gathered columns, and an orthogonal basis for the unpenalized ones."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._design.base import check_spreads
from .._support.blas import gram, times
from .._support.types import EPS, Floats, Indices


def normalize(columns: Floats, out: Floats) -> Floats:
    """Write the columns at mean square 1 to ``out``. Returns their scales, 0 for a zero column."""
    with np.errstate(over="ignore"):
        scales: Floats = np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
    for j in np.flatnonzero(~((scales > 1e-140) & (scales < 1e140))):
        scales[j] = linalg.norm(columns[:, j]) / np.sqrt(len(columns))  # never squares out of range
    check_spreads(scales)
    np.multiply(columns, 1 / np.where(scales > 0, scales, 1), out=out)
    return scales


@dataclass(frozen=True)
class FreeBasis:
    """Orthogonal vectors of mean square 1 that span the centred unpenalized columns."""

    columns: Indices
    scales: Floats
    vectors: Floats
    to_coef: Floats  # from the vectors' coefficients to the columns'

    @classmethod
    def spanning(cls, columns: Indices, block: Floats) -> "FreeBasis":
        """The basis of these columns of X, given a centred copy of them that it may overwrite."""
        scales = normalize(block, out=block)
        varying = scales > 0
        if not varying.any():
            return cls(columns, scales, block[:, :0], np.empty((len(columns), 0)))
        block = block if varying.all() else np.asfortranarray(block[:, varying])
        vectors, combination = _by_cholesky(block) or _by_svd(block)
        to_coef = np.zeros((len(columns), vectors.shape[1]))
        to_coef[varying] = combination / scales[varying, None]
        return cls(columns, scales, vectors, to_coef)

    @property
    def rank(self) -> int:
        """The number of vectors."""
        return int(self.vectors.shape[1])

    def coordinates(self, v: Floats) -> Floats:
        """The coefficients of ``v``'s projection on the span."""
        return times(self.vectors.T, v) / len(v)

    def remove(self, v: Floats) -> Floats:
        """``v`` without its projection on the span."""
        if not self.rank:
            return v
        if self.rank >= len(v) - 1:  # the span holds every centred vector
            return np.zeros_like(v)
        for _ in range(2):  # the second time removes the rounding of the first
            v = v - times(self.vectors, self.coordinates(v))
        return v

    def remove_from(self, block: Floats) -> Floats:
        """Columns without their projections, in one sweep. May overwrite them."""
        if self.rank and block.size:
            coordinates = blas.dgemm(1 / len(block), self.vectors, block, trans_a=True)
            block = blas.dgemm(-1.0, self.vectors, coordinates, 1.0, block, overwrite_c=True)
        return block


def _by_cholesky(block: Floats) -> tuple[Floats, Floats] | None:
    """The basis ``block @ T`` and T, quickly, unless the columns are close to dependent."""
    if block.shape[1] >= len(block):
        return None
    factor, failed = lapack.dpotrf(gram(block) / len(block), overwrite_a=True)
    if failed:
        return None
    inverse, _ = lapack.dtrtri(factor, overwrite_c=True)
    if not np.abs(inverse).max() < 300:  # orthogonality is lost with the square of this
        return None
    return blas.dtrmm(1.0, inverse, block, side=1, overwrite_b=True), inverse


def _by_svd(block: Floats) -> tuple[Floats, Floats]:
    """The same for any columns. Where they are dependent, T gives the shortest coefficients."""
    left, singular, right = linalg.svd(
        block, full_matrices=False, overwrite_a=True, check_finite=False
    )
    rank = np.count_nonzero(singular > max(block.shape) * EPS * singular[0])
    size = np.sqrt(len(block))
    return np.asfortranarray(left[:, :rank] * size), right[:rank].T * (size / singular[:rank])
