"""Codes for a missing value, such as 99 in a rating, and other isolated wrong cells.

A value is a suspect if it lies, with few others, beyond a gap that its column's tail does not
explain. It is a code if the other rows give that column a clear slope, and its own rows' y shows no
sign of a value so far out. A value such as 99 or -999 needs no clear slope: a weak one is just what
it would hide. The rule is ours.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from .._design import as_design
from .._design.base import BLOCK_ENTRIES
from .._leverage.cells import sampled
from .._leverage.harm import most_accidents
from .._leverage.separation import CELL_GAP, cell_fences
from .._leverage.verdict import LEAST_ROWS
from .._objective.basis import normalize
from .._objective.centred import CentredDesign
from .._support.blas import gram, product, threads_for, times
from .._support.types import Floats, Indices, Mask
from .huber import MOST_COLUMNS, HuberFit, leading_columns

# A column has at most so many codes, such as 96 to 99.
_MOST_CODES = 4
# In over this share of the rows, far values may be a scale's top brackets, and need a wider gap.
_COMMON, _WIDER_GAP = 0.1, 7.0
# The chance that any column's tail reaches a suspect by nature.
_BY_NATURE = 0.1
# The chance that any suspect column without an effect seems to have one.
_BY_CHANCE = 0.01
# In a large X, a column is searched only if it reaches so many times further to one side of its
# mean than to the other, or so many standard deviations.
_LOPSIDED, _FAR = 1.8, 6.0
# Of too many such columns, those are searched that best tell so many high y from as many low ones.
_PAIRS = 32
# The slopes are taken from at most so many rows.
_MOST_ROWS = 20_000


class _Suspect(NamedTuple):
    """A column whose ``far`` rows lie beyond a gap."""

    column: int
    median: float
    far: Indices
    values: Floats  # of those rows
    unlikely: Floats  # the distinct ones that the column's tail does not explain


def find_codes(X: CentredDesign, y: Floats, allowed: Indices, numbers: Mask) -> dict[int, Floats]:
    """The codes in the ``allowed`` columns that are ``numbers``. Each row counts once."""
    y = X.rows.select(y)
    if X.rows.n < LEAST_ROWS or y.min() == y.max():
        return {}
    with threads_for(0):
        columns = allowed[numbers[allowed]]
        suspects = _suspects(X, _worth_searching(X, y, columns), len(columns))
        return _contradicted(X, y, suspects, allowed) if suspects else {}


def _worth_searching(X: CentredDesign, y: Floats, columns: Indices) -> Indices:
    means, deviations, lows, highs = (own[columns] for own in X.stats)
    if X.design.n * len(columns) <= BLOCK_ENTRIES:
        return columns
    with np.errstate(all="ignore"):
        up, down = (highs - means) / deviations, (means - lows) / deviations
        reach = np.maximum(up, down)
        # The product is 1 just if a column has two values (Bhatia and Davis, 2000).
        odd = (reach > np.minimum(_LOPSIDED * np.minimum(up, down), _FAR)) & (up * down > 1 + 1e-9)
    columns = columns[odd & (deviations > 0)]
    if len(columns) <= (most := max(BLOCK_ENTRIES // 4 // X.design.n, MOST_COLUMNS)):
        return columns
    order, pairs = X.rows.counted[y.argsort(kind="stable")], min(X.rows.n // 4, _PAIRS)
    leanings = np.abs(X.design.leanings(order[:pairs], order[-pairs:], columns))
    return np.sort(columns[np.argsort(-leanings, kind="stable")[:most]])


def _suspects(X: CentredDesign, columns: Indices, total: int) -> list[_Suspect]:
    """Those of ``total`` columns with a few values, or a few stray cells, beyond a gap."""
    found = []
    for part, block in X.design.scan(columns):
        block = X.rows.select(block)
        medians = np.sort(block, axis=0)[(len(block) - 1) // 2]  # quicker than np.quantile
        sizes = np.abs(block - medians)
        for k in np.flatnonzero((fences := cell_fences(sizes)) < np.inf):
            far = np.flatnonzero(sizes[:, k] > fences[k])
            values, counts = np.unique(block[far, k], return_counts=True)
            if len(far) - np.sort(counts)[-_MOST_CODES:].sum() > most_accidents(X.rows.n):
                continue  # they are a regime
            beyond = np.abs(values - medians[k])
            unlikely = _chances(beyond, counts, sizes[:, k], fences[k]) < _BY_NATURE / total
            if len(far) > _COMMON * X.rows.n:
                unlikely &= (beyond >= _WIDER_GAP * fences[k]) | _are_nines(values)
            if unlikely.any():
                found.append(
                    _Suspect(int(part[k]), medians[k], far, block[far, k], values[unlikely])
                )
    return found


def _chances(beyond: Floats, counts: Indices, sizes: Floats, fence: float) -> Floats:
    """The chance that the tail of a column's distances would reach so far ``beyond`` the fence.

    The tail is taken as Pareto's, with Hill's (1975) index from the top tenth below the fence.
    """
    below = np.log(np.sort(sizes[(sizes > 0) & (sizes <= fence)]))
    tail = below[-max(len(below) // 10, LEAST_ROWS) :]
    index = max(float(np.mean(tail - tail[0])), 1e-3)
    # Equal values are not independent draws, so only a few of them count.
    chances: Floats = np.exp(-np.minimum(counts, _MOST_CODES) * (np.log(beyond) - tail[-1]) / index)
    return chances


def _contradicted(
    X: CentredDesign, y: Floats, suspects: list[_Suspect], allowed: Indices
) -> dict[int, Floats]:
    own = np.array([suspect.column for suspect in suspects])
    columns = np.r_[own, leading_columns(X, y, np.setdiff1d(allowed, own), len(own))]
    firsts = [s.far[np.unique(s.values, return_index=True)[1]] for s in suspects]
    some = np.union1d(sampled(np.arange(X.rows.n), _MOST_ROWS), np.concatenate(firsts))
    given = np.hstack([block[X.rows.counted[some]] for _, block in X.design.scan(columns)])
    far = np.column_stack([np.isin(some, suspect.far) for suspect in suspects])
    emptied = given.copy()
    np.copyto(emptied[:, : len(own)], [suspect.median for suspect in suspects], where=far)
    # The suspects' rows are left out of the fit, unless they are most of the rows.
    fitted = ~far.any(axis=1) | (far.any(axis=1).mean() > 0.5)
    rest = CentredDesign(as_design(emptied), fitted.astype(float))
    fit = HuberFit(rest, np.arange(len(columns)), y[some][fitted])
    if (df := rest.rows.n - 1 - fit.basis.rank) < LEAST_ROWS // 2:
        return {}
    clear, codes = -special.stdtrit(df, _BY_CHANCE / 2 / len(own)), {}
    judge = _Judge(fit, rest, fit.scaled(y[some]), clear)
    implied = _implied(given) if fit.basis.rank < len(columns) else np.zeros(len(own), dtype=bool)
    for k, suspect in enumerate(suspects):
        rows, unlikely = np.flatnonzero(far[:, k]), suspect.unlikely
        judged = unlikely if judge.clear_slopes[k] else unlikely[_are_nines(unlikely)]
        if not len(judged) or implied[k]:
            continue
        values, inverse, counts = np.unique(given[rows, k], return_inverse=True, return_counts=True)
        holders = np.split(rows[inverse.argsort()], np.cumsum(counts)[:-1])
        wrong = np.array([judge.contradicts(k, at, given[at], emptied[at]) for at in holders])
        # Single values whose rows share an unusual y are a small regime.
        singles = rows[counts[inverse] == 1]
        if len(singles) > _MOST_CODES and judge.rise(k, singles, emptied[singles]):
            wrong &= counts > 1
        wrong &= np.isin(values, judged)
        # A far value that stays is part of the column, and a code lies beyond a gap from it too.
        offsets = values - suspect.median
        reach = CELL_GAP * np.r_[0, offsets[~wrong]]
        if (wrong := wrong & ((offsets <= reach.min()) | (offsets >= reach.max()))).any():
            codes[suspect.column] = values[wrong]
    return codes


def _are_nines(values: Floats) -> Mask:
    """Which are spelled as codes are: -9, 97 to 99, 997 to 999 and so on, of either sign."""
    short = 10 ** np.ceil(np.log10(np.clip(np.abs(values), 10, 1e15))) - np.abs(values)
    nines: Mask = (np.isin(short, [1, 2, 3]) & (np.abs(values) > 10)) | (values == -9)
    return nines


def _implied(cells: Floats) -> Mask:
    """The columns that the others give exactly, as in a spline basis, and so confirm."""
    centred = np.asfortranarray(cells - cells.mean(axis=0))
    normalize(centred, out=centred)
    variances, axes = linalg.eigh(gram(centred) / len(cells), lower=False, check_finite=False)
    implied: Mask = np.sum(axes[:, variances < 1e-12] ** 2, axis=1) > 1e-12
    return implied


class _Judge:
    """Compares some rows' y with the fit of the ``rest``. So many standard errors are ``clear``."""

    def __init__(self, fit: HuberFit, rest: CentredDesign, y: Floats, clear: float) -> None:
        self._fit, self._stats, self._y, self._clear = fit, rest.stats, y, clear
        self._errors = fit.basis.to_coef * (fit.noise / np.sqrt(rest.rows.n))
        self.clear_slopes = np.abs(fit.slopes) > clear * np.hypot.reduce(self._errors, 1, initial=0)

    def contradicts(self, k: int, rows: Indices, given: Floats, emptied: Floats) -> bool:
        """Whether y rules out the value in column k, and suits an ordinary one in its place."""
        mean, _, low, high = (own[k] for own in self._stats)
        miss, margin = self._miss(rows, given, 0)
        rise = self.rise(k, rows, emptied)
        if not rise and _are_nines(given[0, k]):
            return True
        if abs(miss) <= max(margin, abs(self._miss(rows, emptied, 0)[0])):
            return False
        # An effect that levels off is still borne out, if y goes half as far as at the last value.
        edge = self._fit.slopes[k] * ((high if given[0, k] > mean else low) - mean)
        return bool(rise * np.sign(edge) <= abs(edge) / 2)

    def rise(self, k: int, rows: Indices, emptied: Floats) -> float:
        """How far y is above its level at column k's mean, or 0 if ordinary rows get as far."""
        slope, (mean, deviation, *_) = self._fit.slopes[k], (own[k] for own in self._stats)
        rise, margin = self._miss(rows, emptied, slope * deviation)
        rise += slope * (emptied[0, k] - mean)
        return rise if abs(rise) > max(margin, abs(slope) * deviation) else 0.0

    def _miss(self, rows: Indices, cells: Floats, more_noise: float) -> tuple[float, float]:
        """The rows' median residual if they had these cells, and how far chance could take it."""
        fit, centred = self._fit, cells - self._stats.means
        with np.errstate(all="ignore"):
            miss = np.median(self._y[rows] - fit.centre - times(centred, fit.slopes))
            of_fit = np.hypot.reduce(product(centred.mean(axis=0)[None], self._errors)[0])
        of_rows = np.hypot(fit.noise, more_noise) * min(np.sqrt(np.pi / 2 / len(rows)), 1)
        return float(miss), float(self._clear * np.hypot(of_fit, of_rows))
