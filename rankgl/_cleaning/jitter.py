"""Breaking the ties in y.

A rank fit is a kind of median of the slopes between pairs of rows. If y lies on a grid, so do many
of those slopes, and the fit sticks to them. Uniform noise as wide as the grid frees it (Machado and
Santos Silva, 2005). The rule for when to add it, and the even draw, are ours.
"""

from typing import NamedTuple

import numpy as np

from .._local.scale import robust_sigma
from .._local.ties import COARSE, snapped, spike, tie_step, tied_share
from .._objective.centred import CentredDesign
from .._support.arguments import check_seed, fixed_rng
from .._support.blas import threads_for
from .._support.types import Floats, Indices, Seed
from .huber import MOST_COLUMNS, HuberFit, leading_columns

# The share of tied pairs is the size of the loss's kinks. Times the root of n, it is about how many
# standard errors of an effect they can hide, and matters from here.
_FELT = 0.8
# The residuals count as at most so many times narrower than y.
_NARROWEST = 10
# A response is an outlier beyond so many robust standard deviations.
_FAR = 5.0
# For a spike in a minority of the rows, the width is at most so many of the others' deviations.
_WIDEST = 2.0
# A column with more distinct values than this, in about so many rows, is continuous.
_FEW_VALUES, _ROWS_SEEN = 12, 1000
# A fit is exact if all but so many rows are within this share of the step.
_STRAYS, _CLOSE = 4, 0.1
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Jittered(NamedTuple):
    """The responses to fit, and the width of their jitter, which is 0 if they have none."""

    y: Floats
    width: float


def at_random(y: Floats, width: float, random_state: Seed) -> Jittered:
    """y plus independent uniform noise."""
    if not width:
        return Jittered(y, 0.0)
    # The seed's own stream may be the one that made the user's X.
    rng = np.random.default_rng(check_seed(random_state).integers(2**63, size=2))
    return Jittered(y + rng.uniform(-width / 2, width / 2, len(y)), float(width))


def evenly(X: CentredDesign, y: Floats, allowed: Indices, always: bool = False) -> Jittered:
    """y with an even jitter, if its ties could hold a fit on the ``allowed`` columns in place."""
    rows, own = X.rows, snapped(X.rows.select(y))
    if not 0 < tied_share(own) < 1:
        return Jittered(y, 0.0)
    # Outliers that share a value, such as a code in y, say nothing of its grid.
    bulk = own[np.abs(own - np.median(own)) <= _FAR * robust_sigma(own)]
    share, value = tied_share(bulk) * (len(bulk) / rows.n) ** 2, spike(bulk)
    narrowest = _NARROWEST if value is None else 1
    if not share or (share * narrowest * np.sqrt(rows.n) <= _FELT and not always):
        return Jittered(y, 0.0)
    with threads_for(rows.n * min(len(allowed), MOST_COLUMNS)):
        fit, width = HuberFit(X, leading_columns(X, own, allowed), own), tie_step(bulk)
        if value is None:  # rows of one fitted value are tied more often than any two rows
            share *= np.clip(1 / robust_sigma(fit.residuals, rows), 1, narrowest)
        elif 2 * np.count_nonzero(others := own != value) > rows.n:
            width = min(width, _WIDEST * robust_sigma(fit.residuals[others]) * fit.unit)
        if not (always or _ties_hold(X, fit, share, width / fit.unit)):
            return Jittered(y, 0.0)
        jittered = y.copy()
        jittered[rows.counted] += width * _even_draw(X, fit, own, allowed, width / fit.unit)
    return Jittered(jittered, width)


def _ties_hold(X: CentredDesign, fit: HuberFit, share: float, step: float) -> bool:
    """Whether the grid is coarse beside the residuals, or no continuous column blurs it."""
    misses = np.abs(fit.residuals - np.median(fit.residuals))
    exact = np.count_nonzero(misses > _CLOSE * step) <= min(_STRAYS, X.rows.n // 10)
    if exact or share * np.sqrt(X.rows.n) <= _FELT:
        return False
    return bool(share > COARSE or _continuous_spread(X, fit) < step)


def _continuous_spread(X: CentredDesign, fit: HuberFit) -> float:
    """The standard deviation of what the continuous columns add to the fit."""
    coef, some = np.zeros(X.design.p), X.rows.counted[:: X.rows.n // _ROWS_SEEN + 1]
    coef[fit.basis.columns] = fit.slopes
    for part, cells in X.design.scan(fit.basis.columns):
        coef[part] *= np.count_nonzero(np.diff(np.sort(cells[some].T)), axis=1) >= _FEW_VALUES
    return float(np.sqrt(np.mean(X.fitted(coef) ** 2)))


def _even_draw(X: CentredDesign, fit: HuberFit, y: Floats, allowed: Indices, step: float) -> Floats:
    """Noise of width 1, under which the fit is close to the average of all draws' fits.

    The rows of each tie, in order of their fitted values, take a sequence of low discrepancy. What
    that would still add to the slopes is then taken out. It depends on no seed, and on no row's
    position.
    """
    rows, factors = X.rows, np.zeros(X.design.p)
    # A trace of every column puts rows with one fitted value in an order of their own.
    spreads = np.where(X.deviations > 0, X.deviations, np.inf)[allowed]
    factors[allowed] = fixed_rng().normal(0, 1e-7, len(allowed)) / spreads
    order = np.lexsort((fit.fitted + rows.select(X.design.times(factors)), y))
    noise = np.empty(rows.n)
    noise[order] = (np.arange(rows.n) * _GOLDEN_RATIO + 0.5) % 1 - 0.5
    # A row's noise moves the slopes in proportion to the density at its residual.
    ranked, weights = np.sort(fit.residuals), X.weights_or_ones
    ends = fit.residuals - step / 2, fit.residuals + step / 2
    weights[rows.counted] *= ranked.searchsorted(ends[1], "right") - ranked.searchsorted(ends[0])
    weighted = CentredDesign(X.design, weights)
    root = weighted.rows.root
    return weighted.basis(fit.basis.columns).remove(weighted.rows.centre(noise * root)) / root
