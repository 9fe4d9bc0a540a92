"""From whatever the user passed as X to a design and a description of its columns."""

from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from .._design import Design, as_design
from .columns import Columns
from .frames import encode, plain_numbers, refuse_missing


def read(X: Any) -> tuple[Design, Columns]:
    """Read training data. A data frame's factors are coded by the levels found in it."""
    if not _is_frame(X):
        design = as_design(X)
        return design, Columns(design.p)
    names = _column_names(X)
    if plain_numbers(X).all():
        named = all(isinstance(name, str) for name in X.columns)
        return _numeric_design(X, names, min_rows=2), Columns(len(names), names if named else None)
    matrix, levels = encode(X, names, None)
    columns = Columns(len(names), names, levels)
    _refuse_repeats(columns.names())
    return as_design(matrix), columns


def read_like(X: Any, columns: Columns) -> Design:
    """Read new data in the coding of the training data."""
    if not _is_frame(X):
        if columns.levels:
            raise ValueError(
                f"The model was fitted on a data frame with factors ({', '.join(columns.levels)}), "
                "so X must be a data frame too."
            )
        return as_design(X, min_rows=1)
    names = _column_names(X)
    if columns.variable_names is not None:
        for found, fitted in zip_longest(names, columns.variable_names):
            if found != fitted:
                raise ValueError(
                    "The feature names should match those that were passed during fit, in order: "
                    f"X has {found!r} where the fit had {fitted!r}."
                )
    if plain_numbers(X).all() and not columns.levels:
        return _numeric_design(X, names, min_rows=1)
    matrix, _ = encode(X, names, columns.levels)
    return as_design(matrix, min_rows=1)


def is_polars_frame(X: Any) -> bool:
    """Whether X is a frame whose column names some versions of scikit-learn overlook."""
    return _is_frame(X) and not hasattr(X, "iloc")


def _is_frame(X: Any) -> bool:
    return hasattr(X, "to_numpy") and hasattr(X, "columns") and hasattr(X, "dtypes")


def _column_names(frame: Any) -> list[str]:
    names = [str(name) for name in frame.columns]
    _refuse_repeats(names)
    return names


def _refuse_repeats(names: list[str]) -> None:
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"X has two columns named {repeated!r}. Rename one of them.")


def _numeric_design(frame: Any, names: list[str], min_rows: int) -> Design:
    matrix = frame.to_numpy()
    design = as_design(matrix, min_rows=min_rows)
    try:
        design.check_finite()
    except ValueError:
        refuse_missing(zip(names, (~np.isfinite(column) for column in matrix.T), strict=True))
        raise
    return design
