"""A design whose columns are those of another, some of them several times. Nothing is copied."""

from collections.abc import Callable, Iterator

import numpy as np

from .._support.types import Floats, Indices, Mask, Singles
from .base import ColumnStats, Design, Norm
from .windows import Vectors


class RepeatedDesign(Design):
    """Column j is the ``original`` design's column ``sources[j]``. Passes are over the original."""

    def __init__(self, original: Design, sources: Indices) -> None:
        self.original, self.sources = original, sources
        self.n, self.p = original.n, len(sources)
        self.remote, self.streams = original.remote, original.streams

    def portable(self) -> bool:
        return self.original.portable()

    @property
    def passes(self) -> float:
        """The original's count."""
        return self.original.passes

    @passes.setter
    def passes(self, count: float) -> None:
        self.original.passes = count

    @property
    def entries(self) -> int:
        return self.original.entries

    def merged(self, coef: Floats) -> Floats:
        """The original's coefficients that give the same fitted values."""
        return np.asarray(np.bincount(self.sources, coef, self.original.p), dtype=np.float64)

    def gather(self, columns: Indices) -> Floats:
        return self.original.gather(self.sources[columns])

    def times(self, coef: Floats) -> Floats:
        return self.original.times(self.merged(coef))

    def dual_lengths(self, v: Floats, columns: Indices, norm: Norm) -> Floats:
        return self.original.dual_lengths(v, self._checked_sources(columns), norm)

    def dual_norms(
        self, vectors: Vectors, columns: Indices, norm: Norm, report: Callable[[float], None]
    ) -> Floats:
        return self.original.dual_norms(vectors, self._checked_sources(columns), norm, report)

    def product_lengths(self, vectors: Singles, columns: Indices, alone: Norm) -> Floats:
        return self.original.product_lengths(vectors, self._checked_sources(columns), alone)

    def stats(self, weights: Floats | None) -> ColumnStats:
        return ColumnStats(*(own[self.sources] for own in self.original.stats(weights)))

    def unrepeated(self) -> Design:
        return self.original

    def counted_apart(self) -> Design:
        return RepeatedDesign(self.original.counted_apart(), self.sources)

    def check_finite(self) -> None:
        self.original.check_finite()

    def column_runs(self, count: int) -> Iterator[slice]:
        return self.original.column_runs(count)

    def column_blocks(self, columns: Indices) -> Iterator[Indices]:
        return self.original.column_blocks(columns)

    def _finite_columns(self) -> Mask:
        return self.original._finite_columns()[self.sources]

    def _checked_sources(self, columns: Indices) -> Indices:
        """The original takes as many columns as it has for all of them, which these may not be."""
        if len(columns) < self.p:
            self.check_finite()
        return self.sources[columns]
