"""The distribution of y in a new row: ``centre + spread * error``, held within y's bounds.

The centre is the model's prediction. The log of the spread is a second, small additive model of the
same columns and of the centre, as in a GAMLSS (Rigby and Stasinopoulos 2005). The error has the
distribution that it had in the training rows with a like centre. A fit follows its own rows, so
both are learnt from the residuals that the rows would have if each had been left out.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from scipy import special

from .._local.units import Hat, Units
from .._objective.robust import median_deviation
from .._objective.rows import Rows, as_rows
from .._support.blas import times
from .._support.types import Floats, Mask
from .axes import Axis
from .bands import student_factor
from .blocks import Block
from .spread import CENTRE, LEAST_SIZE, spread_model
from .working import FURTHEST, WorkingModel

# The errors are kept as the means of slices around these normal scores, so their mean is kept too.
_SCORES = np.linspace(-3.1, 3.1, 49)
_EDGES = np.r_[0, special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), 1]
# A block's weight was chosen on the same rows. By Stein's formula that spends so many more degrees
# of freedom, times the share by which it shrinks the block.
_DF_OF_A_WEIGHT = 2.0
# This takes the place of LEAST_SIZE where y is at a bound, as a small residual there says little.
_LEAST_AT_A_BOUND = 0.3
# The errors are kept at one centre for so many rows, and at so many centres at most. At each, those
# of all rows count as so many more rows.
_ROWS_PER_ANCHOR, _MOST_ANCHORS, _POOLED = 100, 9, 30
# y's least value is a bound if it is tied in three rows or more, which are over this share.
_AT_A_BOUND = 0.01


class Distribution(TypedDict):
    """It is pickled, so it is a dict of plain data, none of which grows with the rows."""

    tables: dict[int, Floats]  # by position, a variable's part in the log of the spread
    axis: dict[str, Any] | None  # of the centre
    limits: tuple[float, float]  # of that log in the training rows
    anchors: Floats  # increasing centres
    errors: Floats  # for each anchor, the increasing means of the slices
    bounds: tuple[float, float]  # of y


def distribution_of(
    model: WorkingModel,
    mains: Sequence[Block],
    y: Floats,
    centres: Floats,
    weights: Floats | None,
    drawn: Floats,
) -> Distribution:
    """That of a fit with these predictions. y has no jitter, and the weights are the user's.

    ``drawn`` is how far each row has drawn the fit to itself, in the model's unit.
    """
    rows, centres = as_rows(len(y), weights), centres - model.unit * drawn
    with np.errstate(over="ignore"):
        residuals = np.clip((y - centres) / model.unit, -FURTHEST, FURTHEST)
    low, high = _lower_bound(y, rows), -_lower_bound(-y, rows)
    free = (low < y) & (y < high)
    telling = as_rows(len(y), rows.masses * free) if free.any() else rows
    deviation = median_deviation(telling.select(residuals), telling)
    sizes = np.abs(residuals) + np.where(free, LEAST_SIZE, _LEAST_AT_A_BOUND) * deviation
    spread, variable = spread_model(model, mains, centres, sizes, weights)
    logs = spread.unit * (times(spread.A, spread.b) - spread.drawn(spread.z))

    n = rows.effective_n
    if clusters := model.clusters:  # rows that are alike tell less
        alike = clusters.correlation(model.z + model.masses * drawn / model.tau)
        n /= 1 + (rows.n / clusters.count - 1) * alike
    count = int(np.clip(n // _ROWS_PER_ANCHOR, 1, _MOST_ANCHORS))
    levels = (np.arange(count) + 0.5) / count
    anchors = np.unique(np.quantile(centres, levels, weights=rows.masses, method="inverted_cdf"))
    # A row counts as much as its spread, which minimizes the pinball loss and keeps y's total.
    nearness, spreads = _nearness(centres, anchors), np.exp(logs)
    typical = (nearness @ (spreads * rows.masses)) / (nearness @ rows.masses)
    shares = (nearness * spreads / typical[:, None] + _POOLED / n) * rows.masses
    # The errors' size is itself an estimate, which widens an interval as in Student's t.
    errors = student_factor(max(n - model.df.sum(), n / 2), 0.95) * residuals / spreads
    return Distribution(
        tables={own.position: spread.unit * table for own, table in spread.main_effects().items()},
        axis=variable.axis._asdict() if variable else None,
        limits=(float(logs.min()), float(logs.max())),
        anchors=anchors,
        errors=model.unit * _slices(errors, shares, y == low, y == high),
        bounds=(low, high),
    )


class Forecast:
    """The distributions of some rows, given their cells and the model's predictions."""

    def __init__(
        self, distribution: Distribution, axes: Mapping[int, Axis], cells: Floats, centres: Floats
    ) -> None:
        logs, own_axis = np.zeros(len(centres)), distribution["axis"]
        for j, table in distribution["tables"].items():
            by_centre = own_axis and j == CENTRE and Axis(**own_axis).locate(centres)
            logs += (by_centre or axes[j].locate(cells[:, j])).read(table)
        self.centres, self.spreads = centres, np.exp(np.clip(logs, *distribution["limits"]))
        self.bounds, self._errors = distribution["bounds"], distribution["errors"]
        self._nearness = _nearness(centres, distribution["anchors"])

    def quantiles(self, levels: Floats) -> Floats:
        """A column for each level."""
        errors, order = np.empty((len(self._errors), len(levels))), levels.argsort()
        scores = special.ndtri(levels[order])
        errors[:, order] = np.sort([np.interp(scores, _SCORES, own) for own in self._errors])
        return np.column_stack(list(self._values(errors)))

    def means(self) -> Floats:
        """The mean over the slices, which is Duan's (1983) smearing."""
        return np.asarray(sum(map(np.multiply, np.diff(_EDGES), self._values(self._errors))))

    def _values(self, errors: Floats) -> Iterator[Floats]:
        """y at each column of the anchors' errors. No step can change the columns' order."""
        for own in errors.T:
            mixed = sum(map(np.multiply, own, self._nearness))
            yield np.clip(self.centres + self.spreads * mixed, *self.bounds)


