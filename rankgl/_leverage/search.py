"""A sparse fit of most of the rows, which no quarter of them can capture.

It alternates between choosing columns on the trusted rows and trusting the rows that fit those
columns. That finds only a local optimum, so it starts from several sets of rows, on X as it is and
on X with its wild cells tamed. A trimmed loss, with a price for each column, picks the winner.
"""

import math
from typing import NamedTuple

import numpy as np

from .._support.blas import dot, times
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .cells import WILD, Cells
from .sample import Sample
from .trimmed import Response, Trimmed, settled

# The share of the rows that a start keeps, and that the trimmed loss counts.
_KEPT = 0.75
# A column is lopsided if its clipped mean is this far from its median, times the root of n.
_LOPSIDED, _POWER_STEPS = 2.0, 10
# Each pass over X finds so many columns for each candidate.
_PASSES, _LEADERS = 3, 100
# After each pass the candidates are improved so many times, and so many of the best go on.
_STEPS, _SURVIVORS = 2, 3
# Selection stops after so many columns that did not pay, at this share of the rows, or at so many.
_LOOK_AHEAD, _ROOM, _MOST_COLUMNS = 4, 1 / 4, 100


class Candidate(NamedTuple):
    """Columns of X and rows of the sample. ``tame`` says on which form of X they were fitted."""

    cost: float
    columns: Indices
    trusted: Mask
    residuals: Floats
    tame: bool

    @property
    def unexplained(self) -> Floats:
        """The centred residuals of the trusted rows, and 0 for the others."""
        centred: Floats = self.trusted * (self.residuals - self.residuals[self.trusted].mean())
        return centred


def search(sample: Sample, response: Response, progress: Progress) -> Candidate:
    """The best candidate that was found."""
    y = response.values
    starts = [np.ones(len(y), dtype=bool), _kept(y), _kept(-y), _kept(sample.extremity)]
    empty = Candidate(np.inf, sample.allowed[:0], starts[0], np.clip(y, -WILD, WILD), False)
    field = [empty._replace(trusted=rows) for rows in starts]
    for done in range(_PASSES):
        progress.counted("weighing", done, _PASSES)
        leaders = sample.leaders(np.array([each.unexplained for each in field]).T, _LEADERS)
        columns = np.union1d(leaders, np.concatenate([each.columns for each in field]))
        pool = _Pool(columns, sample.cells(columns), response, len(sample.allowed))
        if not done:
            field += [empty._replace(trusted=rows) for rows in pool.starts(empty)]
            field += [each._replace(tame=True) for each in field]
        field = _best([pool.improved(each) for each in field])
        if done:
            fresh = [field[0]._replace(cost=np.inf, trusted=rows) for rows in pool.starts(field[0])]
            field = _best(field + [pool.improved(each) for each in fresh])
    progress.ended("weighing", f"{len(field[0].columns)} columns matter")
    return field[0]


def search_within(columns: Indices, cells: Cells, y: Response, known: Candidate) -> Candidate:
    """The best candidate with all of these sorted columns, from the known rows and new starts."""
    pool, whole = _Pool(columns, cells, y, None), np.ones_like(known.trusted)
    known = known._replace(cost=np.inf, columns=columns)
    starts = [known.trusted, *pool.starts(known._replace(trusted=whole))]
    field = [known._replace(trusted=rows) for rows in starts] + [
        known._replace(tame=not known.tame)
    ]
    return _best([pool.improved(each) for each in field])[0]


def _kept(values: Floats) -> Mask:
    """All rows but those with the largest values."""
    kept = np.zeros(len(values), dtype=bool)
    kept[values.argsort(kind="stable")[: math.ceil(_KEPT * len(values))]] = True
    return kept


def _best(field: list[Candidate]) -> list[Candidate]:
    """The cheapest few that differ."""
    distinct = {
        (each.tame, each.columns.tobytes()): each
        for each in sorted(field, key=lambda each: -each.cost)
    }
    return sorted(distinct.values(), key=lambda each: each.cost)[:_SURVIVORS]


