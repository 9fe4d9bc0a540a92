"""X on a bounded number of its rows, read a block of columns at a time."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from .._design import Design
from .._design.base import BLOCK_ENTRIES, runs
from .._objective.norm import singly
from .._objective.rows import Rows
from .._support.types import Floats, Indices
from .cells import CUTOFF, Cells, scaled

# Each read of a remote X has a large fixed cost, so it takes more entries: 64 MB.
_REMOTE_ENTRIES = 2**23
# Among more columns than this, those that a sparse X shows to be mostly 0 are not scaled.
_FEW = 1000


class Sample:
    """The ``allowed`` columns on some rows, with the scales of those that can be far out."""

    def __init__(self, design: Design, rows: Rows, allowed: Indices) -> None:
        self.design, self.rows, self.allowed = design, rows, allowed
        self._medians, self.spreads = np.zeros(design.p), np.zeros(design.p)
        filled = (
            allowed if len(allowed) <= _FEW else np.intersect1d(allowed, design.filled_columns())
        )
        for part in self._runs(filled):
            cells = _, measured, medians, spreads = scaled(self._gather(part))
            measured |= cells.outlying.any(axis=0)
            self._medians[part], self.spreads[part] = medians, spreads * measured
        self.measured = np.flatnonzero(self.spreads)

    def cells(self, columns: Indices) -> Cells:
        """Those of a few columns."""
        return scaled(
            np.hstack([np.empty((self.rows.n, 0)), *map(self._gather, self._runs(columns))])
        )

    def leaders(self, vectors: Floats, count: int) -> Indices:
        """For each centred vector, the columns most correlated with it, after imputing outliers."""
        if len(self.allowed) <= 2 * count:
            return self.allowed
        merits = np.full((vectors.shape[1], self.design.p), -1.0)
        for part in self._runs(self.measured):
            block = self._gather(part)
            block -= self._medians[part]
            block[np.abs(block) > CUTOFF * self.spreads[part]] = 0
            block /= self.spreads[part]
            lengths = np.sqrt(np.einsum("ij,ij->j", block, block))
            merits[:, part] = np.abs(blas.dgemm(1.0, vectors, block, trans_a=True)) / lengths
        if len(coarse := np.setdiff1d(self.allowed, self.measured)):
            merits[:, coarse] = self._plain_merits(vectors, coarse)
        return np.unique(np.argpartition(merits, -count, axis=1)[:, -count:])

    def _plain_merits(self, vectors: Floats, columns: Indices) -> Floats:
        """The same for dummies and counts, which are read as they are stored."""
        rows, lifted = self.rows, np.ascontiguousarray(self.rows.lift(vectors).T)
        lengths = self.design.stats(rows.lift(rows.masses)).deviations[columns] * np.sqrt(rows.n)
        alone = singly(len(columns))
        products = np.array([self.design.dual_lengths(v, columns, alone) for v in lifted])
        merits: Floats = products / np.where(lengths > 0, lengths, np.inf)
        return merits

    def _runs(self, columns: Indices) -> Iterator[Indices]:
        entries = _REMOTE_ENTRIES if self.design.remote else BLOCK_ENTRIES
        return (columns[part] for part in runs(len(columns), entries // self.design.n))

    def _gather(self, columns: Indices) -> Floats:
        return self.rows.select(self.design.gather(columns))
