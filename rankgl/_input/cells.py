"""What a column of a data frame holds when it is not plain numbers: levels, or times."""

import datetime as dt
import re
from collections.abc import Hashable
from decimal import Decimal, InvalidOperation
from itertools import compress
from numbers import Number
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from .._support.types import Floats, Indices
from .text import iso_dates, refuse_numbers_and_dates

_EPOCH, _DAY = dt.datetime(1970, 1, 1), dt.timedelta(days=1)
_TIMES = dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64
# How pandas writes an interval, such as a level of ``pandas.cut``.
_INTERVAL = re.compile(r"([(\[])([^,]+), ([^,]+)([)\]])")

# The kinds of time. A pickled estimator holds these words. A time of day is a duration.
DURATIONS, NAIVE, ZONED, ANY_TIME = "durations", "naive", "zoned", "any"


class Numbers(NamedTuple):
    """Some columns as a dense or sparse matrix, with NaN in empty cells.

    A column that had a kind of ``time`` is in days.
    """

    matrix: Any
    time: str | None = None


class Factor(NamedTuple):
    """Row i holds ``values[codes[i]]``, or nothing if its code is -1.

    ``categorical`` says that the user called this a factor. ``declared`` has the levels of its
    dtype, which may be ``ordered``.
    """

    codes: Indices
    values: list[Any]
    categorical: bool
    declared: list[Any]
    ordered: bool = False

    def trimmed(self) -> "Factor":
        """The same without the spaces around its texts, which may merge some."""
        code_of: dict[Any, int] = {}
        bare = (value.strip() if isinstance(value, str) else value for value in self.values)
        merged = np.array([*(code_of.setdefault(value, len(code_of)) for value in bare), -1])
        return self._replace(codes=merged[self.codes], values=list(code_of))


def read_cells(
    column: Any, declared: list[Any], name: str, was_factor: bool | None, labels: bool = False
) -> Numbers | Factor:
    """One column. ``was_factor`` says what it was at fit, and is None during a fit.

    Text that is known to be ``labels`` is a factor, whatever it looks like.
    """
    series = nw.from_native(column, series_only=True)
    categorical = type(series.dtype).__name__ in ("Categorical", "Enum")
    if series.dtype.is_nested():
        raise ValueError(
            f"X has dtype {series.dtype} in column {name!r}. Convert it to numbers or to text, or "
            "drop it."
        )
    if series.dtype.is_temporal() and not was_factor:
        times = np.asarray(series.to_numpy())
        if times.dtype.kind in "mM":
            days = _array_in_days(times)
            first = series[np.flatnonzero(~np.isnan(days))[:1].tolist()].to_list()
            return Numbers(days[:, None], _kind_of_time(first))
    from_pandas = hasattr(column, "iloc") and column.dtype == "category"
    codes, values = _categories(column) if from_pandas else _distinct(series)
    if was_factor or (categorical and was_factor is None):
        return Factor(codes, values, categorical, declared, categorical and _is_ordered(series))
    if values and all(map(is_time, values)):
        return Numbers(_spread([in_days(value) for value in values], codes), _kind_of_time(values))
    text = [value for value in values if not isinstance(value, Number | np.bool_)]
    if not text:
        if np.iscomplexobj(values):
            raise ValueError(f"X has complex numbers in column {name!r}. Convert them to real.")
        return Numbers(_spread(values, codes))
    factor = Factor(codes, values, labels, []).trimmed()
    if labels:
        return factor
    texts = list(map(str, factor.values))
    if (dates := iso_dates(texts)) is not None:
        elapsed = [in_days(date) if date else np.nan for date in dates]
        return Numbers(_spread(elapsed, factor.codes), _kind_of_time(dates))
    refuse_numbers_and_dates(texts, np.bincount(factor.codes[factor.codes >= 0]), name)
    if was_factor is False:
        raise ValueError(
            f"X has text in column {name!r}, such as {text[0]!r}, where the fit had numbers or "
            "dates. Convert it."
        )
    return factor


