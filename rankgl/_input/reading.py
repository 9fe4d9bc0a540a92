"""From whatever the user passed as X to a design and a description of its columns."""

from collections import Counter
from itertools import zip_longest
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._design import Design, as_design
from .._support.arguments import check_choice
from .._support.types import Floats
from .cells import Factor
from .columns import Columns
from .frames import encode, learn
from .tables import Table, as_table
from .vectors import check_sample_weight


class Read(NamedTuple):
    """X, its columns, the checked weights of its rows, and a frame's factors as they were given."""

    design: Design
    columns: Columns
    weights: Floats | None
    factors: dict[str, Factor]


def read(X: Any, sample_weight: ArrayLike | None, unknown: str) -> Read:
    """Read training data. A data frame's factors are coded by the levels found in it."""
    average = check_choice("unknown", unknown, ["error", "average"]) == "average"
    if (table := as_table(X)) is None:
        design = as_design(X)
        return Read(design, Columns(design.p), check_sample_weight(sample_weight, design.n), {})
    names, weights = _header(table, min_rows=2), check_sample_weight(sample_weight, len(X))
    matrix, columns, factors = learn(table, names, weights, average)
    if columns.levels:
        _refuse_repeats(columns.names())
    return Read(as_design(matrix), columns, weights, factors)


def read_like(X: Any, columns: Columns, coef: Floats) -> Design:
    """Read new data in the coding of the training data, for a model with these slopes."""
    if (table := as_table(X)) is None:
        if columns.levels:
            raise ValueError(
                f"The model was fitted on a data frame with factors ({', '.join(columns.levels)}), "
                "so X must be a data frame too."
            )
        return as_design(X, min_rows=1)
    check_names(table, columns)
    names = columns.variable_names or _header(table, min_rows=1)
    used = columns.variables().touched_by(coef)
    unused = {name for name, is_used in zip(names, used, strict=True) if not is_used}
    return as_design(encode(table, names, columns, unused), min_rows=1)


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
