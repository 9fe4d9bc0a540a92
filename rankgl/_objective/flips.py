"""A fit's scores with a random sign for each cluster: the wild bootstrap of scores.

It is Kline and Santos's (2012), and stands in for random rankings where rows are dependent.
"""

from functools import cached_property

import numpy as np

from .._design import Design, as_design
from .._support.blas import times
from .._support.types import Floats, Indices
from .problem import Problem

# X is summed by cluster if it has so many rows and no more columns than this.
_MANY_ROWS, _FEW_COLUMNS = 2000, 500


class Flips:
    """Draws of the loss's subgradient, from the counted rows' ``codes`` and ``scores``.

    The scores have variance 1.
    """

    def __init__(self, problem: Problem, codes: Indices, scores: Floats) -> None:
        self._problem, self._codes, rows = problem, codes, problem.rows
        self.count = int(codes.max()) + 1
        # The scores sum to 0, which takes one cluster's worth from the variance of their sums.
        unbiased = np.sqrt(self.count / max(self.count - 1, 1))
        self._gradient = scores * (unbiased * problem.loss.score_size / rows.n)

    def on_rows(self, count: int, rng: np.random.Generator) -> Floats:
        """So many centred draws, one in each column."""
        rows = self._problem.rows
        draws: Floats = self._signs(count, rng)[:, self._codes]
        draws *= self._gradient
        draws -= np.outer(times(draws, rows.root) / rows.n, rows.root)
        return draws.T

    @cached_property
    def sums(self) -> Design | None:
        """The penalized columns times the scores, summed by cluster, where that saves work.

        A last row of zeros lets the vectors of ``on_sums`` add up to 0, as a design requires.
        """
        problem = self._problem
        narrow = len(problem.columns) <= _FEW_COLUMNS and not problem.free.rank
        if not (narrow and problem.rows.n >= max(_MANY_ROWS, 4 * self.count)):
            return None
        problem.design.check_finite()
        blocks = map(problem.X.gather, problem.design.column_blocks(problem.columns))
        parts = (column * self._gradient for block in blocks for column in block.T)
        return as_design(
            np.array([np.bincount(self._codes, own, self.count + 1) for own in parts]).T
        )

    def on_sums(self, count: int, rng: np.random.Generator) -> Floats:
        """The same draws, as they multiply the ``sums``."""
        signs = self._signs(count, rng)
        return np.column_stack([signs, -signs.sum(axis=1)]).T

    def _signs(self, count: int, rng: np.random.Generator) -> Floats:
        return np.where(rng.random((count, self.count)) < 0.5, -1.0, 1.0)
