"""What a fit says of the cells that it filled or set aside, and of the ties that it broke."""

from collections.abc import Mapping

import numpy as np

from .._cleaning.gaps import Filled
from .._input.columns import Columns
from .._support.notices import count_of, listed
from .._support.types import Floats, Indices
from ..exceptions import LeverageWarning, RankGLWarning

_COLUMNS_NAMED = 5


def cleaning_facts(filled: Filled, jitter: float, heading: str = "Filled") -> dict[str, str]:
    """The lines above a summary's table. The empty cells come under this ``heading``."""
    facts = {"Jitter": f"{jitter:.4g} wide, to break the ties in y"} if jitter else {}
    if filled.empty:
        facts[heading] = counted(filled.empty, filled.columns)
    if filled.coded:
        facts["Set aside"] = counted(filled.coded, filled.columns, "far-out")
    return facts


def counted(cells: Mapping[int, Indices], columns: Columns, kind: str = "empty") -> str:
    """How many cells these are, in all and in the variables that have the most."""
    most = sorted(cells, key=lambda j: -len(cells[j]))
    where = [f"{len(cells[j]):,} in {columns.name_of(j)!r}" for j in most[:_COLUMNS_NAMED]]
    if len(most) > _COLUMNS_NAMED:
        where.append(f"the rest in {len(most) - _COLUMNS_NAMED:,} more columns")
    total = sum(map(len, cells.values()))
    return f"{count_of(total, f'{kind} cell')} ({', '.join(where)})"


def code_warnings(filled: Filled) -> list[RankGLWarning]:
    """One warning that names the cells which were set aside."""
    columns = filled.columns
    found = [
        f"{_shown(columns.codes[j], columns.name_of(j) in columns.times)} in "
        f"{columns.name_of(j)!r}, at position {listed(rows.tolist())}"
        for j, rows in filled.coded.items()
    ]
    message = (
        "Some cells count as empty, since they lie far beyond the rest of their column and y does "
        f"not follow them: {'; '.join(found)}."
    )
    return [LeverageWarning(message)] if found else []


def minority_warnings(dropped: int, n: int) -> list[RankGLWarning]:
    """A warning if ``leverage="resist"`` gave most of the n rows weight 0."""
    message = f"{dropped:,} of the {n:,} rows were weighed down, so the fit rests on a minority."
    return [LeverageWarning(message)] if 2 * dropped > n else []


def complete_rows_note(filled: Filled, complete: int) -> str:
    """Which rows the tests use. A filled cell would make related columns seem to matter."""
    return (
        f"The tests use the {complete:,} complete rows of {filled.X.rows.n:,}. The others hold "
        f"{counted(filled.gaps, filled.columns)}."
    )


def jitter_note(plain: Floats) -> str:
    """A sentence on the slopes, if most of y had one value before its jitter."""
    values, counts = np.unique(plain, return_counts=True)
    if 2 * counts.max() <= len(plain):
        return ""
    return (
        f"y is {values[counts.argmax()]:g} in {counts.max() / len(plain):.0%} of the rows, so the "
        "width of jitter sets the size of the slopes. Read their signs and p-values, and not their "
        "sizes."
    )


def _shown(codes: Floats, in_days: bool) -> str:
    values = ", ".join(f"{code:.10g}" for code in codes[:3]) + " and others" * (len(codes) > 3)
    return f"{values} (in days)" if in_days else values
