"""A very tall table: the search sees a sample of its rows, and the last fit sees all of them.

That fit never holds the columns. It reads each block as a table of its variables' states, as in
Wood, Li, Shaddick and Augustin (2017), so a pass costs the same however many columns a block has.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._design.base import ColumnStats
from .._design.local import LocalDesign
from .._inference.sandwich import centred_gram
from .._objective.norm import starts_of
from .._support.arguments import fixed_rng
from .._support.blas import symmetric, times
from .._support.types import Floats, Indices, Mask
from ._tables import add_values
from .axes import Variable
from .blocks import Block, totals

# The sample has about so many rows, and so many more as give each state this many.
_ROWS, _PER_STATE = 20_000, 30


class Sample(NamedTuple):
    """Some rows, how many each stands for, and the factors whose levels are too many for it."""

    rows: Indices
    copies: Floats
    left_out: list[Variable]


def sample_of(variables: Sequence[Variable], n: int) -> Sample | None:
    """None if it would hold over half of the rows. It depends on X alone, so it biases no fit."""
    large = [variable for variable in variables if variable.has_many_levels]
    # Random effects are best found together with the other terms, which is worth some waiting.
    if n < (5 if large else 2) * _ROWS:
        return None
    chances = np.full(n, _ROWS / n)
    for states in (own.everywhere.states for own in variables if own not in large):
        np.maximum(
            chances, (_PER_STATE / np.maximum(np.bincount(states), _PER_STATE))[states], out=chances
        )
    rows = np.flatnonzero(fixed_rng().random(n) < chances)
    return Sample(rows, 1 / chances[rows], large) if 2 * len(rows) < n else None


class TabledDesign(LocalDesign):
    """The first columns of some blocks on all rows, given those columns on the sample.

    Its products are exact. Its moments are the sample's, and only steer the solver's steps.
    """

    exact_moments = False

    def __init__(self, blocks: Sequence[Block], widths: Indices, A: Floats, sample: Sample) -> None:
        super().__init__((len(blocks[0].variables[0].cells), A.shape[1]), A.dtype)
        self._blocks, self._widths, self._A, self._sample = blocks, widths, A, sample
        self._known_finite = True

    @property
    def entries(self) -> int:
        return self.n * self.p

    def correlate(self, v: Floats) -> Floats:
        """The columns are nearly centred, so nothing cancels."""
        return self.plain_product(v)

    def _times(self, coef: Floats) -> Floats:
        fitted = np.zeros(self.n)
        for block, b in zip(
            self._blocks, np.split(coef, starts_of(self._widths)[1:-1]), strict=True
        ):
            if b.any():
                add_values(block.tabulate(b), [own.everywhere for own in block.variables], fitted)
        return fitted

    def _product(self, v: Floats) -> Floats:
        v, groups = np.ascontiguousarray(v), {block.variables for block in self._blocks}
        sums = {group: totals(group, v, everywhere=True) for group in groups}
        parts = zip(self._blocks, self._widths, strict=True)
        return np.concatenate([own.products(sums[own.variables])[:width] for own, width in parts])

    def _matrix_product(self, matrix: Floats, transposed: bool) -> Floats:
        return np.array([(self._product if transposed else self._times)(v) for v in matrix.T]).T

    def _products(self, vectors: Any, columns: Indices) -> NDArray[Any]:
        return self._matrix_product(np.asarray(vectors[:, :], float), transposed=True)[columns].T

    def _worth_transforming(self, columns: Indices) -> Mask:
        return np.zeros(len(columns), dtype=bool)

    def _gather(self, columns: Indices) -> Floats:
        return self._matrix_product(np.eye(self.p)[:, columns], transposed=False)

    def _rows(self, rows: Indices) -> Floats:
        parts = (
            block.columns(width, [own.everywhere.on(rows) for own in block.variables])
            for block, width in zip(self._blocks, self._widths, strict=True)
        )
        return np.vstack(list(parts)).T

    _many_rows = _rows

    def _shares(self, shares: Floats) -> Floats:
        own = shares[self._sample.rows] * self._sample.copies
        return np.asarray(own / own.sum())

    def _covariances(self, shares: Floats, means: Floats) -> Floats:
        own = self._shares(shares)
        return symmetric(centred_gram(self._A, times(self._A.T, own), np.sqrt(own)))

    def _quick_stats(self, shares: Floats) -> ColumnStats:
        A, own, means = self._A, self._shares(shares), self._product(shares)
        variances = np.einsum("ij,ij,i->j", A, A, own) - times(A.T, own) ** 2
        return ColumnStats(means, np.sqrt(variances), means + A.min(axis=0), means + A.max(axis=0))
