"""Checks of the user's numbers and options, with errors that name the argument and the cure."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .types import Floats, Seed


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


def check_levels(quantiles: Any) -> Floats:
    """One quantile's level, or several, as a vector."""
    several = np.iterable(quantiles) and not isinstance(quantiles, str)
    if not len(levels := list(quantiles) if several else [quantiles]):
        raise ValueError("quantiles is empty. Give numbers between 0 and 1, such as [0.05, 0.95].")
    return np.array([check_number("Each of quantiles", level, below=1) for level in levels])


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


def fixed_rng() -> np.random.Generator:
    """For draws that only probe the data, from a seed that is unlikely to have made a column."""
    return np.random.default_rng(251_011_546)
