"""Every spelling of ``groups``, turned into one partition of the columns or of their copies."""

import reprlib
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set, ValuesView
from itertools import chain
from numbers import Integral
from typing import Any, NoReturn, TypeAlias

import numpy as np

from .._support.notices import listed
from .._support.types import Indices
from .columns import Columns, Partition, label_array
from .labels import as_labels, from_labels, is_collection, is_label

_ABSENT_SHOWN = 50

Groups: TypeAlias = int | Iterable[Any] | Mapping[Any, Any] | Callable[[str], Hashable] | None


def partition(groups: Groups, columns: Columns) -> Partition:
    """The partition that ``groups`` spells. A factor's columns always stay together."""
    variables = columns.variables()
    if groups is None:
        return variables
    grouped = _partition_variables(groups, columns)
    return Partition(grouped.group_of[variables.group_of], grouped.labels)


def overlapping(groups: Any, columns: Columns) -> Partition:
    """Groups that may share columns, as a partition of their copies, group after group."""
    if not isinstance(groups, Mapping):
        listing = isinstance(groups, Sequence | ValuesView) or getattr(groups, "ndim", 0) > 0
        if not listing or not all(map(is_collection, groups)) or not len(groups):
            raise ValueError(
                "groups must be a list of index lists, or a dict from name to columns; got "
                f"{reprlib.repr(groups)}. For one label per column, use GroupLasso."
            )
        groups = _by_label(groups)
    lists = [sorted(set(own)) for own in _member_indices(groups, columns)]
    rest = np.setdiff1d(np.arange(columns.variable_count), list(chain.from_iterable(lists)))
    labels = label_array([*groups, *_labels_alone(groups, rest, columns)])
    members = np.array([*chain.from_iterable(lists), *rest], dtype=np.intp)
    owners = np.repeat(np.arange(len(labels)), [*map(len, lists), *[1] * len(rest)])
    widths = columns.variables().sizes  # a factor brings all its levels
    ends, own = np.cumsum(widths)[members], widths[members]
    sources = np.arange(own.sum()) + np.repeat(ends - np.cumsum(own), own)
    return Partition(np.repeat(owners, own), labels, sources)


def _partition_variables(groups: Groups, columns: Columns) -> Partition:
    count = columns.variable_count
    if isinstance(groups, Integral) and not isinstance(groups, bool):
        return _from_run_length(int(groups), count)
    if isinstance(groups, Mapping):
        return _from_members(groups, columns, rest_alone=True)
    if callable(groups):
        if columns.labels is None:
            raise ValueError(
                "groups is a function of the column name, but X has no column names. Pass a data "
                "frame; in a pipeline, call set_output(transform='pandas')."
            )
        return from_labels([groups(str(name)) for name in columns.labels], count)
    unordered_or_single = isinstance(groups, str | bytes | Set) or getattr(groups, "ndim", 1) == 0
    if unordered_or_single or not isinstance(groups, Iterable):
        raise ValueError(
            "groups must be one label per column, a group size, a list of index lists, a dict "
            f"from name to columns, or a function of the column name; got {groups!r}."
        )
    entries = as_labels(groups)
    if _lists_members(entries, count):
        is_series = hasattr(groups, "iloc")
        members = _by_label(groups if is_series else entries)
        return _from_members(members, columns, rest_alone=is_series)
    if hasattr(groups, "iloc") and columns.variable_names:
        entries = entries[_order_by_name(groups.index, columns.variable_names)]  # type: ignore[attr-defined]
    return from_labels(entries, count)


def _by_label(lists: Any) -> dict[Any, Any]:
    """Lists of columns by their index in a pandas Series, or else by their position."""
    if not hasattr(lists, "iloc") or lists.ndim != 1:
        return dict(enumerate(lists))
    if not lists.index.is_unique:
        repeated = lists.index[lists.index.duplicated()].tolist()[0]
        raise ValueError(f"groups has two sets named {repeated!r}. Rename one, or join them.")
    return dict(zip(lists.index.tolist(), lists, strict=True))


def _order_by_name(index: Any, names: list[str]) -> list[int] | slice:
    """Where a Series has each column's label. It goes by position if its index is not of names."""
    position_of = {str(key): position for position, key in enumerate(index)}
    absent = [name for name in names if name not in position_of]
    if len(absent) == len(names) or (absent and list(index) == list(range(len(index)))):
        return slice(None)
    if absent or len(position_of) < len(index):
        fault = f"has no entry for {listed(absent)}" if absent else "repeats a name"
        raise ValueError(
            f"groups is indexed by column name, but {fault}. Give one label for each column."
        )
    return [position_of[name] for name in names]


