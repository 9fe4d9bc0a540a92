"""Coding a pandas or polars data frame as numbers.

A factor gets one indicator column for every level. Leaving none out makes the fit the same
whatever the levels are called and however they are ordered. Levels are known by their text.
"""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._support.types import Indices, Mask

# Beyond this many columns per variable the coded matrix is mostly zeros, and is kept sparse.
_DENSE_WIDTH = 16
_NAMES_SHOWN = 50


class _Variable(NamedTuple):
    """A column of the frame: numbers, or else the text of each cell."""

    values: NDArray[Any] | list[str]
    missing: Mask


def plain_numbers(frame: Any) -> Mask:
    """Which columns convert to an array of numbers in bulk, as those of a wide frame must."""

    def is_plain(dtype: Any) -> bool:
        if isinstance(dtype, np.dtype):  # pandas
            return dtype.kind in "iuf"
        return hasattr(dtype, "is_float") and (dtype.is_float() or dtype.is_integer())

    return np.array([is_plain(dtype) for dtype in frame.dtypes], dtype=bool)


def encode(
    frame: Any, names: Sequence[str], known: Mapping[str, Sequence[str]] | None
) -> tuple[Any, dict[str, Sequence[str]]]:
    """The frame as a matrix, and each factor's levels: the ``known`` ones, or those found."""
    try:
        import narwhals.stable.v2 as nw
    except ImportError as error:
        raise ImportError(
            "A data frame with categorical, text, boolean or nullable columns needs narwhals. "
            "Install it with: pip install narwhals"
        ) from error
    table = nw.from_native(frame, eager_only=True)
    plain = plain_numbers(frame) & np.array([name not in (known or {}) for name in names])
    bulk = iter(table[:, np.flatnonzero(plain).tolist()].to_numpy().T if plain.any() else ())
    variables = {}
    for name, column, is_plain in zip(names, table.columns, plain, strict=True):
        was_factor = None if known is None else name in known
        variables[name] = (
            _numbers(next(bulk), name)
            if is_plain
            else _read(table.get_column(column), name, was_factor)
        )
    refuse_missing((name, variable.missing) for name, variable in variables.items())
    n, levels, blocks = len(frame), {}, []
    for name, (values, _) in variables.items():
        if isinstance(values, list):
            levels[name] = sorted(set(values)) if known is None else known[name]
            cells = np.ones(n, dtype=bool), (np.arange(n), _codes(values, levels[name], name))
            blocks.append(sparse.csc_array(cells, shape=(n, len(levels[name]))))
        else:
            blocks.append(values[:, None])
    if sum(block.shape[1] for block in blocks) > _DENSE_WIDTH * len(blocks):
        stored = [sparse.csc_array(block, dtype=np.float64) for block in blocks]
        return sparse.hstack(stored, format="csc"), levels
    dense = [block.toarray().T if sparse.issparse(block) else block.T for block in blocks]
    return np.concatenate(dense).T, levels


def refuse_missing(columns: Iterable[tuple[str, Mask]]) -> None:
    """Raise, listing the columns, if any has a cell marked as missing."""
    first_rows = {name: int(missing.argmax()) for name, missing in columns if missing.any()}
    if first_rows:
        names = list(first_rows)
        listed = ", ".join(map(repr, names[:_NAMES_SHOWN])) + ", ..." * (len(names) > _NAMES_SHOWN)
        raise ValueError(
            f"X has missing cells (empty, NaN or infinity) in {len(names)} column(s): {listed}. "
            f"The first is in {names[0]!r} at row {first_rows[names[0]]}. Fill them in or drop "
            "those rows."
        ) from None


def _read(series: Any, name: str, was_factor: bool | None) -> _Variable:
    """One narwhals series. ``was_factor`` says what it was at fit, and is None during a fit."""
    dtype, kind = series.dtype, type(series.dtype).__name__
    if dtype.is_temporal() or dtype.is_nested():
        raise ValueError(
            f"X has dtype {dtype} in column {name!r}. Convert it to numbers or to text, or drop it."
        )
    missing = np.asarray(series.is_null().to_numpy(), dtype=bool)
    if missing.any():
        return _Variable([], missing)
    if not was_factor and (dtype.is_numeric() or kind == "Boolean"):
        return _numbers(series.to_numpy(), name)
    cells = series.to_list()
    is_factor = kind in ("Categorical", "Enum") if was_factor is None else was_factor
    if not is_factor and all(isinstance(cell, Number | np.bool_) for cell in cells):
        return _numbers(cells, name)
    if was_factor is False:
        raise ValueError(f"X has text in column {name!r}, which held numbers at fit. Convert it.")
    return _Variable([str(cell) for cell in cells], missing)


def _numbers(cells: Any, name: str) -> _Variable:
    if np.iscomplexobj(cells):
        raise ValueError(f"X has complex numbers in column {name!r}. Convert it to real numbers.")
    values = np.asarray(cells)
    if values.dtype.kind not in "biuf":
        values = values.astype(np.float64)
    return _Variable(values, ~np.isfinite(values))


def _codes(cells: list[str], levels: Sequence[str], name: str) -> Indices:
    code_of = {level: code for code, level in enumerate(levels)}
    try:
        return np.array([code_of[cell] for cell in cells], dtype=np.intp)
    except KeyError as error:
        level = error.args[0]
        raise ValueError(
            f"X has the level {level!r} in column {name!r}, first at row {cells.index(level)}, "
            "and the fit never saw it. Map it to a known level, or refit with it."
        ) from None
