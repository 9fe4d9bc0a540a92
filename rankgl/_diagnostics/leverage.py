"""Whether a few far-out rows decide a slope of an ordinary fit, or hold it at 0.

The slope is compared with that of a trimmed fit without those rows. The check is ours.
"""

import numpy as np

from .._input.columns import Columns
from .._leverage.cells import CUTOFF, Cells, sampled, scaled
from .._leverage.misfits import MISFIT, set_apart
from .._leverage.trimmed import Response, settled
from .._leverage.verdict import LEAST_ROWS
from .._objective.problem import Problem
from .._support.blas import times
from .._support.notices import listed
from .._support.types import Floats, Indices
from ..exceptions import LeverageWarning, RankGLWarning
from ..result import SolveResult

# Rows can decide a slope if their distances from the median add up to this share of the others'.
_SWAY = 0.25
# They have if the others alone give a slope that is off by this share and so many standard errors.
_CHANGE, _CLEAR = 0.5, 3.5
# A column that was left out must pass, by so many standard errors, the best of p useless ones.
_BEYOND_CHANCE = 2.0
_MOST_ACTIVE, _MOST_SUSPECTS, _MOST_PAIRS = 50, 10, 32
# So many rows tell a column's scale well enough for a first look.
_GLANCE = 200


def leverage_doubts(
    problem: Problem,
    y: Floats,
    columns: Columns,
    fit: SolveResult,
    *,
    can_resist: bool,
    left_out_too: bool = True,
) -> list[RankGLWarning]:
    """A doubt if a few far-out rows decide a slope. ``can_resist`` says which cure to name."""
    if (found := deciding_rows(problem, y, fit, left_out_too)) is None:
        return []
    column, rows = found
    name = columns.names()[problem.partition.origins[column]]
    finding = (
        f"The slope of {name!r} is decided by rows that are far out in it, and that contradict the "
        "others"
        if fit.coef[column]
        else f"The fit leaves out {name!r}, though most rows show a clear effect. Some that are "
        "far out in it contradict them"
    )
    cure = (
        'pass leverage="resist"'
        if can_resist
        else 'fit RankRegressor(leverage="resist") and pass its row_weights_ as sample_weight'
    )
    message = f"{finding}: those at position {listed(rows.tolist())}. Check them, or {cure}."
    return [LeverageWarning(message)]


def pilot_doubts(
    problem: Problem, y: Floats, names: list[str], fit: SolveResult, positions: Indices
) -> list[RankGLWarning]:
    """The same for the fit behind ``group_tests``, whose rows lie at these ``positions`` in X."""
    if (found := deciding_rows(problem, y, fit)) is None:
        return []
    message = (
        f"The test of {names[found[0]]!r} is decided by rows that are far out in it, and that "
        f"contradict the others: those at position {listed(positions[found[1]].tolist())}. Check "
        "them. If they hold a code for a missing value, empty those cells."
    )
    return [LeverageWarning(message)]


def minority_doubts(dropped: int, n: int) -> list[RankGLWarning]:
    """A doubt if ``leverage="resist"`` gave most of the n rows weight 0."""
    if 2 * dropped <= n:
        return []
    message = (
        f"{dropped:,} of the {n:,} rows were weighed down, so the fit rests on a "
        "minority. If single cells of X are wrong, mend those instead."
    )
    return [LeverageWarning(message)]