class _Pool:
    """The columns at hand, out of a ``total``. Without one, none is chosen: all are fitted."""

    def __init__(self, columns: Indices, cells: Cells, y: Response, total: int | None) -> None:
        self._columns, self._y, self._floor = columns, y.values, y.floor
        self._forms = {False: cells.values, True: cells.tamed}
        self._measured = cells.measured
        self._price = 2 * np.log(total) + 2 if total else 0

    def improved(self, candidate: Candidate) -> Candidate:
        """The best of a few steps from it."""
        best = candidate
        for _ in range(_STEPS):
            last, candidate = candidate, self._step(candidate)
            best = min(best, candidate, key=lambda each: each.cost)
            if np.array_equal(last.trusted, candidate.trusted):
                break
        return best

    def starts(self, candidate: Candidate) -> list[Mask]:
        """Its rows, but for those that could be a crowd apart in X, by each of four measures.

        They lie on the long side of the lopsided columns, at either end of the first principal
        component, or far out in the candidate's own columns.
        """
        values = np.clip(self._forms[False], -WILD, WILD) * self._measured
        skews = values.mean(axis=0) * np.sqrt(len(values))
        lopsided = times(values, skews * (np.abs(skews) > _LOPSIDED))
        own = values[:, np.searchsorted(self._columns, candidate.columns)]
        values -= values.mean(axis=0)
        values /= np.maximum(np.linalg.norm(values, axis=0), 1e-50)
        component = np.clip(self._y, -WILD, WILD)
        for _ in range(_POWER_STEPS):
            component = times(values, times(values.T, component))
        measures = lopsided, component, -component, np.einsum("ij,ij->i", own, own)
        sets = [_kept(each) & candidate.trusted for each in measures if each.any()]
        return [rows for rows in sets if 2 * rows.sum() > len(rows)]

    def _step(self, candidate: Candidate) -> Candidate:
        X, y, rows = self._forms[candidate.tame], self._y, candidate.trusted
        seen = y if len(candidate.columns) else np.clip(y, -WILD, WILD)
        chosen = _select(X[rows], seen[rows], self._price) if self._price else np.arange(X.shape[1])
        block = X[:, chosen]
        fit = Trimmed(block, seen, rows)
        for _ in range(2):
            fit = Trimmed(block, y, _kept(np.abs(fit.errors)))
        fit = settled(block, y, fit.trusted, self._floor, steps=2)
        loss = np.mean(fit.errors[_kept(np.abs(fit.errors))] ** 2) + self._floor**2
        cost = len(y) * np.log(loss) + self._price * len(chosen)
        return Candidate(cost, self._columns[chosen], fit.trusted, fit.residuals, candidate.tame)


def _select(X: Floats, y: Floats, price: float) -> Indices:
    """Forward selection, then backward. A column must take ``price / n`` off the loss's log."""
    n, X, left = len(y), np.asfortranarray(X - X.mean(axis=0)), y - y.mean()
    squares, products, loss = np.einsum("ij,ij->j", X, X), times(X.T, left), dot(left, left)
    spent, least_loss = 1e-8 * squares + 1e-100, 1e-12 * loss + 1e-100
    most = min(int(_ROOM * n), _MOST_COLUMNS, X.shape[1])
    overlaps = np.zeros((X.shape[1], most), order="F")
    order: list[int] = []
    costs = [n * np.log(loss + least_loss)]
    while len(order) < most and len(order) - np.argmin(costs) < _LOOK_AHEAD:
        gains = products**2 / np.where(squares > spent, squares, np.inf)
        j, k = int(gains.argmax()), len(order)
        if not gains[j]:
            break
        length = np.sqrt(squares[j])
        overlaps[:, k] = (
            times(X.T, X[:, j]) - times(overlaps[:, : k + 1], overlaps[j, : k + 1])
        ) / length
        products -= overlaps[:, k] * (products[j] / length)
        squares -= overlaps[:, k] ** 2
        loss = max(loss - gains[j], 0)
        order.append(j)
        costs.append(n * np.log(loss + least_loss) + price * len(order))
    chosen = np.array(order[: np.argmin(costs)], dtype=np.intp)
    while len(chosen) > 1:
        fit = Trimmed(X[:, chosen], y, np.ones(n, dtype=bool))
        rises = (fit.coef / fit.coef_se) ** 2 / (dot(fit.residuals, fit.residuals) + least_loss)
        if n * np.log1p(rises.min()) > price:
            break
        chosen = np.delete(chosen, rises.argmin())
    return np.sort(chosen)
