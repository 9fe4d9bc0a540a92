"""Text that was probably not meant as a factor: numbers, dates, identifiers and typing slips.

Nothing is converted, since "1,200" or "01/02/2024" can be read in two ways.
"""

import html
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from .._input.cells import Factor
from .._support.notices import listed
from ..exceptions import RankGLWarning, TextWarning

_DIGITS = r"(?:\d+(?:[.,' _\u2019]\d+)*[.,]?|[.,]\d+)(?:e[-+]?\d+)?"
_MARKS = r"[-+\u2212\u2013<>=~\u2264\u2265$\u20ac\u00a3\u00a5\u20b9%()'\"* ]*"
_NUMBER = re.compile(_MARKS + _DIGITS + _MARKS)
_WITH_UNIT = re.compile(rf"([^\W\d_]{{1,3}} )?{_MARKS}{_DIGITS} ?([^\d]{{0,8}})")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
_CLOCK = r"\d{1,2}:\d\d.*"
_DATE = re.compile(
    rf"(?:[a-z]+,? )?(?:\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}|(?:19|20)\d\d[-/](?:0\d|1[0-2])"
    rf"|(?:{_DAY}[-./ ]*)?{_MONTH}[-/ ]*(?:{_DAY},? )?\d{{2,4}})(?:[t, ]+{_CLOCK})?|{_CLOCK}"
)
# Terminal colours, HTML tags, and whatever follows a tab or a line break; then Markdown's emphasis.
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?[a-z][^<>]*>|(?<=\S)[\t\r\n].*", re.DOTALL | re.IGNORECASE)
_EMPHASIS = re.compile(r"^([*_`]+)([^*_`].*?)\1$")
# Fewer distinct values than this prove little: "5 mg" and "10 mg" may well be levels.
_MANY = 10
# A factor with more levels than this share of its rows only tells them apart.
_NEARLY_ALL = 0.8


def text_doubts(factors: Mapping[str, Factor]) -> list[RankGLWarning]:
    """One doubt for all the text columns that do not look like factors."""
    findings = [
        f"Column {name!r} {oddity}"
        for name, factor in factors.items()
        if not factor.categorical and (oddity := _oddity(factor))
    ]
    if not findings:
        return []
    more = [f"So do {len(findings) - 10} more columns."] * (len(findings) > 10)
    message = (
        "X has text that is fitted as a factor, with a level for each spelling. "
        + " ".join(findings[:10] + more)
        + " If a factor is what you mean, give it a categorical dtype."
    )
    return [TextWarning(message)]


def _oddity(factor: Factor) -> str | None:
    """What is odd about the column, and the cure."""
    cells = [str(value) for value in factor.values]
    counts = np.bincount(factor.codes[factor.codes >= 0], minlength=len(cells))
    texts = [plain(cell) for cell in cells]

    def prevails(found: list[bool]) -> bool:  # among the rows, or among many distinct values
        return counts[found].sum() > counts.sum() / 2 or sum(found) >= max(_MANY, 0.8 * len(found))

    if prevails(dates := [bool(_DATE.fullmatch(text)) for text in texts]):
        odd = [cell for cell, is_date in zip(cells, dates, strict=True) if not is_date]
        return (
            f"is mostly dates or times, such as {cells[dates.index(True)]!r}"
            f"{f', but for {listed(odd)}' if odd else ''}. Parse them, as pandas.to_datetime does."
        )
    if prevails(numbers := _numbers_among(texts)):
        odd = [cells[k] for k in np.argsort(numbers, kind="stable") if not _is_float(cells[k])]
        if not odd:
            return f"is all numbers, written as text: {listed(cells)}. See pandas.to_numeric."
        return (
            f"is mostly numbers, but has the text {listed(odd)}. Convert it: see "
            "pandas.to_numeric, or na_values, decimal and thousands in read_csv."
        )
    if len(cells) >= max(_MANY, _NEARLY_ALL * counts.sum()):
        return (
            f"has {len(cells):,} levels in {counts.sum():,} rows ({listed(cells)}), so it says "
            "little about new rows. Drop it, or make it the index."
        )
    spellings = defaultdict(list)
    for cell in cells:
        text = _EMPHASIS.sub(r"\2", plain(html.unescape(_MARKUP.sub("", cell))))
        spellings[text.rstrip(" .,;:!?").replace(" ", "")].append(cell)
    alike = [" and ".join(map(_visible, own)) for own in spellings.values() if len(set(own)) > 1]
    if alike:
        return (
            "has levels that differ only in case, spaces, punctuation, markup or Unicode form: "
            f"{'; '.join(alike[:3])}. Spell each level one way."
        )
    return None


def plain(cell: str) -> str:
    """In one Unicode form and case, without invisible characters or spare spaces."""
    if not (cell.isascii() and cell.isprintable()):
        shown = (c for c in cell if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf"))
        cell = unicodedata.normalize("NFKC", "".join(shown))
    return " ".join(cell.casefold().split())


def _numbers_among(texts: list[str]) -> list[bool]:
    """Which are numbers in some spelling, or carry a unit that many others carry."""
    units = [match.groups() if (match := _WITH_UNIT.fullmatch(text)) else None for text in texts]
    uses = Counter(filter(None, units))
    return [
        bool(_NUMBER.fullmatch(text) or (unit and uses[unit] >= _MANY))
        for text, unit in zip(texts, units, strict=True)
    ]


def _is_float(cell: str) -> bool:
    try:
        return bool(np.isfinite(float(cell)))
    except ValueError:
        return False


def _visible(cell: str) -> str:
    """Quoted, with escapes if another Unicode form would look the same."""
    return repr(cell) if unicodedata.is_normalized("NFKC", cell) else ascii(cell)
