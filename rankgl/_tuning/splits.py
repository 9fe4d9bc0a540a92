"""Folds that keep some rows together: a cluster, or the copies of a row."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._input.labels import by_appearance
from .._support.types import Indices


def joined(first: Indices, second: Indices | None = None) -> Indices:
    """Labels from 0 up, in order of appearance, that part no rows which either labelling joins."""
    if second is not None:
        size = first.max() + second.max() + 2
        links = sparse.coo_array((np.ones(len(first)), (first, size - 1 - second)), (size, size))
        first = connected_components(links, directed=False)[1][first]
    return by_appearance(first)[0]


def split_labels(splitter: Any, labels: Indices) -> list[Any]:
    """The splits of the rows that follow from splitting their labels, which count from 0 up."""
    splits = splitter.split(np.empty((labels.max() + 1, 0)))
    return [tuple(np.flatnonzero(np.isin(labels, own)) for own in split) for split in splits]
