"""A result as a page of text or of HTML, and as a data frame."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from .tables import aligned, paragraphs

# The classes keep a notebook from typesetting what lies between two dollar signs.
_OPENING = '<div class="rankgl tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
_CELL = "padding: 0.15em 0.6em; white-space: pre-wrap; text-align: "


class Page(NamedTuple):
    """Some facts, a table with its heads in the first row, lines right under it, and notes."""

    facts: Mapping[str, str]
    table: Sequence[Sequence[str]]
    footer: Sequence[str]
    notes: Sequence[str]

    def text(self) -> str:
        """For a terminal."""
        head = "\n".join(f"{name:11}{value}" for name, value in self.facts.items())
        body = "\n".join([*aligned(self.table), *self.footer]) if self.table else ""
        return "\n\n".join(filter(None, [head, body, paragraphs(self.notes)]))

    def html(self) -> str:
        """For a notebook. Every name, level and note is escaped."""
        facts = (
            f"<tr>{_cell('th', name, 'left')}{_cell('td', value, 'left')}</tr>"
            for name, value in self.facts.items()
        )
        parts = [_OPENING, _table("", facts)]
        if self.table:
            heads, *rows = self.table
            parts.append(_table(_row("th", heads), (_row("td", row) for row in rows)))
        texts = (text.strip() for text in (*self.footer, *self.notes))
        parts += [f'<p style="max-width: 48em">{escape(text)}</p>' for text in texts if text]
        return "\n".join([*parts, "</div>"])


def frame(index: str, heads: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    """A pandas frame. Each row starts with its label, and has a cell for each of the heads."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas. Install it with: pip install pandas") from error
    rows = list(rows)
    labels = pd.Index([row[0] for row in rows], name=index, tupleize_cols=False)
    return pd.DataFrame([row[1:] for row in rows], labels, list(heads))


def _table(head: str, rows: Iterable[str]) -> str:
    style = "border-collapse: collapse; margin: 0 0 0.8em; font-variant-numeric: tabular-nums"
    head = f'<thead style="border-bottom: 1px solid">{head}</thead>' if head else ""
    return f'<table style="{style}">{head}<tbody>\n' + "\n".join(rows) + "\n</tbody></table>"


def _row(tag: str, cells: Sequence[str]) -> str:
    sides = ["left"] + ["right"] * (len(cells) - 1)
    return f"<tr>{''.join(map(_cell, [tag] * len(cells), cells, sides))}</tr>"


def _cell(tag: str, text: str, side: str) -> str:
    return f'<{tag} style="{_CELL}{side}">{escape(text)}</{tag}>'
