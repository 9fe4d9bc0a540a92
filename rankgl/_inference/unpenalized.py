"""The standard errors of a fit without a penalty: those of its slopes, effects and intercept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .._design.base import runs
from .._input.levels import Levels
from .._local.curvature import residuals_of
from .._local.space import Span, space_for
from .._local.units import LEAST_UNITS, Clusters, Units, fewest
from .._objective.problem import Problem
from .._objective.robust import median_deviation, quantile
from .._support.blas import product
from .._support.memory import require_bytes
from .._support.types import Floats, Mask
from ..result import SolveResult
from .dependence import units_shown
from .identified import effects, null_vectors
from .pilot import Pilot
from .sandwich import Sandwich, widened
from .uncopied import RowSample, UncopiedPilot

_PROBES_AT_ONCE = 16
# The columns, their basis, their curvatures, and the directions with their parts.
_BYTES_PER_CELL = 80
# Residuals within this share of the kernel's width are tied, and then have no density.
_TIED = 0.005
_Z = float(special.ndtri(0.975))


class Errors(NamedTuple):
    """By column of X, after the intercept. An error is NaN where the units are too few for it.

    A level's *effect* is its difference from its factor's mean, and a number's is its slope.
    """

    of_slopes: Floats
    effects: Floats
    of_effects: Floats
    df: Floats
    identified: Mask


def errors_of(
    problem: Problem,
    y: Floats,
    plain: Floats,
    fit: SolveResult,
    factors: Sequence[Levels],
    ways: tuple[Units, ...],
) -> tuple[Errors, Units]:
    """Those of a problem whose columns are all free or excluded, and the units behind them."""
    rows, p = problem.rows, problem.design.p
    fitted = problem.X.fitted(fit.coef)
    pilot, unit = _pilot(problem, y, fitted, fit.dual_coef, ways)
    active, scales = pilot.active, pilot.scales
    contrasts, identified = _contrasts(pilot, factors)
    of_slopes, found, of_effects, df = np.full((4, 1 + p), np.nan)
    found[0], found[1 + active] = fit.intercept, contrasts @ (fit.coef[active] * scales) / scales
    known = np.r_[True, np.zeros(p, dtype=bool)]
    known[1 + active] = identified
    ways = ways or (units_shown(pilot, rows.select(plain), fitted / rows.root),)
    units = fewest(ways)
    if units.count >= LEAST_UNITS and pilot.density.tied_share(len(active), _TIED) < 0.5:
        sandwich = pilot.sandwich(ways)
        probes = product(pilot.inverse_hessian, pilot.columns.T)
        probes *= pilot.tau / rows.n / pilot.smoothing
        of_effects[1 + active], df[1 + active] = _each(pilot, sandwich, product(contrasts, probes))
        df[1 + active[sandwich.thin(pilot.columns.T[None])[0]]] = np.nan
        of_slopes[:] = of_effects
        if len(levels := np.flatnonzero(np.diag(contrasts) != 1)):
            of_slopes[1 + active[levels]], own = _each(pilot, sandwich, probes[levels])
            df[1 + active[levels[np.isnan(own)]]] = np.nan
        for errors in of_slopes, of_effects:
            errors[1 + active] /= scales
        of_slopes[0], df[0] = of_effects[0], _ = _of_intercept(pilot, sandwich, probes)
    of_slopes, of_effects = np.where(known & ~np.isnan(df), [of_slopes, of_effects], np.nan) * unit
    return Errors(of_slopes, found, of_effects, df, known), units


def _pilot(
    problem: Problem, y: Floats, fitted: Floats, dual_coef: Floats, ways: tuple[Units, ...]
) -> tuple[Pilot, float]:
    """The fit, as one of its own residuals in a robust unit, and that unit."""
    rows, width = problem.rows, len(problem.free.columns)
    residuals = residuals_of(fitted, y, rows)
    if (unit := median_deviation(residuals, rows)) < 1e-9 * median_deviation(rows.select(y), rows):
        residuals[:] = 0  # they are rounding errors
    with np.errstate(over="ignore"):
        residuals = np.clip((residuals - quantile(residuals, rows)) / unit, -1e100, 1e100)
    arguments = problem, rows.placed(residuals), 0.0, np.zeros(problem.design.p), dual_coef
    plain = width == problem.design.p and not any(isinstance(units, Clusters) for units in ways)
    if plain and isinstance(span := space_for(problem.X, width), Span):
        return UncopiedPilot(*arguments).within(span, RowSample(span)), unit
    require_bytes(_BYTES_PER_CELL * rows.n * width, "The standard errors", "Use fewer columns.")
    return Pilot(*arguments), unit


def _contrasts(pilot: Pilot, factors: Sequence[Levels]) -> tuple[Floats, Mask]:
    """The effects in terms of the standardized slopes, and which are identified."""
    scales, count = pilot.scales, len(pilot.active)
    (null,) = null_vectors(pilot.columns.T[None], pilot.space.n)
    contrasts = np.eye(count)
    identified = effects(null[:, None], scales[:, None], np.zeros((count, 1)))[1][:, 0]
    means, varying = (
        pilot.problem.X.stats.means[pilot.active],
        np.count_nonzero(pilot.columns, axis=0) > 0,
    )
    for factor in factors:
        own = pilot.positions(factor.columns)
        if len(own := own[own >= 0][varying[own[own >= 0]]]):
            found = effects(null[None, own], scales[None, own], means[None, own])
            contrasts[np.ix_(own, own)], identified[own] = found[0][0], found[1][0]
    return contrasts, identified


def _each(pilot: Pilot, sandwich: Sandwich, probes: Floats) -> tuple[Floats, Floats]:
    """The standard error of each direction's product with the scores, with its df."""
    if not len(probes):
        return np.empty(0), np.empty(0)
    found = [sandwich.of_each(probes[None, part]) for part in runs(len(probes), _PROBES_AT_ONCE)]
    (parts,), (df,) = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
    root = sandwich.root(parts * ~np.isnan(df)[:, None])
    return np.linalg.norm(widened(root, root, pilot.widening(probes)), axis=1), df


