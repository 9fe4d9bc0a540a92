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
# Each pass over X finds so many columns for each trial.
_PASSES, _LEADERS = 3, 100
# So many of the best trials go on to the next pass.
_SURVIVORS = 3
# Selection stops after so many columns that did not pay, at this share of the rows, or at so many.
_LOOK_AHEAD, _ROOM, _MOST_COLUMNS = 4, 1 / 4, 100


class Trial(NamedTuple):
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


def search(sample: Sample, response: Response, progress: Progress) -> Trial:
    """The trial of least cost that was found."""
    y = response.values
    starts = [np.ones(len(y), dtype=bool), _kept(y), _kept(-y)]
    empty = Trial(np.inf, sample.allowed[:0], starts[0], _winsorized(y), False)
    trials = [empty._replace(trusted=rows) for rows in starts]
    for done in range(_PASSES):
        progress.counted("weighing", done, _PASSES)
        leaders = sample.leaders(np.array([each.unexplained for each in trials]).T, _LEADERS)
        columns = np.union1d(leaders, np.concatenate([each.columns for each in trials]))
        pool = _Pool(columns, sample.cells(columns), response, len(sample.allowed))
        if not done:
            trials += [empty._replace(trusted=rows) for rows in pool.starts(empty)]
            trials += [each._replace(impute=True) for each in trials]
        trials = _best([pool.improved(each) for each in trials])
        if done:
            trials = _best(trials + pool.restarted(trials[0]))
    progress.ended("weighing", f"{len(trials[0].columns)} columns matter")
    return trials[0]


def search_within(columns: Indices, cells: Cells, y: Response, known: Trial) -> Trial:
    """The best trial with all of these sorted columns, from the known rows and new starts."""
    pool, known = _Pool(columns, cells, y, None), known._replace(cost=np.inf, columns=columns)
    trials = [pool.improved(known._replace(impute=impute)) for impute in (False, True)]
    return _best(trials + pool.restarted(known._replace(trusted=np.ones_like(known.trusted))))[0]


def _kept(values: Floats) -> Mask:
    """All rows but those with the largest values."""
    kept = np.zeros(len(values), dtype=bool)
    kept[values.argsort(kind="stable")[: math.ceil(_KEPT * len(values))]] = True
    return kept


def _winsorized(y: Floats) -> Floats:
    return np.clip(y, -CUTOFF, CUTOFF)


def _best(trials: list[Trial]) -> list[Trial]:
    """The cheapest few that differ."""
    distinct = {
        (each.impute, each.columns.tobytes()): each
        for each in sorted(trials, key=lambda each: -each.cost)
    }
    return sorted(distinct.values(), key=lambda each: each.cost)[:_SURVIVORS]


class _Pool:
    """Columns to select from, out of a ``total``. If that is None, all of them are fitted."""

    def __init__(self, columns: Indices, cells: Cells, y: Response, total: int | None) -> None:
        self._columns, self._y, self._floor = columns, y.values, y.floor
        self._forms = {False: cells.values, True: cells.imputed}
        self._measured = cells.measured
        self._price = 2 * np.log(total) + 2 if total else 0

    def improved(self, trial: Trial) -> Trial:
        """The better of it and of one step from it."""
        return min(trial, self._step(trial), key=lambda each: each.cost)

    def restarted(self, trial: Trial) -> list[Trial]:
        """One step from each of its ``starts``."""
        return [self._step(trial._replace(trusted=rows)) for rows in self.starts(trial)]

    def starts(self, trial: Trial) -> list[Mask]:
        """Its rows, less those that could be a cluster apart in X, by each of two measures.

        They lie on the long side of the lopsided columns, or far out in the trial's own columns.
        """
        values = np.clip(self._forms[False], -CUTOFF, CUTOFF) * self._measured
        skews = values.mean(axis=0) * np.sqrt(len(values))
        lopsided = times(values, skews * (np.abs(skews) > _LOPSIDED))
        own = values[:, np.searchsorted(self._columns, trial.columns)]
        measures = lopsided, np.einsum("ij,ij->i", own, own)
        sets = [_kept(each) & trial.trusted for each in measures if each.any()]
        return [rows for rows in sets if 2 * rows.sum() > len(rows)]

    def _step(self, trial: Trial) -> Trial:
        X, y, rows = self._forms[trial.impute], self._y, trial.trusted
        # Until a fit has shown which rows to trust, an extreme y must not choose the columns.
        seen = y if len(trial.columns) else _winsorized(y)
        chosen = _select(X[rows], seen[rows], self._price) if self._price else np.arange(X.shape[1])
        block = X[:, chosen]
        fit = Trimmed(block, y, _kept(np.abs(Trimmed(block, y, rows).errors)))
        fit = settled(block, y, fit.trusted, self._floor, steps=2)
        loss = np.mean(fit.errors[_kept(np.abs(fit.errors))] ** 2) + self._floor**2
        cost = len(y) * np.log(loss) + self._price * len(chosen)
        return Trial(cost, self._columns[chosen], fit.trusted, fit.residuals, trial.impute)


def _select(X: Floats, y: Floats, price: float) -> Indices:
    """Forward selection by least squares. A column must take ``price / n`` off the log loss."""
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
    return np.sort(np.array(order[: np.argmin(costs)], dtype=np.intp))