def drawn_by(model: WorkingModel) -> Floats:
    """How far each row, or its whole cluster, has drawn the fit towards its own y."""
    root, units = model.rows.root, model.clusters or Units(len(model.y))
    scores, hat = model.z / model.masses * root, model.hat(units)
    hat = hat if model.clusters else Hat(hat.basis, between=model.leverages())
    # Restoring the scores once undoes the root of what the fit has taken from them.
    left_out = units.restored(units.restored(scores, hat, root), hat, root)
    factor = 1 + _DF_OF_A_WEIGHT * model.shrinkages().sum() / (model.df.sum() + 1)
    drawn: Floats = model.tau * factor * (left_out - scores) / root
    if not model.clusters:
        return drawn + model.random.variances() * model.z
    # tau is that of new rows, and one of new clusters is larger. They have no random effect yet.
    before, after = (median_deviation(model.residuals + own, model.rows) for own in (0, drawn))
    return drawn * max(after / before, 1) + model.random.fitted(model.random.b)


def _nearness(centres: Floats, anchors: Floats) -> Floats:
    """Each anchor's share of each row, by linear interpolation."""
    return np.array([np.interp(centres, anchors, own) for own in np.eye(len(anchors))]).clip(0, 1)


def _lower_bound(y: Floats, rows: Rows) -> float:
    """The least value if y piles up there, or else 0 if y is never negative."""
    least = y == y.min()
    if np.count_nonzero(least) > 2 and rows.masses[least].sum() > _AT_A_BOUND * rows.n:
        return float(y.min())
    return 0.0 if y.min() >= 0 else -np.inf


def _slices(errors: Floats, shares: Floats, at_low: Mask, at_high: Mask) -> Floats:
    """The mean error in each slice, under each row of shares.

    Where y is at a bound, the error is known only to be that far out or further.
    """
    order, means = errors.argsort(), []
    errors, at_low, at_high = errors[order], at_low[order], at_high[order]
    for own in shares:
        own = _redistributed(_redistributed(own[order], at_low)[::-1], at_high[::-1])[::-1]
        below, sums = (np.r_[0, np.cumsum(each)] for each in (own, own * errors))
        means.append(np.diff(np.interp(_EDGES, below, sums)) / np.diff(_EDGES))
    return np.sort(means)


def _redistributed(shares: Floats, censored: Mask) -> Floats:
    """Shares that sum to 1, once each censored one has gone to those before it.

    That is Kaplan and Meier's (1958) estimate.
    """
    hazards = np.where(censored, 0, shares / np.maximum(np.cumsum(shares), 1e-300))
    return np.diff(np.cumprod(1 - hazards[:0:-1])[::-1], prepend=0, append=1)
