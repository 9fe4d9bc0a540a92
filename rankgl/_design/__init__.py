"""X behind a few operations, whatever its storage. Nothing here writes to it.

``base`` lists the operations. ``dense`` and ``sparse`` hold X in this process, and share ``local``.
``mapped`` sends a memory map to other processes. ``chunked`` leaves X with Dask, whose workers run
``chunk_tasks``. ``repeated`` shows any of them with some columns more than once.
A ``filling`` stands in for empty cells.
"""

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from .base import Design
from .chunk_tasks import refuse_chunks
from .dense import DenseDesign
from .filling import Filling
from .repeated import RepeatedDesign
from .sparse import SparseDesign

__all__ = ["Design", "Filling", "RepeatedDesign", "as_design", "as_matrix", "is_lazy"]


def as_design(X: Any, *, min_rows: int = 2) -> Design:
    """Wrap a matrix. Its values are checked by the first operation that reads them all."""
    if is_lazy(X):
        return _as_chunked(X, min_rows)
    X = as_matrix(X, min_rows)
    return SparseDesign(X) if issparse(X) else DenseDesign(X)


def is_lazy(X: Any) -> bool:
    """Whether X is a Dask array."""
    return hasattr(X, "__dask_graph__") and hasattr(X, "numblocks")


def as_matrix(X: Any, min_rows: int) -> Any:
    """X as a NumPy array or a sparse matrix of real numbers, without a copy if it is one."""
    plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind == "f"
    if plain and X.size and len(X) >= min_rows:
        return X  # scikit-learn's first check would take longer than a small fit
    if np.ma.is_masked(X):
        X = np.where(np.ma.getmaskarray(X), np.nan, X.data)
    try:
        X = check_array(
            X,
            accept_sparse=True,
            ensure_all_finite=False,
            ensure_min_samples=min_rows,
            input_name="X",
        )
    except ValueError as error:
        raise ValueError(f"X is not a usable matrix of numbers. {error}") from None
    return _real(X)


def _as_chunked(X: Any, min_rows: int) -> Design:
    from dask.array.utils import meta_from_array

    from .chunked import ChunkedDesign, as_classic

    X = as_classic(X)
    if X.ndim != 2 or X.shape[0] < min_rows or not X.shape[1]:
        raise ValueError(
            f"X has shape {X.shape}, and must be a matrix of {min_rows} or more rows and a column."
        )
    X = _real(X)
    chunk = meta_from_array(X)
    if not isinstance(chunk, np.ndarray) or np.ma.isMaskedArray(chunk):
        refuse_chunks(chunk)
    return ChunkedDesign(X)


def _real(X: Any) -> Any:
    if X.dtype.kind == "O":  # such as nested lists that hold None
        X = X.astype(np.float64)
    if X.dtype.kind not in "biuf":
        raise ValueError(f"X has dtype {X.dtype}. Convert it to real numbers.")
    return X
