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
from .local import column_lengths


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


def dual_norms(products: Floats, norm: Norm) -> Floats:
    """The dual norm of each row of ``products``."""
    if not np.isfinite(products).all():
        return np.full(len(products), np.nan)
    return norm.dual_norms(np.asfortranarray(products))


def product_lengths(products: Floats, _: Norm) -> Floats:
    """The length of each column of ``products``."""
    return column_lengths(products)


def stats(chunk: NDArray[Any], weights: Floats, origin: NDArray[Any] | None) -> Floats:
    """The four ``ColumnStats``, and then the means less ``origin``, with shape (1, 5, columns)."""
    local, counts = DenseDesign(chunk), weights.any()
    try:
        own = local.stats(weights[:, 0] if counts else None)
    except NotFiniteError:
        return np.full((1, 5, local.p), np.nan)
    shifts = np.zeros(local.p)  # they matter only between chunks
    if counts and origin is not None:
        shifts = products(chunk, weights / weights.sum(), origin)[0, 0]
    return np.stack([*own, shifts])[None]


def pooled_stats(by_chunk: Floats, shares: Floats) -> Floats:
    """The ``ColumnStats`` of all rows, from the ``stats`` of chunks with these shares of weight."""
    means, deviations, lows, highs, shifts = by_chunk.swapaxes(0, 1)
    with np.errstate(all="ignore"):
        about_the_mean = np.hypot(deviations, shifts - np.einsum("i,ij->j", shares, shifts))
        pooled = np.hypot.reduce(np.sqrt(shares)[:, None] * about_the_mean)
        mean = np.einsum("i,ij->j", shares, means)
    return np.stack([mean, pooled, lows.min(axis=0), highs.max(axis=0)])


def sums(chunk: NDArray[Any]) -> Floats:
    """The sum over the first axis, which is kept. It is not finite if an entry is not."""
    with np.errstate(all="ignore"):
        return np.asarray(chunk.sum(axis=0, dtype=np.float64, keepdims=True))
