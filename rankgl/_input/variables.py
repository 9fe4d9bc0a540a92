"""Reading the variables of a data frame, as numbers or as factors, and checking their gaps."""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._support.notices import listed
from .cells import ANY_TIME, DURATIONS, NAIVE, ZONED, Factor, Numbers, read_cells
from .columns import Columns
from .tables import Kind, Table

_NAMES_SHOWN = 50


class Run(NamedTuple):
    """Neighbouring variables that were read together: many of numbers, or else one."""

    span: slice
    cells: Numbers | Factor


def read_runs(
    table: Table, names: list[str], known: Columns | None, labels: Collection[str] = ()
) -> Iterator[Run]:
    """All the variables. New data are read as the ``known`` ones of the fit were.

    Text in the columns that are ``labels`` is a factor, whatever it looks like.
    """
    kinds = table.kinds()
    if known and (alone := {*known.levels, *known.times, *known.blank}):
        kinds = [Kind.OTHER if name in alone else k for name, k in zip(names, kinds, strict=True)]
    bulk, taken = {}, dict.fromkeys(Kind, 0)
    for kind in {*kinds} - {Kind.OTHER}:
        bulk[kind] = table.matrix([place for place, own in enumerate(kinds) if own is kind], kind)
    for kind, neighbours in groupby(kinds):
        first, count = sum(taken.values()), len(list(neighbours))
        if kind is Kind.OTHER:
            for position in range(first, first + count):
                name = names[position]
                cells = _variable(table, position, name, known, name in labels)
                yield Run(slice(position, position + 1), cells)
        else:
            matrix = bulk[kind][:, taken[kind] : taken[kind] + count]
            yield Run(slice(first, first + count), Numbers(matrix))
        taken[kind] += count


def _variable(
    table: Table, position: int, name: str, known: Columns | None, labels: bool
) -> Numbers | Factor:
    empty = Numbers(np.full((len(table.native), 1), np.nan))
    if known and name in known.blank:
        return empty
    was_factor = name in known.levels if known else None
    cells = read_cells(*table.column(position), name, was_factor, labels)
    if isinstance(cells, Factor):
        if known and name in known.trimmed:
            return cells.trimmed()
        return cells if known or cells.values else empty
    if np.isnan(cells.matrix).all():
        return empty
    if not known:
        return cells
    fitted = known.times.get(name)
    fitted = cells.time or fitted if fitted == ANY_TIME else fitted
    if (now := noun_for(cells.time)) != (before := noun_for(fitted)):
        raise ValueError(f"X has {now} in column {name!r}, where the fit had {before}. Convert it.")
    if {cells.time, fitted} == {NAIVE, ZONED}:
        now, before = ("no", "one") if cells.time == NAIVE else ("a", "none")
        raise ValueError(
            f"X has {now} time zone in column {name!r}, where the fit had {before}, so the same "
            "clock time may be hours apart in the two. Code it as at the fit: see tz_localize."
        )
    return cells


def noun_for(time: str | None) -> str:
    """What a message calls the cells of a numeric column with this kind of time."""
    return {None: "numbers", DURATIONS: "durations"}.get(time, "dates")


def factors_in(runs: list[Run], names: list[str]) -> dict[str, Factor]:
    """The factors among these runs, by name."""
    return {names[span.start]: cells for span, cells in runs if isinstance(cells, Factor)}


def refuse_gaps(runs: list[Run], names: list[str], fills: bool) -> None:
    """Raise, listing the columns, on an infinity or on an empty cell that is not to be filled."""
    rows: dict[str, int] = {}
    for span, cells in runs:
        if isinstance(cells, Numbers):
            gaps = first_gaps(cells.matrix, empty_too=not fills)
            rows |= {names[span.start + column]: row for column, row in gaps.items()}
        elif not fills and np.any(cells.codes < 0):
            rows[names[span.start]] = int(cells.codes.argmin())
    if rows:
        first = next(iter(rows))
        what = "infinity" if fills else "missing cells (empty, NaN or infinity)"
        raise ValueError(
            f"X has {what} in {len(rows)} column(s): {listed(list(rows), _NAMES_SHOWN)}. The first "
            f"is in {first!r} at row {rows[first]}. Fill them in or drop those rows."
        )


def first_gaps(matrix: Any, empty_too: bool) -> dict[int, int]:
    """For each column that has one, the first row with an infinity or, if ``empty_too``, a NaN."""
    rows: dict[int, int] = {}
    if matrix.dtype.kind != "f":
        return rows
    stored = matrix.data if sparse.issparse(matrix) else matrix
    with np.errstate(all="ignore"):
        if np.isfinite(stored.sum()) or not (empty_too or np.isinf(stored).any()):
            return rows
        suspects = np.flatnonzero(~np.isfinite(matrix.sum(axis=0)))
    for column in suspects.tolist():
        values = dense(matrix[:, [column]])[:, 0]
        if (gaps := ~np.isfinite(values) if empty_too else np.isinf(values)).any():
            rows[column] = int(gaps.argmax())
    return rows


def dense(matrix: Any) -> Any:
    """The matrix as an array."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix
