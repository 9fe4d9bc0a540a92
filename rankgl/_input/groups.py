"""Every spelling of ``groups``, turned into one partition of the columns."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .columns import Columns, Partition

Groups: TypeAlias = int | Iterable[Any] | Mapping[Any, Any] | Callable[[str], Hashable] | None


def partition(groups: Groups, columns: Columns) -> Partition:
    """The partition that ``groups`` spells. A factor's columns always stay together."""
    variables = columns.variables()
    if groups is None:
        return variables
    named = columns.variable_names is not None
    grouped = _partition_variables(groups, variables.labels, named=named)
    return Partition(grouped.group_of[variables.group_of], grouped.labels)


def _partition_variables(groups: Groups, names: NDArray[Any], *, named: bool) -> Partition:
    count = len(names)
    if isinstance(groups, Integral) and not isinstance(groups, bool):
        return _from_run_length(int(groups), count)
    if isinstance(groups, Mapping):
        return _from_members(groups, names, named=named, rest_alone=True)
    if callable(groups):
        if not named:
            raise ValueError(
                "groups is a function of the column name, but X has no column names. Pass a data "
                "frame; in a pipeline, call set_output(transform='pandas')."
            )
        return _from_labels([groups(name) for name in names.tolist()], count)
    unordered_or_single = isinstance(groups, str | bytes | Set) or getattr(groups, "ndim", 1) == 0
    if unordered_or_single or not isinstance(groups, Iterable):
        raise ValueError(
            "groups must be one label per column, a group size, a list of index lists, a dict "
            f"from name to columns, or a function of the column name; got {groups!r}."
        )
    entries: Any = np.asarray(groups) if hasattr(groups, "__array__") else list(groups)
    if _lists_members(entries, count):
        return _from_members(dict(enumerate(entries)), names, named=named, rest_alone=False)
    return _from_labels(entries, count)


def _lists_members(entries: Sequence[Any], count: int) -> bool:
    """Whether the entries are collections of columns. One tuple per column is a label."""
    if not len(entries):
        return False
    if isinstance(entries[0], tuple):
        return len(entries) != count
    return isinstance(entries[0], list | range | set | np.ndarray)


def _from_run_length(size: int, count: int) -> Partition:
    if size < 1:
        raise ValueError(f"groups, as a group size, must be 1 or more; got {size}.")
    return Partition(np.arange(count) // size, np.arange(-(-count // size)))


def _from_labels(labels: Any, count: int) -> Partition:
    if len(labels) != count:
        raise ValueError(
            f"groups has {len(labels)} labels, but X has {count} columns. Give one for each."
        )
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "biuU":
        distinct, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
        appearance = first.argsort()
        number = np.empty_like(appearance)
        number[appearance] = np.arange(len(distinct))
        return Partition(number[inverse], distinct[appearance])
    numbers: dict[Hashable, int] = {}
    group_of = np.empty(count, dtype=np.intp)
    for column, label in enumerate(labels):
        if not _is_label(label):
            raise ValueError(
                f"groups has {label!r} for column {column}. Give every column a hashable label."
            )
        group_of[column] = numbers.setdefault(label, len(numbers))
    return Partition(group_of, _label_array(list(numbers)))


def _is_label(label: Any) -> bool:
    """Whether this is hashable and not a missing value, which equals nothing."""
    try:
        hash(label)
        return label is not None and bool(label == label)
    except TypeError:
        return False


def _from_members(
    members: Mapping[Any, Any], names: NDArray[Any], *, named: bool, rest_alone: bool
) -> Partition:
    labels = list(members)
    index_of = {name: index for index, name in enumerate(names.tolist())} if named else {}
    group_of = np.full(len(names), -1, dtype=np.intp)
    for number, (label, listed) in enumerate(members.items()):
        if isinstance(listed, str) or not isinstance(listed, Iterable):
            listed = [listed]
        indices = [_column_index(member, label, index_of, len(names)) for member in listed]
        if not indices:
            raise ValueError(f"groups gives no column to group {label!r}. Remove that group.")
        for index in indices:
            if group_of[index] >= 0:
                raise ValueError(
                    f"groups lists column {index} twice, in {labels[group_of[index]]!r} and in "
                    f"{label!r}. Groups must not overlap: list each column once."
                )
            group_of[index] = number
    rest = np.flatnonzero(group_of < 0)
    if len(rest) and not rest_alone:
        raise ValueError(
            f"groups leaves out column {rest[0]}. List every column, or use a dict, whose "
            "unlisted columns stand alone."
        )
    alone = names[rest].tolist()
    if not named and any(isinstance(label, Integral) for label in labels):
        alone = [f"x{index}" for index in alone]  # an index would read as one of the labels
    for label in alone:
        if label in members:
            raise ValueError(
                f"groups has a group {label!r}, which is also the name of a column that stands "
                "alone. Rename the group, or put that column in it."
            )
    group_of[rest] = len(labels) + np.arange(len(rest))
    return Partition(group_of, _label_array(labels + alone))


def _column_index(member: Any, label: Hashable, index_of: Mapping[Any, int], count: int) -> int:
    if isinstance(member, Integral) and not isinstance(member, bool):
        if 0 <= int(member) < count:
            return int(member)
    elif isinstance(member, str) and member in index_of:
        return index_of[member]
    raise ValueError(
        f"groups lists {member!r} in group {label!r}, which is not a column of X. "
        f"Use indices from 0 to {count - 1}{', or column names' if index_of else ''}."
    )


def _label_array(labels: list[Any]) -> NDArray[Any]:
    """The labels, unchanged: NumPy would turn mixed ones into strings and tuples into rows."""
    if all(isinstance(label, int | np.integer) and abs(int(label)) < 2**63 for label in labels):
        return np.array(labels)
    return np.fromiter(labels, dtype=object, count=len(labels))