def _lists_members(entries: Sequence[Any], count: int) -> bool:
    """Whether the entries are collections of columns. One tuple per column is a label."""
    if not len(entries):
        return False
    if isinstance(entries[0], tuple):
        return len(entries) != count
    first = entries[0]
    return isinstance(first, range) or (is_collection(first) and not is_label(first))


def _from_run_length(size: int, count: int) -> Partition:
    if size < 1:
        raise ValueError(f"groups, as a group size, must be 1 or more; got {size}.")
    return Partition(np.arange(count) // size, np.arange(-(-count // size)))


def _from_members(members: Mapping[Any, Any], columns: Columns, *, rest_alone: bool) -> Partition:
    labels, group_of = list(members), np.full(columns.variable_count, -1, dtype=np.intp)
    for number, indices in enumerate(_member_indices(members, columns)):
        for index in indices:
            if group_of[index] >= 0:
                raise ValueError(
                    f"groups lists column {index} twice, in {labels[group_of[index]]!r} and in "
                    f"{labels[number]!r}. List each column once. Groups that overlap can be "
                    "fitted with rankgl.penalties.OverlappingGroupLasso, but not tested."
                )
            group_of[index] = number
    rest = np.flatnonzero(group_of < 0)
    if len(rest) and not rest_alone:
        raise ValueError(
            f"groups leaves out column {rest[0]}. List every column, or use a dict, whose "
            "unlisted columns stand alone."
        )
    group_of[rest] = len(labels) + np.arange(len(rest))
    return Partition(group_of, label_array(labels + _labels_alone(members, rest, columns)))


def _member_indices(members: Mapping[Any, Any], columns: Columns) -> list[list[int]]:
    """The positions of the variables that each group lists."""
    lists = [list(own) if is_collection(own) else [own] for own in members.values()]
    index_of = columns.positions(chain.from_iterable(lists))
    for label, own in zip(members, lists, strict=True):
        if not own:
            raise ValueError(f"groups gives no column to group {label!r}. Remove that group.")
    absent = [
        (label, member)
        for label, own in zip(members, lists, strict=True)
        for member in own
        if isinstance(member, bool)
        or not isinstance(member, str | Integral)
        or member not in index_of
    ]
    if absent:
        _refuse_absent(absent, columns)
    return [[index_of[member] for member in own] for own in lists]


def _labels_alone(members: Mapping[Any, Any], rest: Indices, columns: Columns) -> list[Hashable]:
    """The labels of the variables that are in no group."""
    alone: list[Hashable] = columns.variables().labels[rest].tolist()
    if any(isinstance(label, Integral) for label in members):  # a number would read as one of them
        alone = [name if isinstance(name, str) else f"x{name}" for name in alone]
    for label in alone:
        if label in members:
            raise ValueError(
                f"groups has a group {label!r}, which is also the name of a column that stands "
                "alone. Rename the group, or put that column in it."
            )
    return alone


def _refuse_absent(absent: list[tuple[Hashable, Any]], columns: Columns) -> NoReturn:
    """Raise on the members that are no columns, each of which comes with its group's label."""
    plain = [member.item() if isinstance(member, np.generic) else member for _, member in absent]
    distinct = list({repr(member): member for member in plain}.values())
    message = f"groups lists {plain[0]!r} in group {absent[0][0]!r}, which is not a column of X."
    if len(distinct) > 1:
        message += f" In all, X lacks {len(distinct):,}: {listed(distinct, _ABSENT_SHOWN)}."
    indices = f"indices from 0 to {columns.variable_count - 1}"
    if not columns.labels:
        raise ValueError(f"{message} Use {indices}.")
    if any(isinstance(label, int) for label in columns.labels):
        message += " X has integer names, so use column names."
    else:
        message += f" Use {indices}, or column names."
    message += (
        " To drop what X lacks from a dict of sets: {name: kept for name, own in sets.items() if "
        "(kept := [str(m) for m in own if str(m) in header])}, with "
        "header = set(map(str, X.columns))"
    )
    raise ValueError(message + ".")
