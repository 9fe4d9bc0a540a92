"""Which rows belong together, where the user has not said.

In a panel, errors last within a unit, whether the units or the periods are more (Bertrand, Duflo
and Mullainathan, 2004). So the scores decide: within which control's levels does each resemble the
next? Those levels are the clusters if they are enough, and otherwise the rows are a series.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._local.units import LEAST_UNITS, Clusters, Units
from .._support.arguments import fixed_rng
from .._support.types import Floats, Indices
from .sandwich import Fit
from .series import series_in

# The widest control's levels are the clusters without evidence, if they count as so many even ones.
_ENOUGH_LEVELS = 30
# Neighbours are alike from so many standard errors: the first to overrule those, else the second.
_CLEAR, _LIKELY = 2.5, 1.5
# Clusters assume less than a series, and so serve if they have this share of the best evidence.
_AS_GOOD = 0.8
_FACTORS_SEEN = 3
# Rows may have been sorted by y if this share of its steps go one way.
_ONE_WAY = 0.8


class _Reading(NamedTuple):
    """The rows in some order within the levels of a factor, and how alike neighbours then are."""

    levels: Clusters
    order: Indices
    evidence: float


def default_units(factors: Sequence[Clusters], n: int) -> Units:
    """Those before any fit, given the controls' factors from the widest down."""
    if factors and n**2 / np.sum(factors[0].sizes ** 2.0) >= _ENOUGH_LEVELS:
        return factors[0]
    return Units(n)


def units_shown(fit: Fit, y: Floats, fitted: Floats, factors: Sequence[Clusters] = ()) -> Units:
    """Those that the scores show. ``fitted`` has the values that the fit gives ``y``."""
    n, units = len(y), default_units(factors, len(y))
    if (shuffled := _is_sorted(y, fitted)) and not factors:
        return units
    order = fixed_rng().permutation(n) if shuffled else np.arange(n)
    if factors:
        readings = list(_readings(fit.scores / fit.root, order, factors[:_FACTORS_SEEN]))
        best = max(readings, key=lambda reading: reading.evidence)
        if best.evidence > (_CLEAR if isinstance(units, Clusters) else _LIKELY):
            for levels, _, evidence in readings:
                if levels.count >= LEAST_UNITS and evidence >= _AS_GOOD * best.evidence:
                    return levels
            order = best.order
        elif isinstance(units, Clusters):
            return units
    return series_in(fit, order) or units


def _readings(scores: Floats, order: Indices, factors: Sequence[Clusters]) -> Iterator[_Reading]:
    """Within each factor, time may be the rows' own order or that of another factor's levels."""
    whole = Clusters(np.zeros(len(order), dtype=np.intp))
    for levels in *factors, whole:
        times = [other for other in factors if other is not levels and levels is not whole]
        for time in whole, *times:
            keys = levels.codes * time.count + time.codes
            own = order[keys[order].argsort(kind="stable")]
            yield _Reading(levels, own, _likeness(scores, levels, own))


def _likeness(scores: Floats, levels: Clusters, order: Indices) -> float:
    """The sum of neighbours' products, in standard errors from that of a shuffle in each level."""
    centred = scores - (levels.sums(scores) / levels.sizes)[levels.codes]
    ranked, variances = centred[order], levels.sums(centred**2) / levels.sizes
    products = np.sum((ranked[1:] * ranked[:-1])[np.diff(levels.codes[order]) == 0])
    variance = np.sum(variances**2 * np.maximum(levels.sizes - 2, 0))
    return float((products + variances.sum()) / np.sqrt(variance)) if variance else 0.0


def _is_sorted(y: Floats, fitted: Floats) -> bool:
    """Whether the rows were sorted by y, or by whether it has its least value, such as 0.

    That makes independent rows' errors alike. A series may also rise all the time, but then its
    fitted values are smooth, and do not jump back and forth.
    """
    above = y > y.min()
    if 4 * np.count_nonzero(~above) > len(y) and np.count_nonzero(np.diff(above)) == 1:
        return True
    rises, falls = np.count_nonzero(y[1:] > y[:-1]), np.count_nonzero(y[1:] < y[:-1])
    if max(rises, falls) < _ONE_WAY * (rises + falls):
        return False
    steps = np.diff(fitted) - np.median(np.diff(fitted))
    steps /= np.abs(steps).max() or 1
    return bool(np.sum(steps[1:] * steps[:-1]) <= -0.25 * np.sum(steps**2))