def _of_intercept(pilot: Pilot, sandwich: Sandwich, probes: Floats) -> tuple[float, float]:
    """It is the residuals' median, which moves with their signs and against the slopes.

    Their density there is read from the length of a distribution-free interval for the median.
    """
    rows, residuals, n = pilot.problem.rows, pilot.density.residuals, pilot.space.n
    reach = min(_Z / 2 / np.sqrt(rows.effective_n), 0.45)
    low, median, high = (quantile(residuals, rows, 0.5 + side * reach) for side in (-1, 0, 1))
    spread = (high - low) / (4 * reach) * n / (n - pilot.problem.free.rank - 1)
    # The slopes act through the mean of the rows near the median, where the errors are narrow.
    near = rows.root * (np.abs(residuals - median) <= max(pilot.density.width, high - low))
    means = pilot.problem.X.stats.means[pilot.active] / pilot.scales
    means += pilot.space.lower(near) @ pilot.columns / (near @ rows.root)
    direction, signs = (means @ probes)[None, None], np.sign(residuals - median) * rows.root
    of_slopes = sandwich.parts_on_rows(pilot.space.lift(direction))
    of_signs, df = sandwich.of_mean(signs * spread)
    # The spread is an estimate too, from the rows inside that interval.
    df = 1 / (1 / df + 1 / (2 * reach * rows.effective_n))
    variances = np.array([np.sum(own**2) for own in (of_signs, of_slopes)])
    noise = 1 / np.array([df, sandwich.of_each(direction)[1].item()])
    df = variances.sum() / np.sum(variances * noise, where=variances > 1e-3 * variances.sum())
    return float(np.linalg.norm(sandwich.root(of_signs - of_slopes))), float(df)