def deciding_rows(
    problem: Problem, y: Floats, fit: SolveResult, left_out_too: bool = True
) -> tuple[int, Indices] | None:
    """A column, and the rows that are far out in it and pull its slope from the others'."""
    if problem.rows.n < LEAST_ROWS or not len(suspects := _suspects(problem, fit, left_out_too)):
        return None
    cells, others = _cells(problem, suspects), fit.coef.copy()
    others[suspects] = 0
    response = Response.of(problem.rows.select(y - problem.design.times(others)))
    outlying, values = cells.outlying, cells.values
    some = sampled(np.flatnonzero(~outlying.any(axis=1)))
    start = np.abs(response.values[some]) < CUTOFF
    if start.sum() < LEAST_ROWS + len(suspects):
        return None
    rest = settled(values[some], response.values[some], start, response.floor)
    noise, ours = rest.noise(response.floor), fit.coef[suspects] * cells.spreads / response.unit
    misses = response.values - times(values, rest.coef)
    misses -= np.median(misses[some])
    chance = np.sqrt(2 * np.log(problem.design.p)) + _BEYOND_CHANCE
    clear = np.where(ours != 0, _CLEAR, max(_CLEAR, chance)) * noise * rest.coef_se
    change, large = ours - rest.coef, _CHANGE * np.maximum(np.abs(ours), np.abs(rest.coef))
    if not len(changed := np.flatnonzero(np.abs(change) > np.maximum(clear, large))):
        return None
    isolated = cells.isolated
    for k in changed:
        shifts, doubts = change[k] * values[:, k], np.hypot(1, rest.coef_se[k] * values[:, k])
        least = np.maximum(MISFIT * noise * doubts, np.abs(shifts) / 2)
        pulling = outlying[:, k] & (misses * np.sign(shifts) > least)
        pulling &= set_apart(misses / noise / doubts, isolated)
        sizes = problem.rows.masses * np.abs(values[:, k])
        if sizes[pulling].sum() > _SWAY * sizes[~pulling].sum():
            return int(suspects[k]), problem.rows.counted[pulling]
    return None


def _suspects(problem: Problem, fit: SolveResult, left_out_too: bool) -> Indices:
    """The columns whose outlying cells have the most sway, of those that are worth a look."""
    columns = _leaning(problem, fit, np.flatnonzero(fit.coef), _MOST_ACTIVE)
    if left_out_too and problem.design.unrepeated().reads_rows:
        left_out = problem.columns[fit.coef[problem.columns] == 0]
        columns = np.r_[columns, _leaning(problem, fit, left_out, _MOST_SUSPECTS)]
    blocks, rows = problem.design.column_blocks(columns), problem.rows
    few = sampled(np.arange(rows.n), _GLANCE)
    found = [_sways(_cells(problem, block, few), rows.masses) for block in blocks]
    sways = np.concatenate([np.empty(0), *found])
    order = np.argsort(-sways, kind="stable")[:_MOST_SUSPECTS]
    return columns[order[sways[order] > _SWAY]]


def _leaning(problem: Problem, fit: SolveResult, columns: Indices, count: int) -> Indices:
    """At most so many columns: those that best tell the highest residuals from the lowest.

    Only signs count, so an outlying cell cannot hide the effect that it has kept out of the fit.
    """
    if len(columns) <= count:
        return columns
    rows, design = problem.rows, problem.design.unrepeated()
    order = rows.counted[np.argsort(rows.select(fit.dual_coef) / rows.masses)]
    pairs = min(rows.n // 4, _MOST_PAIRS)
    leanings = design.leanings(order[:pairs], order[-pairs:], problem.partition.origins[columns])
    best = np.argpartition(np.abs(leanings), -count)[-count:]
    clear: Indices = columns[best[np.abs(leanings[best]) > 2 * np.sqrt(pairs)]]
    return clear


def _cells(problem: Problem, columns: Indices, rows: Indices | None = None) -> Cells:
    return scaled(problem.rows.select(problem.design.gather(columns)), rows)


def _sways(cells: Cells, masses: Floats) -> Floats:
    """Each column's weighted sum of its outlying cells' sizes, over the others'. Spoils them."""
    sizes = np.abs(cells.values, out=cells.values)
    total = times(sizes.T, masses)
    outlying = times(np.multiply(sizes, sizes > CUTOFF, out=sizes).T, masses)
    sways: Floats = outlying / np.maximum(total - outlying, 1e-100)
    return sways
