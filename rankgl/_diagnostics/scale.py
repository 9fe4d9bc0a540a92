"""Groups that alpha shuts out by their scale, and not for want of an effect.

One alpha serves every group, and the widest sets it. A narrower group may stay below it while it
is far beyond anything that its own null draws reach. The check is ours.
"""

import numpy as np
from scipy import special

from .._objective.problem import Problem
from .._support.notices import listed
from .._support.types import Floats, Indices
from .._tuning.simulation import Null
from ..exceptions import RankGLWarning, ScaleWarning

# The chance that any group without an effect counts as far beyond its own null.
_FALSE_ALARM = 0.001
# The level at which a group would have entered among groups of its own scale.
_FAIR_LEVEL = 0.1
# Scales within this factor are alike.
_ALIKE = 1.5
# A ratio of standard deviations beyond which columns are taken to be in different units.
_DIFFERENT_UNITS = 100


def shut_out(problem: Problem, alpha: float, pulls: Floats, null: Null) -> Indices:
    """The partition's groups with clear evidence and too small a scale, the clearest first."""
    if problem.standardize or null.draws < 2:
        return np.empty(0, dtype=np.intp)
    norm, scales = problem.norm, _scales(problem, null)
    groups = np.flatnonzero((scales > 0) & (scales < scales.max(initial=0) / _ALIKE))
    with np.errstate(over="ignore", invalid="ignore"):  # all in units of the group's null length
        needed = alpha * norm.weights[norm.starts[groups]] / null.lengths[groups]
        above_usual = pulls[groups] * needed > 1
    groups, needed = groups[above_usual], needed[above_usual]
    far, fair = (
        _critical_value(problem, null, groups, level) for level in (_FALSE_ALARM, _FAIR_LEVEL)
    )
    evidence = pulls[groups] * needed / far
    found = (evidence > 1) & (needed > _ALIKE * fair)
    clearest = groups[found][np.argsort(-evidence[found], kind="stable")]
    return np.flatnonzero(problem.penalized)[clearest]


def scale_doubts(problem: Problem, groups: Indices, null: Null) -> list[RankGLWarning]:
    """A doubt that names these ``shut_out`` groups, if there are any."""
    if not len(groups):
        return []
    labels = problem.partition.labels
    widest = labels[problem.penalized].tolist()[_scales(problem, null).argmax()]
    message = (
        f"The fit leaves out {listed(labels[groups].tolist())} because of scale: the evidence "
        f"is far beyond chance, but alpha suits wider columns, such as {widest!r}. The "
        "columns may be in very different units, or be indicators, or one may have a wild "
        "cell. Pass standardize=True to penalize them alike."
    )
    return [ScaleWarning(message)]


def units_doubts(problem: Problem, null: Null) -> list[RankGLWarning]:
    """A doubt if the scales are so far apart that it takes no y to distrust the simulated alpha."""
    if problem.standardize or not len(problem.columns):
        return []
    scales = _scales(problem, null)
    least, most = _extremes(scales)[0], _extremes(scales * np.sqrt(problem.norm.sizes))[1]
    if most / _DIFFERENT_UNITS <= least / 3:  # too close together to be worth a pass over X
        return []
    deviations = problem.X.deviations[problem.columns]
    least, most = _extremes(np.maximum.reduceat(deviations, problem.norm.starts[:-1]))
    if most / _DIFFERENT_UNITS <= least:
        return []
    message = (
        f"The columns of X are in very different units (standard deviations from {least:.3g} "
        f"to {most:.3g}), so the simulated alpha suits only the largest. Pass "
        "standardize=True to penalize them alike."
    )
    return [ScaleWarning(message)]


def _scales(problem: Problem, null: Null) -> Floats:
    """A multiple of the root mean square of each group's standard deviations."""
    lengths = null.lengths
    if problem.clusters is not None:  # those lengths then grow with what a cluster's rows share
        lengths = np.hypot.reduceat(problem.X.deviations[problem.columns], problem.norm.starts[:-1])
    scales: Floats = lengths / np.sqrt(problem.norm.sizes)
    return scales


def _critical_value(problem: Problem, null: Null, groups: Indices, level: float) -> Floats:
    """The multiple of its null length that any useless group passes with about this chance.

    A squared length is taken as a scaled chi-squared with the same mean and variance, which is
    Satterthwaite's approximation. Its mean was estimated from the draws, so the quantile is an F's.
    """
    sizes = problem.norm.sizes
    df = np.clip(2 / np.maximum(null.kurtoses[groups] - 1, 1e-9), 0.1, sizes[groups])
    rest = special.betaincinv(df * null.draws / 2, df / 2, level / len(sizes))
    return np.asarray(np.sqrt(null.draws * (1 / np.maximum(rest, 1e-300) - 1)))


def _extremes(scales: Floats) -> tuple[float, float]:
    """The least and the greatest scale of a group that varies."""
    return float(scales[scales > 0].min(initial=np.inf)), float(scales.max(initial=0.0))
