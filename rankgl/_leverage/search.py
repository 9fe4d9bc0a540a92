"""Sparse least trimmed squares: a fit on few columns that no quarter of the rows can capture.

The trimmed loss, and the concentration steps that refit on the rows of least error, are those of
Rousseeuw and Van Driessen (1999). Alfons, Croux and Gelper (2013) make the fit sparse by a lasso,
from many random starts.

Ours are forward selection at a price for each column, a few starts that are not random, and a
second run of each on X with its outlying cells imputed.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.blas import dot, times
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .cells import CUTOFF, Cells
from .sample import Sample
from .trimmed import Response, Trimmed, settled

# The share of the rows that a start keeps, and that the trimmed loss counts.
_KEPT = 0.75
# A column is lopsided if its clipped mean is this far from its median, times the root of n.
_LOPSIDED = 2.0
# Each pass over X finds so many columns for each candidate.
_PASSES, _LEADERS = 3, 100
# So many of the best candidates go on to the next pass.
_SURVIVORS = 3
# Selection stops at a column that does not pay, at this share of the rows, or at so many.
_ROOM, _MOST_COLUMNS = 1 / 4, 100


class Candidate(NamedTuple):
    """A fit on some columns and trusted rows. ``impute`` says on which form of X it was fitted."""

    cost: float
    columns: Indices
    trusted: Mask
    residuals: Floats
    impute: bool

    @property
    def unexplained(self) -> Floats:
        """The centred residuals of the trusted rows, and 0 for the others."""
        centred: Floats = self.trusted * (self.residuals - self.residuals[self.trusted].mean())
        return centred


def search(sample: Sample, response: Response, progress: Progress) -> Candidate:
    """The candidate of least cost that was found."""
    y = response.values
    starts = [np.ones(len(y), dtype=bool), _kept(y), _kept(-y)]
    empty = Candidate(np.inf, sample.allowed[:0], starts[0], y, False)
    candidates = [empty._replace(trusted=rows) for rows in starts]
    for done in range(_PASSES):
        progress.counted("weighing", done, _PASSES)
        leaders = sample.leaders(np.array([each.unexplained for each in candidates]).T, _LEADERS)
        columns = np.union1d(leaders, np.concatenate([each.columns for each in candidates]))
        pool = _Pool(columns, sample.cells(columns), response, len(sample.allowed))
        if not done:
            candidates += [empty._replace(trusted=rows) for rows in pool.starts(empty)]
            candidates += [each._replace(impute=True) for each in candidates]
        candidates = _best([pool.improved(each) for each in candidates])
        if done:
            candidates = _best(candidates + pool.restarted(candidates[0]))
    progress.ended("weighing", f"{len(candidates[0].columns)} columns matter")
    return candidates[0]


def search_within(columns: Indices, cells: Cells, y: Response, known: Candidate) -> Candidate:
    """The best candidate with all of these sorted columns, from the known rows and new starts."""
    pool, known = _Pool(columns, cells, y, None), known._replace(cost=np.inf, columns=columns)
    candidates = [pool.improved(known._replace(impute=impute)) for impute in (False, True)]
    return _best(candidates + pool.restarted(known._replace(trusted=np.ones_like(known.trusted))))[
        0
    ]


def _kept(values: Floats) -> Mask:
    """All rows but those with the largest values."""
    kept = np.zeros(len(values), dtype=bool)
    kept[values.argsort(kind="stable")[: math.ceil(_KEPT * len(values))]] = True
    return kept


def _best(candidates: list[Candidate]) -> list[Candidate]:
    """The cheapest few that differ."""
    distinct = {
        (each.impute, each.columns.tobytes()): each
        for each in sorted(candidates, key=lambda each: -each.cost)
    }
    return sorted(distinct.values(), key=lambda each: each.cost)[:_SURVIVORS]


class _Pool:
    """Columns to select from, out of a ``total``. If that is None, all of them are fitted."""

    def __init__(self, columns: Indices, cells: Cells, y: Response, total: int | None) -> None:
        self._columns, self._y, self._floor = columns, y.values, y.floor
        self._forms = {False: cells.values, True: cells.imputed}
        self._measured = cells.measured
        self._price = 2 * np.log(total) + 2 if total else 0

    def improved(self, candidate: Candidate) -> Candidate:
        """The better of it and of one step from it."""
        return min(candidate, self._step(candidate), key=lambda each: each.cost)

    def restarted(self, candidate: Candidate) -> list[Candidate]:
        """One step from each of its ``starts``."""
        return [self._step(candidate._replace(trusted=rows)) for rows in self.starts(candidate)]

    def starts(self, candidate: Candidate) -> list[Mask]:
        """Its rows, less those that could be a cluster apart in X, by each of two measures.

        They lie on the long side of the lopsided columns, or far out in the candidate's own.
        """
        values = np.clip(self._forms[False], -CUTOFF, CUTOFF) * self._measured
        skews = values.mean(axis=0) * np.sqrt(len(values))
        lopsided = times(values, skews * (np.abs(skews) > _LOPSIDED))
        own = values[:, np.searchsorted(self._columns, candidate.columns)]
        measures = lopsided, np.einsum("ij,ij->i", own, own)
        sets = [_kept(each) & candidate.trusted for each in measures if each.any()]
        return [rows for rows in sets if 2 * rows.sum() > len(rows)]

    def _step(self, candidate: Candidate) -> Candidate:
        X, y, rows = self._forms[candidate.impute], self._y, candidate.trusted
        chosen = _select(X[rows], y[rows], self._price) if self._price else np.arange(X.shape[1])
        block = X[:, chosen]
        fit = Trimmed(block, y, _kept(np.abs(Trimmed(block, y, rows).errors)))
        fit = settled(block, y, fit.trusted, self._floor, steps=2)
        loss = np.mean(fit.errors[_kept(np.abs(fit.errors))] ** 2) + self._floor**2
        cost = len(y) * np.log(loss) + self._price * len(chosen)
        return Candidate(cost, self._columns[chosen], fit.trusted, fit.residuals, candidate.impute)


def _select(X: Floats, y: Floats, price: float) -> Indices:
    """Forward selection by least squares. A column must take ``price / n`` off the log loss."""
    n, X, left = len(y), np.asfortranarray(X - X.mean(axis=0)), y - y.mean()
    squares, products, loss = np.einsum("ij,ij->j", X, X), times(X.T, left), dot(left, left)
    spent, least_loss = 1e-8 * squares + 1e-100, 1e-12 * loss + 1e-100
    most = min(int(_ROOM * n), _MOST_COLUMNS, X.shape[1])
    overlaps = np.zeros((X.shape[1], most), order="F")
    order: list[int] = []
    while len(order) < most:
        gains = products**2 / np.where(squares > spent, squares, np.inf)
        j, k = int(gains.argmax()), len(order)
        rest = max(loss - gains[j], 0)
        if n * np.log((loss + least_loss) / (rest + least_loss)) <= price:
            break
        length = np.sqrt(squares[j])
        overlaps[:, k] = (
            times(X.T, X[:, j]) - times(overlaps[:, : k + 1], overlaps[j, : k + 1])
        ) / length
        products -= overlaps[:, k] * (products[j] / length)
        squares -= overlaps[:, k] ** 2
        loss = rest
        order.append(j)
    return np.sort(np.array(order, dtype=np.intp))
