"""What Dask's workers do with a chunk of X, or with the products of some whole groups.

A chunk holds some of the rows, so its share of a product is measured from ``origin``, one row of X
for all chunks. That keeps a column's level out of the sums. A task that meets a NaN returns NaN,
since only the driver can say where in X it lies.
"""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats
from .base import Norm, NotFiniteError
from .dense import DenseDesign
from .local import group_moments


def plain(chunk: Any) -> NDArray[Any]:
    """The chunk as a plain array. A Dask array's word on the type of its chunks may be wrong."""
    if not isinstance(chunk, np.ndarray) or np.ma.is_masked(chunk):
        refuse_chunks(chunk)
    return np.asarray(chunk)


def refuse_chunks(chunk: Any) -> NoReturn:
    """Raise for a masked or a sparse chunk."""
    raise ValueError(
        f"X has chunks of type {type(chunk).__name__}. Convert them to plain NumPy arrays, with "
        "map_blocks. Masked entries must be filled in, or their rows dropped."
    )


def products(chunk: NDArray[Any], vectors: NDArray[Any], origin: NDArray[Any] | None) -> Floats:
    """``V'(X - origin)``, with shape (1, vectors, columns). A chunk of all rows needs no origin."""
    local, totals = DenseDesign(chunk), vectors.sum(axis=0, dtype=np.float64)
    pivot = int(np.abs(vectors[:, 0]).argmax())
    vectors = np.array(vectors, order="F")
    if origin is not None:
        vectors[pivot] -= totals  # now each sums to 0 within the chunk
    try:
        if vectors.dtype == np.float32:
            result = local.correlate_many(vectors, np.arange(local.p)).astype(np.float64)
        else:
            result = local.correlate(vectors[:, 0])[None]
    except NotFiniteError:
        return np.full((1, vectors.shape[1], local.p), np.nan)
    if origin is not None:
        with np.errstate(all="ignore"):
            result += np.outer(totals, np.subtract(chunk[pivot], origin, dtype=np.float64))
    return result[None]


def dual_lengths(product: Floats, norm: Norm) -> Floats:
    """Each group's dual norm of the one row of ``product``."""
    if not np.isfinite(product).all():
        return np.full(len(norm.starts) - 1, np.nan)
    return norm.dual_lengths(np.ascontiguousarray(product[0]))


def dual_norms(products: Floats, norm: Norm) -> tuple[Floats, Floats]:
    """The dual norm of each row of ``products``, and each group's moments."""
    products = np.asfortranarray(products)
    sizes = group_moments(products, norm)
    if not np.isfinite(products).all():
        return np.full(len(products), np.nan), sizes
    return norm.dual_norms(products), sizes


def moments(chunk: NDArray[Any], weights: Floats, origin: NDArray[Any] | None) -> Floats:
    """The columns' means less ``origin``, and their deviations, with shape (1, 2, columns)."""
    local = DenseDesign(chunk)
    try:
        if not weights.any():
            local.check_finite()
            return np.zeros((1, 2, local.p))
        deviations = local.deviations(weights[:, 0])
    except NotFiniteError:
        return np.full((1, 2, local.p), np.nan)
    if origin is None:  # the means matter only between chunks
        return np.stack([np.zeros(local.p), deviations])[None]
    return np.stack([products(chunk, weights / weights.sum(), origin)[0, 0], deviations])[None]


def pooled_deviations(moments: Floats, shares: Floats) -> Floats:
    """The deviations over all rows, from the moments of chunks with these shares of the weight."""
    means, deviations = moments[:, 0], moments[:, 1]
    with np.errstate(all="ignore"):
        about_the_mean = np.hypot(deviations, means - np.einsum("i,ij->j", shares, means))
        pooled: Floats = np.hypot.reduce(np.sqrt(shares)[:, None] * about_the_mean)
    return pooled


def sums(chunk: NDArray[Any]) -> Floats:
    """The sum over the first axis, which is kept. It is not finite if an entry is not."""
    with np.errstate(all="ignore"):
        return np.asarray(chunk.sum(axis=0, dtype=np.float64, keepdims=True))
