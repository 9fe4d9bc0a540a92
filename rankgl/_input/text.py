"""Text that is no factor: ISO dates are read, and numbers or other dates are refused.

Those are never converted, since "1,200" and "01/02/2024" can each be read in two ways.
"""

import math
import re
from collections import Counter
from datetime import datetime

import numpy as np

from .._support.notices import listed
from .._support.types import Indices

# What people write in and around a number.
_MARKS = re.compile(r"[\s,.:'%$\u20ac\u00a3\u00a5\u2212]")
_UNIT = re.compile(r"\D+$")
# Fewer distinct values prove little: "5 mg" and "10 mg" may well be levels.
_MANY = 10
# So many distinct values show what a column is made of.
_ENOUGH = 200
_AS_A_FACTOR = "If the values are labels, give the column a categorical dtype."


def iso_dates(texts: list[str]) -> list[datetime | None] | None:
    """The dates, with None for a blank, if all the texts are in ISO 8601."""
    from dateutil.parser import isoparse

    if any(map(str.isdigit, texts)):  # a year or a date without hyphens may be any number
        return None
    try:
        return [isoparse(text) if text else None for text in texts]
    except (ValueError, OverflowError):
        return None


def refuse_numbers_and_dates(texts: list[str], counts: Indices, name: str) -> None:
    """Raise if most of these distinct texts, or most of the rows that they count, are either."""
    seen = slice(None, None, len(texts) // _ENOUGH + 1)
    units = Counter(match[0] for match in map(_UNIT.search, texts[seen]) if match)
    unit = next((unit for unit, count in units.items() if count >= _MANY), "")
    kinds = [
        ("dates", _is_date, "Parse them, as pandas.to_datetime does, or write them in ISO 8601."),
        (
            "numbers",
            lambda text: _is_number(text.removesuffix(unit)),
            "Convert it: see pandas.to_numeric, or na_values, decimal and thousands in read_csv.",
        ),
    ]
    for kind, is_one, cure in kinds:
        found = np.array([is_one(text) for text in texts[seen]])
        among_many = found.sum() >= max(_MANY, len(found) / 2)
        if among_many or np.average(found, weights=counts[seen]) > 0.5:
            odd = [text for text in texts if not is_one(text)]
            but = f", but for {listed(odd)}" if odd else ""
            raise ValueError(
                f"X has {kind} written as text in column {name!r}, such as "
                f"{listed(np.array(texts[seen])[found][:3].tolist())}{but}. {cure} {_AS_A_FACTOR}"
            )


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(_MARKS.sub("", text)))
    except ValueError:
        return False


def _is_date(text: str) -> bool:
    """Whether it names a year and a month. Unless the year is in full, it takes a day too."""
    from dateutil.parser import parse

    if text.count(".") < 2 and _is_number(text):
        return False
    try:
        one, other = (parse(text, default=datetime(k, k, k), ignoretz=True) for k in (1, 3))
    except (ValueError, ArithmeticError):
        return False
    named = (one.year, one.month) == (other.year, other.month)
    return named and (one.day == other.day or str(one.year) in text)
