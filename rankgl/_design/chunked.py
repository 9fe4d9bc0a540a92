"""A Dask array, left where it is. Dask schedules every product, and reduces it group by group.

Only Dask's classic arrays are used, and none of its reductions. Its ``array.query-planning`` mode
replaces both, with arrays that cannot take columns or be split into tasks.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dask
import numpy as np
from dask.array.blockwise import blockwise
from dask.array.core import Array, from_array
from dask.array.utils import meta_from_array
from dask.core import flatten
from dask.optimization import cull
from numpy.typing import NDArray

from .._support.blas import times
from .._support.shared_setting import SharedSetting
from .._support.types import Floats, Indices, Mask, Singles
from . import chunk_tasks as tasks
from .base import ColumnStats, Design, Norm, NotFiniteError, check_spreads, runs
from .filling import Filling
from .windows import Vectors

# A chunk is split, which copies it, if its products would have more entries than this (130 MB).
_TASK_ENTRIES = 2**24
# Gathered columns are kept, in X's own dtype, up to this many bytes or twice the latest request.
_CACHE_BYTES = 2**28
# Each read has a large fixed cost, so a scan brings this many entries at a time (64 MB).
_SCANNED_ENTRIES = 2**23
# A cluster advises scattering our vectors and weights, but they would then die with a worker.
_GRAPH_LIMIT = "distributed.admin.large-graph-warning-threshold"
_LARGE_GRAPHS = SharedSetting(lambda: dask.config.set({_GRAPH_LIMIT: "1TB"}))


class ChunkedDesign(Design):
    """X as a Dask array of NumPy chunks."""

    remote = True

    def __init__(self, X: Any) -> None:
        super().__init__(X.shape, X.dtype)
        self._edges = np.cumsum([0, *X.chunks[1]])  # of the chunks that a gather must read whole
        X = X.map_blocks(tasks.plain, meta=np.empty((0, 0), X.dtype))
        self._X = X.rechunk([tuple(filter(None, sizes)) for sizes in X.chunks], method="tasks")
        self._cache: dict[int, NDArray[Any]] = {}

    @property
    def entries(self) -> int:
        return self.n * self.p

    def gather(self, columns: Indices) -> Floats:
        cache, wanted = self._cache, columns.tolist()
        missing = np.array(sorted(set(wanted).difference(cache)), dtype=np.intp)
        if len(missing):
            (block,) = _compute(self._columns(missing))
            cache = cache | {j: block[:, k].copy() for k, j in enumerate(missing.tolist())}
            room = max(_CACHE_BYTES // block[:, 0].nbytes, 2 * len(wanted))
            self._cache = cache if len(cache) <= room else {j: cache[j] for j in wanted}
        gathered = np.empty((self.n, len(wanted)), order="F")
        for k, column in enumerate(wanted):
            gathered[:, k] = cache[column]
        return gathered

    def column_runs(self, count: int) -> Iterator[slice]:
        return runs(count, count)  # each gather reads whole chunks

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        return (columns[part] for part in self.column_runs(len(columns)))

    def scan(self, columns: Indices) -> Iterator[tuple[Indices, Floats]]:
        parts = (columns[part] for part in runs(len(columns), _SCANNED_ENTRIES // self.n))
        return ((part, self.gather(part)) for part in parts)

    def filled(self, filling: Filling) -> Design:
        places = from_array(np.arange(self.p), (self._X.chunks[1],), name=False)
        task, meta = partial(Filling.apply, filling), np.empty((0, 0))
        return ChunkedDesign(blockwise(task, "ij", self._X, "ij", places, "j", meta=meta))

    def leanings(self, first: Indices, second: Indices, columns: Indices) -> Indices:
        self.passes += 1
        one, other = self._X[first], self._X[second]
        wins = _summed((one > other).astype(np.int8) - (one < other))
        return np.asarray(_compute(wins)[0][columns], dtype=np.intp)

    def times(self, coef: Floats) -> Floats:
        active = np.flatnonzero(coef)
        if self._cache.keys() >= set(active.tolist()):
            return times(self.gather(active), coef[active])
        return np.asarray(_compute(_summed((self._columns(active) * coef[active]).T))[0])

    def dual_lengths(self, v: Floats, columns: Indices, norm: Norm) -> Floats:
        lengths = np.concatenate(self._by_groups(tasks.dual_lengths, v[:, None], columns, norm))
        return self._checked(lengths)

    def dual_norms(
        self, vectors: Vectors, columns: Indices, norm: Norm, report: Callable[[float], None]
    ) -> Floats:
        norms = self._by_groups(tasks.dual_norms, vectors[:, :], columns, norm)
        return self._checked(np.max(norms, axis=0))

    def product_lengths(self, vectors: Singles, columns: Indices, alone: Norm) -> Floats:
        lengths = self._by_groups(tasks.product_lengths, vectors, columns, alone)
        return self._checked(np.concatenate(lengths))

    def stats(self, weights: Floats | None) -> ColumnStats:
        weights = np.ones(self.n) if weights is None else weights / weights.max()
        by_chunk = self._by_chunks(tasks.stats, weights[:, None], 5, int(weights.argmax()))
        shares = np.add.reduceat(weights, np.cumsum([0, *self._X.chunks[0][:-1]])) / weights.sum()
        layout = {"concatenate": True, "adjust_chunks": {"k": 4}, "meta": np.empty((0, 0))}
        pooled = blockwise(tasks.pooled_stats, "kj", by_chunk, "ikj", shares=shares, **layout)
        stats = ColumnStats(*self._checked(_compute(pooled)[0]))
        check_spreads(stats.deviations)
        return stats

    def _finite_columns(self) -> Mask:
        (finite,) = _compute(_summed(self._X).map_blocks(np.isfinite, meta=np.empty(0, bool)))
        return np.asarray(finite)

    def _columns(self, columns: Indices) -> Any:
        """Some increasing columns as a Dask array, counting the chunks that they lie in as read."""
        touched = np.unique(np.searchsorted(self._edges, columns, side="right")) - 1
        self.passes += float(np.diff(self._edges)[touched].sum() / self.p)
        taken = self._X[:, columns]
        graph, _ = cull(taken.__dask_graph__(), taken.__dask_keys__())  # not every scheduler does
        return Array(graph, taken.name, taken.chunks, meta=np.empty((0, 0), taken.dtype))

    def _by_chunks(self, task: Callable[..., Floats], rows: Any, count: int, pivot: int) -> Any:
        """One pass: ``task(chunk, its rows, origin)``, stacked as (row chunks, count, columns)."""
        self.passes += 1
        parts = (
            part for width in self._X.chunks[1] for part in runs(width, _TASK_ENTRIES // count)
        )
        X = self._X.rechunk({1: tuple(part.stop - part.start for part in parts)}, method="tasks")
        vectors = from_array(rows, (X.chunks[0], -1), name=False)
        origin = (X[pivot], "j") if X.numblocks[0] > 1 else (None, None)
        layout = {"adjust_chunks": {"i": 1, "k": count}, "meta": np.empty((0, 0, 0))}
        return blockwise(task, "ikj", X, "ij", vectors, "ik", *origin, **layout)

    def _by_groups(
        self, task: Callable[..., Any], vectors: Any, columns: Indices, norm: Norm
    ) -> tuple[Any, ...]:
        """``task(V'X, norm)`` on each run of whole groups, wherever in X their columns lie."""
        pivot = int(np.abs(vectors[:, 0]).argmax())
        products = self._by_chunks(tasks.products, vectors, vectors.shape[1], pivot)
        products = products[0] if len(products) == 1 else _summed(products)
        if len(columns) < self.p:  # the reduction sees only these
            self.check_finite()
        if not np.array_equal(columns, np.arange(self.p)):
            products = products[:, columns]
        # A group that crosses an edge is a run by itself, so that only its products change workers.
        edges = np.cumsum(products.chunks[1])
        before = norm.starts[np.searchsorted(norm.starts, edges, side="right") - 1]
        parts = [part for part, _ in norm.split(np.r_[before, edges])]
        widths = tuple(int(part.starts[-1]) for part in parts)
        blocks = products.rechunk((-1, widths), method="tasks").to_delayed(optimize_graph=False)[0]
        lazy = dask.delayed(task, pure=False)
        return _compute(
            *(
                lazy(block, dask.delayed(part, traverse=False))
                for block, part in zip(blocks, parts, strict=True)
            )
        )

    def _checked(self, result: Floats) -> Floats:
        """A result that is free of the tasks' mark for a NaN or an infinity in X."""
        if np.isnan(result).any():
            self.check_finite()
            raise NotFiniteError("X is so large that its sums overflow. Rescale it.")
        self._known_finite = True
        return result


def as_classic(X: Any) -> Any:
    """Any Dask array as a classic one of known shape."""
    if not isinstance(X, Array):
        X = X.optimize()
        name = next(flatten(X.__dask_keys__()))[0]
        X = Array(X.__dask_graph__(), name, X.chunks, meta=meta_from_array(X))
    return X.copy().compute_chunk_sizes() if X.ndim == 2 and np.isnan(X.shape).any() else X


def _summed(array: Any) -> Any:
    """The sum over the first axis, a few chunks at a time."""
    while True:
        chunks = (1,) * array.numblocks[0], *array.chunks[1:]
        array = array.map_blocks(tasks.sums, chunks=chunks, meta=np.empty((0,) * array.ndim))
        if len(array) == 1:
            return array[0]
        array = array.rechunk({0: 4}, method="tasks")


def _compute(*collections: Any) -> tuple[Any, ...]:
    # The limit is absent until ``distributed`` is loaded, and restoring it then would delete what
    # loading that package adds.
    with _LARGE_GRAPHS.changed_if(dask.config.get(_GRAPH_LIMIT, None) is not None):
        # Fusing tasks would give a key of X different meanings in successive graphs, which a
        # distributed scheduler that still remembers the last one can confuse.
        return tuple(dask.compute(*collections, optimize_graph=False))
