"""Checks of y and of other vectors, with errors that name the argument, the place and the cure."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import column_or_1d

from .._design.base import describe_nonfinite
from .._support.types import Floats


def check_vector(name: str, values: ArrayLike, length: int, per: str) -> Floats:
    """A finite float64 copy with one entry ``per`` row or column of X."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Drop or fill them.")
    array = np.asarray(_with_nulls(values))
    try:
        if array.dtype.kind not in "biufO":
            kind = "Complex data" if array.dtype.kind == "c" else f"dtype {array.dtype}"
            raise TypeError(f"{kind} not supported")
        vector = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers, with none missing: {error}.") from None
    if vector.shape != (length,):
        raise ValueError(
            f"{name} has shape {vector.shape}, inconsistent with {length} {per}s. "
            f"Give one value per {per} of X."
        )
    bad = np.flatnonzero(~np.isfinite(vector))
    if len(bad):
        raise ValueError(
            f"{name} contains {describe_nonfinite(vector[bad[0]])}, first at {per} {bad[0]}. "
            f"Drop those {per}s or fill them in."
        )
    return vector


def _with_nulls(values: Any) -> Any:
    """An Arrow array as a list if it has nulls, which NumPy misreads in a dictionary."""
    return values.to_pylist() if hasattr(values, "to_pylist") and values.null_count else values


def check_response(y: ArrayLike | None, n: int) -> Floats:
    """The responses as a float64 vector. A single column is accepted, as in scikit-learn."""
    if y is None:
        raise ValueError("A fit requires y to be passed, but the target y is None.")
    try:
        array = np.asanyarray(_with_nulls(y))
    except ValueError as error:
        raise ValueError(f"y must be a vector of numbers: {error}") from None
    if array.shape == (n, 1) and not np.ma.is_masked(array):
        array = column_or_1d(array, warn=True)
    try:
        response = check_vector("y", array, n, "row")
    except ValueError as error:
        raise ValueError(f"{error}{_what_is_not_modelled(array)}") from None
    if np.abs(response).max() > 1e306:
        raise ValueError("y has values beyond 1e306, whose differences overflow. Rescale y.")
    return response


def _what_is_not_modelled(y: NDArray[Any]) -> str:
    """A sentence on a refused y, if it looks like the response of another kind of model."""
    cells = y.ravel()[:1000].tolist()
    if y.ndim == 2 or any(isinstance(cell, tuple | list) for cell in cells):
        return (
            " rankgl models one number for each row: neither several responses at once, nor the "
            "(event, time) records of censored survival data."
        )
    if cells and all(isinstance(cell, str | bytes) for cell in cells):
        return (
            " rankgl is for regression, and does not model classes. If they have an order, code "
            "them as numbers."
        )
    return ""


def check_sample_weight(sample_weight: ArrayLike | None, n: int, least: int = 2) -> Floats | None:
    """Nonnegative row weights, at least so many of them positive."""
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(n, sample_weight)
    weights = check_vector("sample_weight", sample_weight, n, "row")
    if weights.min() < 0:
        raise ValueError(
            f"sample_weight is negative, first at row {np.argmax(weights < 0)}. "
            "Use 0 to leave a row out."
        )
    # A row lighter than this changes no sum, and the square of its weight could underflow.
    weights[weights < 1e-100 * weights.max()] = 0
    if np.count_nonzero(weights) < least:
        raise ValueError(
            f"sample_weight leaves {np.count_nonzero(weights)} sample(s) with a weight above zero. "
            f"The loss needs at least {least} with a positive weight."
        )
    return weights


def check_row_order(X: Any, **vectors: Any) -> None:
    """Refuse a vector whose pandas index is that of X in another order. Either may be right."""
    for name, vector in vectors.items() if hasattr(X, "iloc") else ():
        if (
            hasattr(vector, "iloc")
            and vector.index.nlevels == X.index.nlevels
            and not vector.index.equals(X.index)
            and len(vector) == len(X)
            and vector.index.isin(X.index).all()
            and X.index.isin(vector.index).all()
        ):
            raise ValueError(
                f"The index of {name} is that of X in another order. Pass {name}.loc[X.index] to "
                f"match the rows by label, or {name}.to_numpy() if their positions are right."
            )