def positions_among(values: list[Any], levels: list[str]) -> Indices:
    """Each value's position among the levels, or -1.

    A level is known by its text. Failing that, a number or an interval finds the level that spells
    its value, so that 1, 1.0 and True are one, and so are (0, 30] and (0.0, 30.0].
    """
    by_text = {level: position for position, level in enumerate(levels)}
    positions = np.array([by_text.get(str(value), -1) for value in values], dtype=np.intp)
    numbers = [k for k in np.flatnonzero(positions < 0) if _has_value(values[k])]
    if numbers:
        by_value = {_value_of(level): position for level, position in by_text.items()}
        positions[numbers] = [by_value.get(_value_of(str(values[k])), -1) for k in numbers]
    return positions


def is_time(cell: Any) -> bool:
    """Whether a cell is a date, a period, a time of day or a duration."""
    return isinstance(cell, _TIMES) or hasattr(cell, "start_time")


def is_empty(cell: Any) -> bool:
    """Whether a cell is None, NaN, NaT or pandas's NA, which is neither equal nor unequal."""
    return cell is None or not (isinstance(same := cell == cell, bool | np.bool_) and same)


def _has_value(cell: Any) -> bool:
    return isinstance(cell, Number | np.bool_) or bool(_INTERVAL.fullmatch(str(cell)))


def _value_of(text: str) -> Hashable:
    if interval := _INTERVAL.fullmatch(text):
        return tuple(map(_value_of, interval.groups()))
    try:
        value = Decimal({"True": "1", "False": "0"}.get(text, text))
    except InvalidOperation:
        return text
    return value if value.is_finite() else text


def _is_ordered(series: Any) -> bool:
    # narwhals calls an ordered categorical of pandas an enum. Any one of polars is unordered.
    arrow = series.implementation.is_pyarrow()
    return bool(nw.is_ordered_categorical(series) if arrow else series.dtype == nw.Enum)


def _categories(column: Any) -> tuple[Indices, list[Any]]:
    """``_distinct`` for a pandas categorical, whose cells turn to floats beside an empty one."""
    codes = np.asarray(column.cat.codes, dtype=np.intp)
    used = column.cat.codes.unique()  # in order of first appearance
    used, renumbered = used[used >= 0], np.full(len(column.cat.categories) + 1, -1, dtype=np.intp)
    renumbered[used] = np.arange(len(used))
    return renumbered[codes], column.cat.categories[used].tolist()


def _distinct(series: Any) -> tuple[Indices, list[Any]]:
    """Each row's code, which is -1 for an empty cell, and the value of each code."""
    filled = ~np.asarray(series.is_null().to_numpy(), dtype=bool)
    cells = series.to_list()
    filled &= [cell is not None for cell in cells]  # a null among Arrow's dictionary shows only so
    cells = list(compress(cells, filled.tolist()))
    codes = np.full(len(filled), -1, dtype=np.intp)
    code_of: dict[Any, int] = {}
    try:
        codes[filled] = [code_of.setdefault(cell, len(code_of)) for cell in cells]
    except TypeError:  # such as lists, which have only their text to be known by
        code_of = {}
        codes[filled] = [code_of.setdefault(str(cell), len(code_of)) for cell in cells]
    return codes, list(code_of)


def _spread(numbers: list[Any], codes: Indices) -> Floats:
    """The column in which each code stands for its number."""
    return np.array([*numbers, np.nan], dtype=np.float64)[codes, None]


def _kind_of_time(times: list[Any]) -> str:
    if any(isinstance(time, dt.time | dt.timedelta | np.timedelta64) for time in times):
        return DURATIONS
    return ZONED if any(getattr(time, "tzinfo", None) for time in times) else NAIVE


def _array_in_days(times: Any) -> Floats:
    elapsed = times - np.datetime64(0, "D") if times.dtype.kind == "M" else times
    return np.asarray(elapsed / np.timedelta64(1, "D"), dtype=np.float64)


def in_days(time: Any) -> float:
    """A duration, or the time since 1970 in UTC. A period counts from its start."""
    time = getattr(time, "start_time", time)
    if isinstance(time, np.generic):
        return float(_array_in_days(time))
    if isinstance(time, dt.time):
        time = dt.datetime.combine(_EPOCH, time)
    if isinstance(time, dt.datetime):
        time = time.replace(tzinfo=None) - _EPOCH - (time.utcoffset() or dt.timedelta())
    elif isinstance(time, dt.date):
        time = time - _EPOCH.date()
    return float(time / _DAY)
