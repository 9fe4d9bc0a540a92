"""Checks of the user's numbers and vectors, with errors that name the argument and the cure."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import column_or_1d

from ._types import Floats, Seed


def check_number(name: str, value: Any, *, positive: bool = True, below: float = np.inf) -> float:
    """A finite real number above 0 (or 0 too, unless ``positive``) and under ``below``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if (number > 0 if positive else number >= 0) and number < below:
            return number
    limits = "above 0" if positive else "of 0 or more"
    if below < np.inf:
        limits += f" and below {below:g}"
    raise ValueError(f"{name} must be a finite number {limits}; got {value!r}.")


def check_share(name: str, value: Any) -> float:
    """A real number from 0 to 1."""
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1:
        return float(value)
    raise ValueError(f"{name} must be a number from 0 to 1; got {value!r}.")


def check_count(name: str, value: Any, *, least: int = 1) -> int:
    """A whole number of at least ``least``."""
    if isinstance(value, Integral) and int(value) >= least:
        return int(value)
    raise ValueError(f"{name} must be an integer of {least} or more; got {value!r}.")


def check_flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """One of a few strings."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_seed(random_state: Seed) -> np.random.Generator:
    """A generator that never draws from NumPy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            "random_state must be an integer of 0 or more, a NumPy generator or None; "
            f"got {random_state!r}."
        ) from None


def describe_nonfinite(value: float) -> str:
    """The word for a value that is not finite."""
    return "NaN" if np.isnan(value) else "infinity"


def check_spreads(spreads: Floats) -> None:
    """Refuse columns so small that their reciprocals, and so their coefficients, could overflow."""
    if np.any((spreads > 0) & (spreads < 1e-300)):
        raise ValueError("X has a column that varies by less than 1e-300. Rescale X.")


def check_vector(name: str, values: ArrayLike, length: int, per: str) -> Floats:
    """A finite float64 copy with one entry ``per`` row or column of X."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Drop or fill them.")
    array = np.asarray(values)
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


def check_response(y: ArrayLike | None, n: int) -> Floats:
    """The responses as a float64 vector. A single column is accepted, as in scikit-learn."""
    if y is None:
        raise ValueError("A fit requires y to be passed, but the target y is None.")
    try:
        array = np.asanyarray(y)
    except ValueError as error:
        raise ValueError(f"y must be a vector of numbers: {error}") from None
    if array.shape == (n, 1) and not np.ma.is_masked(array):
        array = column_or_1d(array, warn=True)
    response = check_vector("y", array, n, "row")
    if np.abs(response).max() > 1e306:
        raise ValueError("y has values beyond 1e306, whose differences overflow. Rescale y.")
    return response


def check_sample_weight(sample_weight: ArrayLike | None, n: int) -> Floats | None:
    """Nonnegative row weights, at least two of them positive."""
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
    if np.count_nonzero(weights) < 2:
        raise ValueError(
            f"sample_weight leaves {np.count_nonzero(weights)} sample(s) with a weight above zero. "
            "The rank loss compares rows, so give at least 2 a positive weight."
        )
    return weights
