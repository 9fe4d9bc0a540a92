"""Groups that alpha shuts out by their scale, and not for want of an effect.

One alpha serves every group, and the widest sets it. A narrower group may stay below it while it
is far beyond anything that its own null draws reach.
"""

import numpy as np
from scipy import special

from .._objective.problem import Problem
from .._support.types import Floats, Indices
from .simulation import Null

# The chance that any group without an effect counts as far beyond its own null.
_FALSE_ALARM = 0.001
# The level at which a group would have entered among groups of its own scale.
_FAIR_LEVEL = 0.1
# Scales within this factor are alike.
_ALIKE = 1.5
# A ratio of standard deviations beyond which columns are taken to be in different units.
_DIFFERENT_UNITS = 100


def shut_out(problem: Problem, alpha: float, pulls: Floats, null: Null) -> Indices:
    """The penalized groups with clear evidence and too small a scale, the clearest first."""
    if problem.standardize or null.draws < 2:
        return np.empty(0, dtype=np.intp)
    norm, widths = problem.norm, _widths(problem, null)
    groups = np.flatnonzero((widths > 0) & (widths < widths.max(initial=0) / _ALIKE))
    with np.errstate(over="ignore", invalid="ignore"):  # all in units of the group's null length
        needed = alpha * norm.weights[norm.starts[groups]] / null.lengths[groups]
        above_usual = pulls[groups] * needed > 1
    groups, needed = groups[above_usual], needed[above_usual]
    far, fair = (_reach(problem, null, groups, level) for level in (_FALSE_ALARM, _FAIR_LEVEL))
    evidence = pulls[groups] * needed / far
    found = (evidence > 1) & (needed > _ALIKE * fair)
    return groups[found][np.argsort(-evidence[found], kind="stable")]


def widest(problem: Problem, null: Null) -> int:
    """The penalized group of the largest scale."""
    return int(_widths(problem, null).argmax())


def units_complaint(problem: Problem, null: Null) -> str:
    """What to say, if anything, of scales so far apart that no y is needed to doubt alpha."""
    if problem.standardize:
        return ""
    least, most = _extremes(_widths(problem, null))[0], null.lengths.max(initial=0)
    if most / _DIFFERENT_UNITS <= least / 3:  # too close together to be worth a pass over X
        return ""
    deviations = problem.X.deviations[problem.columns]
    least, most = _extremes(np.maximum.reduceat(deviations, problem.norm.starts[:-1]))
    if most / _DIFFERENT_UNITS <= least:
        return ""
    return (
        f"The columns of X are in very different units (standard deviations from {least:.3g} "
        f"to {most:.3g}), so the simulated alpha suits only the largest. Pass "
        "standardize=True to penalize them alike."
    )


def _widths(problem: Problem, null: Null) -> Floats:
    """A multiple of the root mean square of each group's standard deviations."""
    widths: Floats = null.lengths / np.sqrt(problem.norm.sizes)
    return widths


def _reach(problem: Problem, null: Null, groups: Indices, level: float) -> Floats:
    """The multiple of its null length that any group passes with about this chance.

    A squared length is taken as the chi-squared of the same two moments, whose mean was estimated.
    """
    sizes = problem.norm.sizes
    df = np.clip(2 / np.maximum(null.kurtoses[groups] - 1, 1e-9), 0.1, sizes[groups])
    rest = special.betaincinv(df * null.draws / 2, df / 2, level / len(sizes))
    return np.asarray(np.sqrt(null.draws * (1 / np.maximum(rest, 1e-300) - 1)))


def _extremes(scales: Floats) -> tuple[float, float]:
    """The least and the greatest scale of a group that varies."""
    return float(scales[scales > 0].min(initial=np.inf)), float(scales.max(initial=0.0))
