"""SCAD and MCP: refitting with less weight on the groups that stood out in the first stage."""

import numpy as np

from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats
from .._tuning.choice import Choice
from .candidates import Candidate, best_of, refit, unchanged
from .first_stage import FirstStage

# A group's weight falls from full to nothing between these multiples of the level.
RAMPS = {"scad": (1.0, 3.7), "mcp": (0.0, 3.0)}
# The levels that are tried, as multiples of the simulated alpha.
_GRID = 2.0 ** np.linspace(2, -1, 10)
# Below the simulated alpha false groups pour in. The grid ends once HBIC has risen by this much.
_HOPELESS = 0.3
# How much worse than the first stage a candidate may be likely to predict, as a log.
_BEHIND = 0.02


def reweight(method: str, first: FirstStage, options: Options, progress: Progress) -> Choice:
    """The fit of least HBIC along a grid of levels, among those that keep up with the first stage.

    HBIC alone would not do. Where many correlated columns share an effect, none stands out, so
    each stays shrunk and yet is charged in full. The empty fit then has the least.
    """
    simulated, gradients = first.simulated_alpha, first.gradients
    factors, itself = np.ones(len(first.problem.norm.sizes)), unchanged(first)
    tried: list[Candidate] = []
    for level in (simulated * _GRID).tolist():
        factors[first.parts.groups] = _slope(method, gradients / level)
        start = (tried[-1] if tried else itself).result.coef
        tried.append(refit(first, factors, level, options, start))
        progress.counted("refining", len(tried), len(_GRID))
        if level < simulated and tried[-1].hbic >= _merits(tried, itself).min() + _HOPELESS:
            break
    tried.append(itself)
    choice = best_of(method, first, tried, _merits(tried, itself))
    progress.ended("refining", f"alpha = {choice.alpha:.4g}")
    return choice


def _merits(candidates: list[Candidate], first: Candidate) -> Floats:
    """Each HBIC, or infinity for a candidate that falls behind the first stage."""
    return np.array(
        [np.inf if c.error.plain > first.error.plain + _BEHIND else c.hbic for c in candidates]
    )


def _slope(method: str, sizes: Floats) -> Floats:
    """The slope of SCAD or MCP over that of the lasso, at sizes in units of the level."""
    full, none = RAMPS[method]
    slopes: Floats = np.clip((none - sizes) / (none - full), 0, 1)
    return slopes
