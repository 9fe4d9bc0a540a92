"""pandas, polars and pyarrow tables behind a few operations, none of which imports them first.

Numeric columns are taken in bulk, since a wide table has too many to visit one by one.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


class Kind(Enum):
    """How a column is stored: as numbers or booleans, as mostly zeros, or as anything else."""

    DENSE = auto()
    SPARSE = auto()
    OTHER = auto()


class Table(ABC):
    """A data frame of any library."""

    def __init__(self, native: Any, names: Iterable[Any]) -> None:
        self.native, self.names = native, list(names)

    def kinds(self) -> list[Kind]:
        """The kind of each column."""
        dtypes = list(self._dtypes())
        keys = list(map(self._key, dtypes))
        examples = dict(zip(keys, dtypes, strict=True))
        kind_of = {key: self._kind(dtype) for key, dtype in examples.items()}
        return [kind_of[key] for key in keys]

    def matrix(self, positions: list[int]) -> NDArray[Any]:
        """Some ``DENSE`` columns, with NaN in empty cells. It may be the frame's own memory."""
        matrix = self._matrix(self._part(positions))
        return matrix.astype(np.float64) if matrix.dtype == object else matrix

    def sparse_matrix(self, positions: list[int]) -> Any:
        """Some ``SPARSE`` columns, in compressed columns."""
        arrays = [column.array for _, column in self._part(positions).items()]
        values = np.concatenate([array.sp_values for array in arrays])
        rows = np.concatenate([array.sp_index.to_int_index().indices for array in arrays])
        starts = np.cumsum([0, *(len(array.sp_values) for array in arrays)])
        return sparse.csc_array((values, rows, starts), shape=(len(self.native), len(arrays)))

    def _part(self, positions: list[int]) -> Any:
        return self.native if len(positions) == len(self.names) else self.select(positions)

    def _dtypes(self) -> Iterable[Any]:
        return list(self.native.dtypes)

    def _key(self, dtype: Any) -> Hashable:
        """What dtypes of one kind may share. Their own hashes are slow."""
        return id(dtype)

    @abstractmethod
    def select(self, positions: list[int]) -> Any:
        """Some columns, as a frame of the same library."""

    @abstractmethod
    def column(self, position: int) -> tuple[Any, list[Any]]:
        """One column, and the levels that its dtype declares."""

    @abstractmethod
    def _kind(self, dtype: Any) -> Kind: ...

    @abstractmethod
    def _matrix(self, frame: Any) -> NDArray[Any]: ...


class _Pandas(Table):
    def select(self, positions: list[int]) -> Any:
        return self.native.iloc[:, positions]

    def column(self, position: int) -> tuple[Any, list[Any]]:
        column = self.native.iloc[:, position]
        if hasattr(column.dtype, "fill_value"):
            column = column.sparse.to_dense()
        return column, list(getattr(column.dtype, "categories", ()))

    def _kind(self, dtype: Any) -> Kind:
        if dtype.kind not in "biuf":
            return Kind.OTHER
        fill = getattr(dtype, "fill_value", None)
        return Kind.SPARSE if np.isscalar(fill) and fill == 0 else Kind.DENSE

    def _matrix(self, frame: Any) -> NDArray[Any]:
        dtypes = frame.dtypes.tolist()
        if all(isinstance(dtype, np.dtype) for dtype in dtypes):
            return np.asarray(frame.to_numpy(np.result_type(*set(dtypes))))
        return np.asarray(frame.to_numpy(np.float64, na_value=np.nan))


class _Polars(Table):
    def select(self, positions: list[int]) -> Any:
        return self.native[:, positions]

    def column(self, position: int) -> tuple[Any, list[Any]]:
        column = self.native.to_series(position)
        is_enum = type(column.dtype).__name__ == "Enum"
        return column, list(column.dtype.categories) if is_enum else []

    def _kind(self, dtype: Any) -> Kind:
        plain = dtype.is_float() or dtype.is_integer() or type(dtype).__name__ == "Boolean"
        return Kind.DENSE if plain else Kind.OTHER

    def _matrix(self, frame: Any) -> NDArray[Any]:
        import polars as pl

        # NumPy has no integer of 128 bits, which is also what unsigned and signed 64 bits share.
        wide = {type(dtype).__name__ for dtype in frame.dtypes} & {"Int128", "UInt128", "UInt64"}
        return np.asarray((frame.cast(pl.Float64) if wide else frame).to_numpy())


class _Arrow(Table):
    def select(self, positions: list[int]) -> Any:
        return self.native.select(positions)

    def column(self, position: int) -> tuple[Any, list[Any]]:
        import pyarrow as pa

        column = self.native.column(position)
        if not isinstance(column, pa.ChunkedArray):  # that of a record batch
            column = pa.chunked_array([column])
        chunks = column.chunks if pa.types.is_dictionary(column.type) else []
        return column, [level for chunk in chunks for level in chunk.dictionary.to_pylist()]

    def _dtypes(self) -> Iterable[Any]:
        return list(self.native.schema.types)

    def _key(self, dtype: Any) -> Hashable:
        return int(dtype.id)

    def _kind(self, dtype: Any) -> Kind:
        from pyarrow import types

        plain = types.is_floating(dtype) or types.is_integer(dtype) or types.is_boolean(dtype)
        return Kind.DENSE if plain else Kind.OTHER

    def _matrix(self, frame: Any) -> NDArray[Any]:
        return np.array([column.to_numpy(zero_copy_only=False) for column in frame.columns]).T


def as_table(X: Any) -> Table | None:
    """X as a table, or None if it is not a data frame."""
    if hasattr(type(X), "collect") and hasattr(type(X), "columns"):
        raise ValueError("X is a lazy frame. Pass X.collect().")
    if hasattr(X, "__dask_graph__") and hasattr(X, "columns"):
        raise ValueError(
            "X is a lazy Dask frame. Pass X.compute() to collect it or, if it is all numbers and "
            "too large for that, X.to_dask_array(lengths=True)."
        )
    # The class is asked, since a pandas frame also has its columns as attributes.
    if hasattr(type(X), "column_names") and hasattr(type(X), "schema"):
        return _Arrow(X, X.column_names)
    if hasattr(X, "to_numpy") and hasattr(X, "columns") and hasattr(X, "dtypes"):
        return _Pandas(X, X.columns) if hasattr(X, "iloc") else _Polars(X, X.columns)
    return None
