"""SCAD and MCP by one step of the local linear approximation (LLA).

The group lasso is fitted again, with each group's weight set to the slope of the concave penalty at
the group's size in the first stage. SCAD is Fan and Li's (2001), and this use of it after a rank
lasso is that of Wang, Peng, Bradic, Li and Wu (2020).

They measure a size by the coefficient, which has the units of y. Measuring it by the gradient that
dropping the group would cause, which like alpha has none, is ours.
"""

import numpy as np

from .._solver import Options
from .._support.progress import Progress
from .._support.types import Floats
from .._tuning.choice import Choice
from .candidates import Candidate, choice_of, least
from .first_stage import FirstStage

# A group's weight falls from full to nothing between these multiples of alpha.
RAMPS = {"scad": (1.0, 3.7), "mcp": (0.0, 3.0)}
# The alphas that are tried, as multiples of the simulated one.
_GRID = 2.0 ** np.linspace(2, -1, 10)
# Fits below the simulated alpha are slow, so the grid ends there once HBIC has risen by this much.
_RISE = 0.3


def one_step_lla(method: str, first: FirstStage, options: Options, progress: Progress) -> Choice:
    """The fit of least HBIC along the grid, among those whose GCV is no worse than the first's.

    The condition is ours. Where many correlated columns share an effect, each stays shrunk and yet
    is charged in full, so HBIC alone would choose the empty fit.
    """
    simulated, gradients = first.simulated_alpha, first.gradients
    factors = np.ones(len(first.problem.norm.sizes))
    itself = first.refits.judge(first, first.choice.result)
    tried: list[Candidate] = []
    for alpha in (simulated * _GRID).tolist():
        factors[first.groups] = _slope(method, gradients / alpha)
        start = (tried[-1] if tried else itself).result.coef
        tried.append(first.refits.fit(factors, alpha, options, start))
        progress.counted("refining", len(tried), len(_GRID))
        if alpha < simulated and tried[-1].hbic >= _hbic(tried, itself).min() + _RISE:
            break
    hbic = _hbic([*tried, itself], itself)
    chosen = least(hbic) if hbic.min() < np.inf else len(tried)
    choice = choice_of(method, [*tried, itself], hbic, chosen)
    progress.ended("refining", f"alpha = {choice.alpha:.4g}")
    return choice._replace(solves=choice.solves[:-1])


def _hbic(candidates: list[Candidate], first: Candidate) -> Floats:
    """Each one's, or infinity if it is likely to predict worse than the first stage."""
    return np.array([np.inf if each.gcv > first.gcv else each.hbic for each in candidates])


def _slope(method: str, sizes: Floats) -> Floats:
    """The slope of SCAD or MCP over that of the lasso, at sizes in units of alpha."""
    full, none = RAMPS[method]
    slopes: Floats = np.clip((none - sizes) / (none - full), 0, 1)
    return slopes
