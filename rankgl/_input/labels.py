"""Labels as users give them: one for each column or row, or those of some groups."""

import reprlib
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from .._support.notices import listed
from .._support.types import Indices, Mask
from .columns import Partition, label_array


def by_appearance(values: NDArray[Any]) -> tuple[Indices, Indices]:
    """Codes from 0 up for the values, in order of appearance, and where each first appears."""
    _, firsts, inverse = np.unique(values, return_index=True, return_inverse=True)
    return firsts.argsort().argsort()[inverse], np.sort(firsts)


def as_labels(labels: Any) -> Any:
    """An array or a list, in which a null or a masked entry is None."""
    if hasattr(labels, "to_pylist"):  # NumPy reads a dictionary's null as its last label
        return labels.to_pylist()
    if np.ma.is_masked(labels):
        return labels.tolist()
    return np.asarray(labels) if hasattr(labels, "__array__") else list(labels)


def from_labels(labels: Any, count: int, name: str = "groups", per: str = "column") -> Partition:
    """The partition in which equal labels go together, numbered in order of appearance."""
    if len(labels) != count:
        raise ValueError(
            f"{name} has {len(labels)} labels, but X has {count} {per}s. Give one for each."
        )
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "biuU":
        codes, firsts = by_appearance(labels)
        return Partition(codes, labels[firsts])
    numbers: dict[Hashable, int] = {}
    group_of = np.empty(count, dtype=np.intp)
    for position, label in enumerate(labels):
        if not is_label(label):
            raise ValueError(
                f"{name} has {label!r} for {per} {position}. Give every {per} a hashable label."
            )
        group_of[position] = numbers.setdefault(label, len(numbers))
    return Partition(group_of, label_array(list(numbers)))


def is_label(label: Any) -> bool:
    """Whether this is hashable and not a missing value, which equals nothing."""
    try:
        hash(label)
        return label is not None and bool(label == label)
    except TypeError:
        return False


def is_collection(entry: Any) -> bool:
    """Whether this has members. A string has none."""
    return isinstance(entry, Iterable) and not isinstance(entry, str)


def cluster_codes(clusters: Any, n: int, name: str = "clusters") -> Indices:
    """A number from 0 up for each row's label."""
    if not is_collection(clusters) or isinstance(clusters, Set | Mapping):
        raise ValueError(
            f"{name} must be one label for each row, such as frame['site']; got "
            f"{reprlib.repr(clusters)}."
        )
    labels = as_labels(clusters)
    if getattr(labels, "ndim", 1) != 1:
        raise ValueError(f"{name} has shape {labels.shape}. Give one label for each row.")
    return from_labels(labels, n, name, "row").group_of


def cluster_columns(clusters: Any, n: int) -> list[Any]:
    """The one or two kinds of label in ``clusters``: a table's columns, or a list of vectors."""
    if isinstance(clusters, list | tuple) and 0 < len(clusters) < min(n, 10):
        columns = list(clusters) if all(map(is_collection, clusters)) else [clusters]
    elif len(getattr(clusters, "shape", ())) == 2:
        frame = nw.from_native(clusters, eager_only=True, pass_through=True)
        is_frame = isinstance(frame, nw.DataFrame)
        columns = [own.to_native() for own in frame.iter_columns()] if is_frame else list(frame.T)
    else:
        columns = [clusters]
    if not 1 <= len(columns) <= 2:
        raise ValueError(
            f"clusters has {len(columns)} columns. Give one label for each row, or two columns of "
            "labels for two-way clustering."
        )
    return columns


def control_labels(controls: Any) -> Sequence[Any]:
    """The labels in ``controls``, where one may stand by itself."""
    if len(getattr(controls, "shape", ())) > 1:
        raise ValueError("controls must list labels of groups. Put the columns themselves in X.")
    if controls is None or isinstance(controls, tuple):
        return controls or ()
    return list(controls) if is_collection(controls) else [controls]


def control_mask(controls: Sequence[Any], groups: Partition) -> Mask:
    """Which groups these labels name. A tuple may be one label."""
    mask = np.zeros(len(groups.labels), dtype=bool)
    if not controls:
        return mask
    labels = groups.labels.tolist()
    position_of = {label: position for position, label in enumerate(labels)}
    if isinstance(controls, tuple) and controls in labels:
        controls = [controls]
    for label in controls:
        label = label.item() if isinstance(label, np.generic) else label
        if isinstance(label, bool) or not is_label(label) or label not in position_of:
            raise ValueError(
                f"controls has {label!r}, which is not the label of a group. The labels are "
                f"{listed(labels, 10)}. The controls must be columns of X, and are named by label."
            )
        mask[position_of[label]] = True
    if mask.all():
        raise ValueError("controls names every group, which leaves nothing to test.")
    return mask
