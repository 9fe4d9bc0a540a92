"""Numbers and tables as text."""

import textwrap
from collections.abc import Iterable, Sequence

ROWS_SHOWN = 30


def p_text(value: float) -> str:
    """A p-value, without digits that no approximation deserves."""
    return f"{value:.4f}" if value >= 1e-4 else "<0.0001"


def number_text(value: float) -> str:
    """Four digits, or all the whole ones if they are not too many."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def aligned(rows: Sequence[Sequence[str]]) -> Iterable[str]:
    """The first column flush left, and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()


def paragraphs(texts: Iterable[str]) -> str:
    """Those that are not empty, wrapped at spaces alone."""
    wrapper = textwrap.TextWrapper(80, break_long_words=False, break_on_hyphens=False)
    return "\n\n".join(wrapper.fill(text) for text in texts if text)
