"""From whatever the user passed as X to a design and a description of its columns."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._design import Design, as_design, as_matrix, is_lazy
from .._support.memory import require_variables
from .._support.types import Floats, Mask
from .cells import Factor
from .columns import Columns
from .frames import encode, encode_cells, learn
from .tables import Table, as_table
from .variables import dense, first_gaps
from .vectors import check_sample_weight


class Read(NamedTuple):
    """X with NaN for its empty numbers, its columns, its rows' checked weights, and its factors."""

    design: Design
    columns: Columns
    weights: Floats | None
    factors: dict[str, Factor]


def read(X: Any, sample_weight: ArrayLike | None, fills: bool, labels: Collection[str]) -> Read:
    """Read training data. Text in the columns that are ``labels`` is always a factor."""
    if (table := as_table(X)) is None:
        design = as_design(X)
        weights = check_sample_weight(sample_weight, design.n)
        return Read(design, Columns(design.p, fills=fills), weights, {})
    names, weights = _header(table, min_rows=2), check_sample_weight(sample_weight, len(X))
    matrix, columns, factors = learn(table, names, weights, fills, labels)
    if columns.levels:
        _refuse_repeats(columns.names())
    return Read(as_design(matrix), columns, weights, factors)


def read_like(X: Any, columns: Columns, used: Mask) -> tuple[Design, dict[str, Factor]]:
    """New data in the coding of a model that ``used`` these variables, and its factors."""
    if (table := as_table(X)) is None:
        _refuse_array_for_factors(columns)
        return as_design(X, min_rows=1), {}
    check_names(table, columns)
    names = columns.variable_names or _header(table, min_rows=1)
    unused = {name for name, is_used in zip(names, used, strict=True) if not is_used}
    matrix, factors = encode(table, names, columns, unused)
    return as_design(matrix, min_rows=1), factors


def read_variables_like(X: Any, columns: Columns) -> tuple[Floats, dict[str, Factor]]:
    """New data as a new array with one column for each variable, and its factors."""
    if (table := as_table(X)) is not None:
        check_names(table, columns)
        if columns.variable_names is None:  # the fit was of an array, and had only numbers
            columns = replace(columns, variable_names=_header(table, min_rows=1))
        return encode_cells(table, columns.variable_names or [], columns)
    _refuse_array_for_factors(columns)
    refuse_lazy(X)
    matrix = as_matrix(X, min_rows=1)
    require_variables(*matrix.shape)
    cells = np.array(dense(matrix), dtype=np.float64, order="F")
    for column, row in first_gaps(cells, empty_too=False).items():
        raise ValueError(
            f"X contains infinity, first in column {column} at row {row}. Drop those rows, or "
            "write NaN for an empty cell."
        )
    return cells, {}


def refuse_lazy(X: Any) -> None:
    """Raise on a Dask array."""
    if is_lazy(X):
        raise ValueError("X is a Dask array, and this model needs it in memory. Pass X.compute().")


def _refuse_array_for_factors(columns: Columns) -> None:
    if columns.levels:
        raise ValueError(
            f"The model was fitted on a data frame with factors ({', '.join(columns.levels)}), "
            "so X must be a data frame too."
        )


def check_names(table: Table, columns: Columns) -> None:
    """Refuse a frame whose columns are not those of the fit, in order."""
    names, fitted = _header(table, min_rows=1), columns.variable_names or []
    if columns.labels is None and set(names) != set(fitted):  # they go by position
        if len(names) != columns.variable_count:
            raise ValueError(
                f"X has {len(names)} features, but the fit had {columns.variable_count}."
            )
        return
    for found, expected in zip_longest(names, fitted):
        if found != expected:
            raise ValueError(
                "The feature names should match those that were passed during fit, in order: "
                f"X has {found!r} where the fit had {expected!r}."
            )


def _header(table: Table, min_rows: int) -> list[str]:
    """The column names as text."""
    if len(table.native) < min_rows or not table.names:
        raise ValueError(
            f"X has {len(table.native)} sample(s) and {len(table.names)} feature(s), and needs a "
            f"minimum of {min_rows} and 1."
        )
    names = [str(name) for name in table.names]
    _refuse_repeats(names)
    return names


def _refuse_repeats(names: list[str]) -> None:
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"X has two columns named {repeated!r}. Rename one of them.")
