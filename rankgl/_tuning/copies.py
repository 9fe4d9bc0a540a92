"""Rows that were entered more than once, as by a bootstrap or a join.

A fit that has seen one copy predicts the others too well, so copies must share a fold.
"""

import numpy as np

from .._objective.problem import Problem
from .._support.arguments import fixed_rng
from .._support.types import Floats, Indices

# A table with fewer distinct rows is a few cells of a design, each of which the fit needs.
_LEAST_DISTINCT = 20
# Products of equal rows differ by less than this share, though BLAS may sum them in two orders.
_ROUNDING = 1e-13


def copy_labels(problem: Problem, y: Floats) -> Indices | None:
    """A number for each distinct row, in order of appearance, or None if there are no copies.

    Where X and y both have few values, rows agree by chance. Then most rows that agree in one
    differ in the other, and none counts as a copy.
    """
    by_y = np.unique(y, return_inverse=True)[1]
    if by_y.max() == len(y) - 1:
        return None
    by_X = _rows_of(problem)
    _, firsts, by_both = np.unique(by_X * len(y) + by_y, return_index=True, return_inverse=True)
    if len(firsts) < _LEAST_DISTINCT or 2 * _pairs(by_both) <= min(_pairs(by_X), _pairs(by_y)):
        return None
    labels: Indices = firsts.argsort().argsort()[by_both]
    return labels


def _rows_of(problem: Problem) -> Indices:
    """A number for each distinct row of X, which is told by a random sum of its cells."""
    deviations = problem.X.deviations
    factors = fixed_rng().normal(size=len(deviations)) / np.where(deviations, deviations, np.inf)
    sums = problem.design.times(factors)
    order = sums.argsort()
    ranked, labels = sums[order], np.zeros(len(sums), dtype=np.intp)
    apart = np.diff(ranked) > _ROUNDING * (np.abs(ranked[1:]) + np.median(np.abs(ranked)))
    labels[order[1:]] = np.cumsum(apart)
    return labels


def _pairs(labels: Indices) -> int:
    """How many pairs of rows share a label."""
    counts = np.bincount(labels)
    return int(np.sum(counts * (counts - 1))) // 2
