"""Folds that keep some rows together: a cluster, or the copies of a row."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.model_selection import ShuffleSplit
from sklearn.utils import check_random_state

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
    if isinstance(splitter, ShuffleSplit):
        splits = _shuffled(splitter, np.bincount(labels))
    else:
        splits = splitter.split(np.empty((labels.max() + 1, 0)))
    return [tuple(np.flatnonzero(np.isin(labels, own)) for own in split) for split in splits]


def _shuffled(splitter: ShuffleSplit, sizes: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Random labels to train and test on, with as nearly as can be the rows that it asks for."""
    train, test = next(splitter.split(np.empty((sizes.sum(), 0))))
    rng = check_random_state(splitter.random_state)
    for _ in range(splitter.get_n_splits()):
        order = rng.permutation(len(sizes))
        tested = _closest(sizes[order[:-1]], len(test))  # one label is always left to train on
        rest = order[tested:]
        if len(train) + len(test) < sizes.sum():
            rest = rest[: _closest(sizes[rest], len(train))]
        yield rest, order[:tested]


def _closest(sizes: Indices, rows: int) -> int:
    """How many of the first sizes come closest to adding up to so many rows. It is at least 1."""
    return int(np.abs(np.cumsum(sizes) - rows).argmin()) + 1
