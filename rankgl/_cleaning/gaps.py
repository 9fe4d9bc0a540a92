"""Filling the empty cells of X with their columns' medians. X itself is never written to."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._design import Design, Filling
from .._design.base import NotFiniteError
from .._input.columns import Columns
from .._input.reading import Read
from .._objective.centred import CentredDesign
from .._objective.rows import Rows
from .._support.types import Floats, Indices, Mask

# Where half of the weight falls between two rows, up to rounding, the median is their midpoint.
_HALVES = 0.5 - 1e-12, 0.5 + 1e-12


class Filled(NamedTuple):
    """X without empty cells. By variable, the rows that count and had one, or held a code."""

    raw: Design
    X: CentredDesign
    columns: Columns
    empty: dict[int, Indices]
    coded: dict[int, Indices]

    @classmethod
    def of(cls, read: Read, with_stats: bool) -> "Filled":
        """X as it was read, with its NaN filled if the coding allows that.

        If the fit will need X's stats, the pass for them also shows whether there is a NaN.
        """
        raw, columns, weights, factors = read
        X, names = CentredDesign(raw, weights), columns.variable_names or []
        empty = {names.index(name): _marked(X.rows, own.codes < 0) for name, own in factors.items()}
        columns = replace(columns, medians=np.zeros(columns.variable_count))
        whole = cls(raw, X, columns, {j: rows for j, rows in empty.items() if len(rows)}, {})
        if not columns.fills:
            return whole
        with suppress(NotFiniteError):
            _ = with_stats and X.stats
        return whole._refilled(bad, {}) if len(bad := raw.bad_columns()) else whole

    def without(self, codes: Mapping[int, Floats]) -> "Filled":
        """The same, but that these values of these numeric columns count as empty too."""
        return self._refilled(np.array(list(codes)), codes) if codes else self

    @property
    def gaps(self) -> dict[int, Indices]:
        """The rows that had no value of either kind."""
        none, empty, coded = np.empty(0, dtype=np.intp), self.empty, self.coded
        return empty | {j: np.union1d(empty.get(j, none), rows) for j, rows in coded.items()}

    def coding_for(self, coef: Floats) -> Columns:
        """The columns, with the medians that a model with these slopes needs for new rows."""
        columns, design = self.columns, self.X.design
        needed = np.flatnonzero((coef != 0) & columns.numbers & columns.fills)
        if self.X.row_weights is None:  # a column that is mostly 0 needs no sorting
            needed = needed[np.isin(needed, design.filled_columns())]
        medians, variable_of = np.array(columns.medians), columns.variables().group_of
        needed = needed[~np.isin(variable_of[needed], list(self.gaps))]
        for part, cells in design.scan(needed):
            medians[variable_of[part]] = _medians(cells, self.X.rows)
        return replace(columns, medians=medians)

    def _refilled(self, wanted: Indices, codes: Mapping[int, Floats]) -> "Filled":
        rows, variable_of = self.X.rows, self.columns.variables().group_of.tolist()
        medians, empty, coded = np.array(self.columns.medians), dict(self.empty), {}
        for part, cells in self.raw.scan(wanted):
            for column, own in zip(part.tolist(), cells.T, strict=True):
                if column in codes:
                    coded[variable_of[column]] = _marked(rows, wrong := np.isin(own, codes[column]))
                    own[wrong] = np.nan
                elif len(at := _marked(rows, np.isnan(own))):
                    empty[variable_of[column]] = at
            medians[[variable_of[column] for column in part]] = _medians(cells, rows)
        by_variable = {variable_of[column]: values for column, values in codes.items()}
        columns = replace(self.columns, medians=medians, codes=by_variable)
        design = self.raw.filled(filling_of(columns))
        design.passes = self.X.design.passes
        return Filled(self.raw, CentredDesign(design, self.X.row_weights), columns, empty, coded)


def filling_of(columns: Columns) -> Filling:
    """What stands in the empty numbers of a table in this coding."""
    assert columns.medians is not None
    # A column in which the fit saw no value has no median, and any constant will do.
    values = np.nan_to_num(columns.medians)[columns.variables().group_of]
    return Filling(values, {int(columns.firsts[j]): own for j, own in columns.codes.items()})


def _marked(rows: Rows, marks: Mask) -> Indices:
    """The rows that count among the marked ones."""
    return rows.counted[marks[rows.counted]]


def _medians(cells: Floats, rows: Rows) -> Floats:
    """The weighted median of each column's filled cells, or NaN if it has none."""
    block = np.ascontiguousarray(rows.select(cells).T)
    if rows.even:
        ranked, counts = np.sort(block), np.count_nonzero(~np.isnan(block), axis=1)
        middle = [(counts - 1) // 2, counts // 2]
    else:
        order = block.argsort(axis=1)  # NaN comes last
        ranked = np.take_along_axis(block, order, axis=1)
        below = np.cumsum(np.where(np.isnan(ranked), 0, rows.masses[order]), axis=1)
        middle = [np.argmax(below >= share * below[:, -1:], axis=1) for share in _HALVES]
    low, high = ranked[np.arange(len(block)), middle]
    with np.errstate(invalid="ignore"):  # an infinity is refused later
        medians: Floats = low / 2 + high / 2
    return medians
