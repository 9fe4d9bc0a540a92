"""Coding a data frame as numbers, by a coding that is learnt at fit and then frozen.

A factor gets one indicator column for every level. Leaving none out makes the fit the same
whatever the levels are called and however they are ordered. A row whose level is unknown gets the
levels' shares of the training rows, and so the factor's mean effect.
"""

from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._support.types import Floats, Indices
from .cells import Factor, Numbers, positions_among
from .columns import Columns
from .tables import Table
from .variables import Run, dense, factors_in, read_runs, refuse_gaps

# Beyond this many columns per variable the coded matrix is mostly zeros, and is kept sparse.
# From so many rows, time and memory matter enough to keep it sparse from the second number.
_DENSE_WIDTH, _MANY_ROWS, _TALL_DENSE_WIDTH = 16, 8000, 4


def learn(
    table: Table, names: list[str], weights: Floats | None, fills: bool, labels: Collection[str]
) -> tuple[Any, Columns, dict[str, Factor]]:
    """Training data as a matrix with NaN for empty numbers, its coding, and its factors."""
    runs = list(read_runs(table, names, None, labels))
    refuse_gaps(runs, names, fills)
    factors = factors_in(runs, names)
    levels = {name: sorted(set(map(str, factor.values))) for name, factor in factors.items()}
    times = {names[s.start]: own.time for s, own in runs if isinstance(own, Numbers) and own.time}
    columns = Columns(
        len(names),
        names,
        _labels(table.names, has_factors=bool(factors)),
        levels,
        declared={
            name: sorted(set(map(str, factor.declared)).difference(levels[name]))
            for name, factor in factors.items()
        },
        shares={name: _shares(factor, levels[name], weights) for name, factor in factors.items()},
        times=times,
        orders={name: _order(factor, levels[name]) for name, factor in factors.items()},
        ordered=[name for name, factor in factors.items() if factor.ordered],
        trimmed=[name for name, own in levels.items() if own == [text.strip() for text in own]],
        fills=fills,
    )
    return _matrix(runs, names, columns, ()), columns, factors


def encode(
    table: Table, names: list[str], columns: Columns, unused: Collection[str]
) -> tuple[Any, dict[str, Factor]]:
    """New data in the coding of a fit, and its factors. Any level will do in the ``unused``."""
    runs = list(read_runs(table, names, columns))
    refuse_gaps(runs, names, columns.fills)
    return _matrix(runs, names, columns, unused), factors_in(runs, names)


def encode_cells(
    table: Table, names: list[str], columns: Columns
) -> tuple[Floats, dict[str, Factor]]:
    """The same with one column for each variable, and with empty cells left as NaN."""
    runs = list(read_runs(table, names, columns))
    refuse_gaps(runs, names, fills=True)
    matrix = np.empty((len(table.native), len(names)), order="F")
    for span, cells in runs:
        if isinstance(cells, Factor):
            matrix[:, span.start] = level_cells(cells, columns.levels[names[span.start]])
        else:
            matrix[:, span] = dense(cells.matrix)
    return matrix, factors_in(runs, names)


def level_cells(factor: Factor, levels: list[str]) -> Floats:
    """Each row's position among the levels: -1 for an unseen one, and NaN for an empty cell."""
    cells: Floats = np.append(positions_among(factor.values, levels), np.nan)[factor.codes]
    return cells


def _labels(names: list[Any], has_factors: bool) -> list[str | int] | None:
    """What the user calls the variables, or None if they go by position, as in an array."""
    if set(map(type, names)) == {str}:
        return names
    if all(isinstance(name, str | Integral) for name in names):
        labels = [str(name) if isinstance(name, str) else int(name) for name in names]
        return labels if has_factors or labels != list(range(len(names))) else None
    return [str(name) for name in names] if has_factors else None


def _order(factor: Factor, levels: list[str]) -> list[int]:
    """The levels' positions, with those that the dtype declares first and in its order."""
    declared = positions_among(factor.declared, levels)
    return list(dict.fromkeys([*declared[declared >= 0].tolist(), *range(len(levels))]))


def _shares(factor: Factor, levels: list[str], weights: Floats | None) -> Floats:
    """Each level's share of the weight of the rows that have one."""
    known = factor.codes >= 0
    codes = positions_among(factor.values, levels)[factor.codes[known]]
    totals = np.bincount(codes, None if weights is None else weights[known], len(levels))
    return np.asarray(totals / (totals.sum() or 1), dtype=np.float64)


def _matrix(runs: list[Run], names: list[str], columns: Columns, unused: Collection[str]) -> Any:
    blocks = []
    for span, cells in runs:
        if isinstance(cells, Factor):
            blocks.append(_indicators(cells, names[span.start], columns, unused))
        else:
            blocks.append(cells.matrix)
    came_sparse = any(isinstance(own, Numbers) and sparse.issparse(own.matrix) for _, own in runs)
    if len(blocks) == 1 and isinstance(runs[0].cells, Numbers):
        return blocks[0]
    widest = _TALL_DENSE_WIDTH if blocks[0].shape[0] >= _MANY_ROWS else _DENSE_WIDTH
    if came_sparse or sum(block.shape[1] for block in blocks) > widest * len(names):
        return sparse.hstack([_compressed(block) for block in blocks], format="csc")
    return np.concatenate([own.toarray().T if sparse.issparse(own) else own.T for own in blocks]).T


def _compressed(block: Any) -> Any:
    """As compressed columns. SciPy's own route from an array sorts the entries, which is slow."""
    if sparse.issparse(block):
        return sparse.csc_array(block, dtype=np.float64)
    index = np.int32 if block.size < 2**31 else np.int64
    stored = block.T != 0
    rows = np.broadcast_to(np.arange(len(block), dtype=index), stored.shape)[stored]
    starts = np.r_[0, np.cumsum(stored.sum(axis=1))].astype(index)
    return sparse.csc_array((block.T[stored], rows, starts), block.shape, dtype=np.float64)


def _indicators(factor: Factor, name: str, columns: Columns, unused: Collection[str]) -> Any:
    levels = columns.levels[name]
    positions = positions_among(factor.values, levels)
    if not columns.fills and name not in unused:
        _refuse_unseen(factor, np.flatnonzero(positions < 0), name, columns)
    codes = np.append(positions, -1)[factor.codes]
    rows = np.flatnonzero(codes >= 0)
    cells = np.ones(len(rows), dtype=bool), (rows, codes[rows])
    indicators = sparse.csc_array(cells, shape=(len(codes), len(levels)))
    if len(rows) == len(codes) or name in unused:
        return indicators
    unknown = sparse.csc_array((codes < 0)[:, None])
    return indicators + unknown @ sparse.csc_array(columns.shares[name][None])


def _refuse_unseen(factor: Factor, unseen: Indices, name: str, columns: Columns) -> None:
    """Raise unless the dtype declared these values at fit."""
    values = [factor.values[code] for code in unseen]
    strangers = unseen[positions_among(values, columns.declared.get(name, [])) < 0]
    if len(strangers):
        raise ValueError(
            f"X has the level {str(factor.values[strangers[0]])!r} in column {name!r}, first at "
            f"row {np.argmax(factor.codes == strangers[0])}, and the fit never saw it. Map it "
            "to a known level."
        )
