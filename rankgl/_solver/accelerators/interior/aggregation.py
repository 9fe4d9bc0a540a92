"""Rows whose residuals share a sign add up to one row, with no change of the pinball loss.

If they do not, the sum's loss is lower, so the reduced problem still bounds the whole. Portnoy and
Koenker (1997) sum the rows on either side of a band. Park and Klabjan (2016) sum any rows, and
split a sum whose signs turn out to differ. That also serves a band that is full of ties.
"""

import math

import numpy as np
from scipy import sparse

from ...._design.base import BLOCK_ENTRIES, runs
from ...._support.types import Floats, Indices, Mask
from ...subproblem import Subproblem
from .smoothing import Smoothed

# This share of the band's size is added from the rows of most leverage, wherever they lie.
_LEVERED = 0.5
# The band's rows are summed into at most this multiple of its size.
_MOST = 2


class Aggregation:
    """Each row's label. The ``near`` rows have the first ``count``, and two more hold the rest."""

    def __init__(self, sub: Subproblem, fit: Smoothed) -> None:
        self._sub, self._fit = sub, fit
        places, most = fit.residuals / fit.widths, math.ceil(_LEVERED * fit.size)
        levered, inside = np.argpartition(fit.reach, -most)[-most:], np.abs(places) <= 1
        inside[levered] = False
        band = np.flatnonzero(inside)
        # Only copies of a row agree in place and reach. Tied rows that lie close in the band have
        # nearly one dual value, so they too may be summed.
        alone, ranks = (_dense_ranks(places[own] + fit.reach[own] / 1e5) for own in (levered, band))
        distinct = ranks.max(initial=0) + 1
        sums = ranks * min(_MOST * fit.size, distinct) // distinct
        self._label(np.append(levered, band), np.append(alone, alone.max() + 1 + sums))

    @property
    def share(self) -> float:
        """The mean share of all the weight that a sum of near rows has."""
        return float(self._sub.rows.masses[self.near].sum() / self.count / self._sub.n)

    def rows(self) -> tuple[Floats, Floats]:
        """Each label's sums over n: of the columns and the intercept's, and of the residuals."""
        sub, labels, count = self._sub, self.labels, self.count + 2
        root, masses = sub.rows.root, sub.rows.masses
        A = np.zeros((count, sub.width + 1), order="F")
        for part in runs(len(self.near), 8 * BLOCK_ENTRIES // sub.width):
            own = self.near[part]
            entries = root[own], labels[own], np.arange(len(own) + 1)
            A[:, :-1] += sparse.csc_array(entries, (count, len(own))) @ sub.columns.rows_at(own)
        A[-1, :-1] = sub.correlate(root * (labels == count - 1))
        A[-2] = -A.sum(axis=0)  # the columns are centred
        A[:, -1] = np.bincount(labels, masses, count)
        return A / sub.n, np.bincount(labels, masses * self._fit.residuals, count) / sub.n

    def refine(self, residuals: Floats, wrong: Mask) -> bool:
        """Take the ``wrong`` rows out of their sums. Returns whether any label is new.

        A near sum is split by sign. Of the other rows, those join that first crossed 0 on the way
        to these residuals: the later ones may only show how far the reduced problem strayed.
        """
        near, labels, before = self.near, self.labels[self.near], self._fit.residuals
        split = np.bincount(labels, wrong[near])[labels] > 0
        labels, count = 2 * labels + (split & (residuals[near] > 0)), self.count
        crossed = np.flatnonzero((self.labels >= count) & ((residuals > 0) != (before > 0)))
        ranks = _dense_ranks(before[crossed] / (before - residuals)[crossed])
        first = ranks < self._fit.size
        labels = np.unique(np.append(labels, 2 * count + ranks[first]), return_inverse=True)[1]
        self._label(np.append(near, crossed[first]), labels)
        return self.count > count

    def _label(self, near: Indices, labels: Indices) -> None:
        self.near, self.count = near, int(labels.max()) + 1
        self.labels: Indices = self.count + (self._fit.residuals > 0)
        self.labels[near] = labels


def _dense_ranks(values: Floats) -> Indices:
    """From 0 up. Values that differ by rounding share one."""
    order = values.argsort()
    ranked, ranks = values[order], np.empty(len(values), dtype=np.intp)
    ranks[order] = np.cumsum(np.diff(ranked, prepend=ranked[:1]) > 1e-9 * np.abs(ranked))
    return ranks
