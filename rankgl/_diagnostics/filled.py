"""Tests on cells that were filled by ``unknown="average"``.

A filled cell misses its row's true value, and the columns that are correlated with it make up for
that. They then seem to matter. The complete rows have no such bias, as long as the gaps do not
depend on the errors.
"""

from collections.abc import Collection, Mapping

import numpy as np

from .._local.sandwich import FEW
from .._support.types import Indices, Mask
from ..exceptions import RankGLWarning, UnknownCellWarning

_COLUMNS_NAMED = 5
Gaps = Mapping[str, Indices]


def rows_to_test(
    gaps: Gaps, n: int, controls: Collection[str] = ()
) -> tuple[Mask, list[RankGLWarning], list[str]]:
    """The rows for ``group_tests``, with a doubt or a note if any has a gap.

    These are the complete rows, unless the others are too few to sway a test, or are the majority.
    A row without a value for one of the ``controls`` cannot be adjusted for it, and is never kept.
    """
    if own := {name: gaps[name] for name in controls if name in gaps}:
        rows = _complete(own, n)
        rest = {name: (np.cumsum(rows) - 1)[at[rows[at]]] for name, at in gaps.items()}
        rest = {name: at for name, at in rest.items() if len(at)}
        note = f"The tests leave out the rows that hold {_counted(own)}, which are in controls."
        rows[np.flatnonzero(rows)], doubts, notes = rows_to_test(rest, int(rows.sum()))
        return rows, doubts, [note, *notes]
    complete = _complete(gaps, n)
    if (lost := n - int(complete.sum())) <= FEW:
        return np.ones(n, dtype=bool), [], [f"{_counted(gaps)} were filled."] if lost else []
    if 2 * lost > n:
        return np.ones(n, dtype=bool), [UnknownCellWarning(filling_note(gaps, n))], []
    note = (
        f"The tests leave out the {lost:,} of {n:,} rows that hold {_counted(gaps)}. Filling those "
        "would make related columns seem to matter. To keep the rows, drop those columns."
    )
    return complete, [], [note]


def filling_note(gaps: Gaps, n: int) -> str:
    """What the filled cells do to tests, or nothing if they are in a handful of rows."""
    if (lost := n - int(_complete(gaps, n).sum())) <= FEW:
        return ""
    return (
        f"{_counted(gaps)} were filled, in {lost:,} of {n:,} rows. If such a column matters, those "
        "that are correlated with it take over some of its effect, and may be false discoveries. "
        "Drop the columns with the most gaps, or the rows that have any."
    )


def _complete(gaps: Gaps, n: int) -> Mask:
    complete = np.ones(n, dtype=bool)
    for rows in gaps.values():
        complete[rows] = False
    return complete


def _counted(gaps: Gaps) -> str:
    names = sorted(gaps, key=lambda name: -len(gaps[name]))
    where = [f"{len(gaps[name]):,} in {name!r}" for name in names[:_COLUMNS_NAMED]]
    if len(names) > _COLUMNS_NAMED:
        where.append(f"the rest in {len(names) - _COLUMNS_NAMED:,} more columns")
    return f"{sum(map(len, gaps.values())):,} empty cell(s) ({', '.join(where)})"
