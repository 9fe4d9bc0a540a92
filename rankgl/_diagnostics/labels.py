"""Integers in ``groups`` or ``weights`` that could be names of columns as well as positions."""

from .._input.columns import Columns
from .._support.notices import listed
from ..exceptions import LabelWarning, RankGLWarning


def label_doubts(columns: Columns) -> list[RankGLWarning]:
    """A doubt if integers that name some columns were read as the positions of others."""
    if not (ambiguous := sorted(columns.ambiguous)):
        return []
    first, labels = ambiguous[0], columns.labels or []
    in_text = str(first) in labels
    reason = "the header of X is text" if in_text else "not all of them are names of columns"
    message = (
        f"The integers that refer to columns are read as positions, since {reason}. So {first} "
        f"means the column {labels[first]!r}, and not the one named {first}. That holds for "
        f"{listed(ambiguous)}. Give names as text, such as {str(first)!r}, to leave no doubt."
    )
    return [LabelWarning(message)]
