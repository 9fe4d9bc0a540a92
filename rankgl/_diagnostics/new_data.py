"""Columns that a model uses, and of which it knows next to nothing in the new rows."""

from collections.abc import Iterable, Mapping

import numpy as np

from .._input.cells import Factor, positions_among
from .._input.columns import Columns
from .._support.notices import listed
from .._support.types import Mask
from ..exceptions import RankGLWarning, UnknownCellWarning
from .text import folded

# Fewer rows may well all be empty, or have a new level, by chance.
_ENOUGH_ROWS = 10


def new_data_warnings(
    columns: Columns, used: Mask, factors: Mapping[str, Factor], empty: Iterable[int], n: int
) -> list[RankGLWarning]:
    """One warning about the ``used`` variables. ``empty`` lists numbers without any value."""
    blank, findings = [columns.name_of(j) for j in empty if used[j]], []
    for name, is_used in zip(columns.variable_names or [], used, strict=False) if factors else ():
        if is_used and name in factors:
            if not factors[name].values:
                blank.append(name)
            elif finding := _unseen(name, factors[name], columns):
                findings.append(finding)
    if blank and n >= _ENOUGH_ROWS:
        findings.append(f"{listed(blank)} {'are' if blank[1:] else 'is'} empty in all {n:,} rows.")
    message = " ".join([*findings, "Those cells count as average."])
    return [UnknownCellWarning(message)] if findings else []


def _unseen(name: str, factor: Factor, columns: Columns) -> str | None:
    """A sentence on a factor whose levels are new in most rows."""
    levels = columns.levels[name]
    new = positions_among(factor.values, levels + columns.declared.get(name, [])) < 0
    count = int(np.count_nonzero(np.append(new, False)[factor.codes]))
    if 2 * count <= np.count_nonzero(factor.codes >= 0):
        return None
    strangers = [str(factor.values[code]) for code in np.flatnonzero(new)]
    if count < _ENOUGH_ROWS and set(map(folded, levels)).isdisjoint(map(folded, strangers)):
        return None
    return (
        f"In {count:,} of {len(factor.codes):,} rows, column {name!r} has a level that the fit "
        f"never saw: {listed(strangers, 3)}, where it had {listed(levels, 3)}."
    )
