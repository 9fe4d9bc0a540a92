"""Scratch memory for sorting one vector after another."""

import numpy as np

from .._prox import resort
from .._support.types import Floats, Indices


class Sorter:
    """Starts each sort from the last order, which successive iterates hardly change.

    It belongs to one subproblem: it is never shared between threads, nor sent to a worker.
    """

    def __init__(self, n: int) -> None:
        self.order, self.ranked = np.arange(n), np.empty(n)

    def sort(self, values: Floats) -> tuple[Indices, Floats]:
        """The decreasing order, and the values in it. The next call overwrites both."""
        resort(values, self.order, self.ranked)
        return self.order, self.ranked
