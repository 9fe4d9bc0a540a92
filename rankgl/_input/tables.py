"""Data frames behind a few operations, by way of narwhals.

Numeric columns are taken in bulk, since a wide table has too many to visit one by one.
"""

from enum import Enum, auto
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pyarrow, is_into_dataframe, is_pandas_dataframe
from numpy.typing import NDArray
from scipy import sparse


class Kind(Enum):
    """How a column is stored: as numbers or booleans, as mostly zeros, or as anything else."""

    DENSE = auto()
    SPARSE = auto()
    OTHER = auto()


class Table:
    """A data frame of any library that narwhals knows."""

    def __init__(self, native: Any) -> None:
        self.native, self._frame = native, nw.from_native(native, eager_only=True)
        self.names: list[Any] = self._frame.columns

    def kinds(self) -> list[Kind]:
        """The kind of each column."""
        dtypes = self._frame.schema.dtypes()
        plain = (own.is_float() or own.is_integer() or own == nw.Boolean for own in dtypes)
        return [Kind.DENSE if is_plain else Kind.OTHER for is_plain in plain]

    def select(self, positions: list[int]) -> Any:
        """Some columns, as a frame of the same library."""
        return self._frame[:, positions].to_native()

    def column(self, position: int) -> tuple[Any, list[Any]]:
        """One column of that library, and the levels that its dtype declares."""
        column = self._frame[:, position]
        if isinstance(column.dtype, nw.Enum):
            return column.to_native(), list(column.dtype.categories)
        declares = column.dtype == nw.Categorical and column.implementation.is_pyarrow()
        return column.to_native(), column.cat.get_categories().to_list() if declares else []

    def matrix(self, positions: list[int], kind: Kind) -> Any:
        """Some numeric columns of one kind, with NaN in empty cells. It may be no copy."""
        frame = self._frame if len(positions) == len(self.names) else self._frame[:, positions]
        # NumPy has no integer of 128 bits, which is also what unsigned and signed 64 bits share.
        if {*map(type, frame.schema.dtypes())} & {nw.Int128, nw.UInt128, nw.UInt64}:
            frame = frame.select(nw.all().cast(nw.Float64))
        matrix: NDArray[Any] = frame.to_numpy()
        return matrix.astype(np.float64) if matrix.dtype == object else matrix


class _PandasTable(Table):
    """narwhals knows no sparse columns, and takes ten times as long over a wide frame's dtypes."""

    def __init__(self, native: Any) -> None:
        self.native, self.names = native, list(native.columns)

    def kinds(self) -> list[Kind]:
        dtypes = self.native.dtypes.tolist()
        kind_of = {key: _kind_of(own) for key, own in {id(own): own for own in dtypes}.items()}
        return [kind_of[id(own)] for own in dtypes]

    def select(self, positions: list[int]) -> Any:
        return self.native.iloc[:, positions]

    def column(self, position: int) -> tuple[Any, list[Any]]:
        column = self.native.iloc[:, position]
        if hasattr(column.dtype, "fill_value"):
            column = column.sparse.to_dense()
        return column, list(getattr(column.dtype, "categories", ()))

    def matrix(self, positions: list[int], kind: Kind) -> Any:
        frame = self.native if len(positions) == len(self.names) else self.select(positions)
        if kind is Kind.SPARSE:
            return sparse.csc_array(frame.sparse.to_coo())
        dtypes = frame.dtypes.tolist()
        if all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return frame.to_numpy(np.result_type(*set(dtypes)))
        return frame.to_numpy(np.float64, na_value=np.nan)


def _kind_of(dtype: Any) -> Kind:
    if dtype.kind not in "biuf":
        return Kind.OTHER
    fill = getattr(dtype, "fill_value", None)
    return Kind.SPARSE if np.isscalar(fill) and fill == 0 else Kind.DENSE


def as_table(X: Any) -> Table | None:
    """X as a table, or None if it is not a data frame."""
    if hasattr(type(X), "collect") and hasattr(type(X), "columns"):
        raise ValueError("X is a lazy frame. Pass X.collect().")
    if hasattr(X, "__dask_graph__") and hasattr(X, "columns"):
        raise ValueError(
            "X is a lazy Dask frame. Pass X.compute() to collect it or, if it is all numbers and "
            "too large for that, X.to_dask_array(lengths=True)."
        )
    if is_pandas_dataframe(X):
        return _PandasTable(X)
    if (arrow := get_pyarrow()) and isinstance(X, arrow.RecordBatch):
        X = arrow.table(X)
    return Table(X) if is_into_dataframe(X) else None
