"""Text whose levels are not what the user meant: identifiers, and slips in typing."""

from collections import defaultdict
from collections.abc import Mapping
from unicodedata import normalize

import numpy as np

from .._input.cells import Factor
from .._support.notices import listed
from ..exceptions import RankGLWarning, TextWarning

# A factor only tells its rows apart if it has so many levels, and this share of their number.
_MANY, _NEARLY_ALL = 10, 0.8
# Stops, quotes and invisible characters. Signs are not among them: "A+" is not "A".
_STRAY = " .,;:'\"\0\N{ZERO WIDTH SPACE}\N{BYTE ORDER MARK}"


def text_warnings(factors: Mapping[str, Factor]) -> list[RankGLWarning]:
    """One warning for all the text columns that do not look like factors."""
    findings = [
        f"Column {name!r} {oddity}"
        for name, factor in factors.items()
        if not factor.categorical and (oddity := _oddity(factor))
    ]
    more = [f"So do {len(findings) - 10} more columns."] * (len(findings) > 10)
    message = " ".join([*findings[:10], *more, "A categorical dtype is taken at its word."])
    return [TextWarning(message)] if findings else []


def folded(text: str) -> str:
    """In one case and Unicode form, with single spaces, and without stray marks at its ends."""
    return " ".join(normalize("NFKC", text).casefold().split()).strip(_STRAY)


def _oddity(factor: Factor) -> str | None:
    levels, n = list(map(str, factor.values)), np.count_nonzero(factor.codes >= 0)
    if len(levels) >= max(_MANY, _NEARLY_ALL * n):
        return (
            f"has {len(levels):,} levels in {n:,} rows ({listed(levels)}), so it says little about "
            "new rows. Drop it, or make it the index."
        )
    spellings = defaultdict(set)
    for level in levels:
        spellings[folded(level)].add(level)
    alike = [" and ".join(map(ascii, sorted(own))) for own in spellings.values() if len(own) > 1]
    if not alike:
        return None
    return (
        "has levels that differ only in case, spacing or stray marks, and they stay apart: "
        f"{'; '.join(alike[:3])}. Spell each level one way."
    )
