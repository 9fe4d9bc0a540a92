"""Second stages, which go on from a ``first_stage``.

``growth`` adds groups to a ``held`` fit: a ``screen`` of X proposes them, and ``evidence`` tests
them. "grow" then refits by ``easing`` the penalty, and "select" by ``pruning`` along a ``ranking``.
"scad" and "mcp" ``reweight`` the first stage's groups. Candidates are judged by a ``criterion``.
"""

from .._solver import Options
from .._support.blas import threads_for
from .._support.progress import Progress
from .._tuning.choice import Choice
from .._tuning.simulation import Simulation
from .easing import ease
from .first_stage import FirstStage
from .growth import grow
from .pruning import prune
from .reweight import RAMPS, reweight

__all__ = ["METHODS", "FirstStage", "second_stage"]

METHODS = ("select", *RAMPS, "grow")
# The last step, and the F ratio that keeps a crowd: false groups cost a predictor less.
_AFTER_GROWTH = {"grow": (ease, 1.5), "select": (prune, 2.0)}


def second_stage(
    method: str, first: FirstStage, simulation: Simulation, options: Options, progress: Progress
) -> Choice:
    """The fit that one of ``METHODS`` makes of a first stage."""
    if method in RAMPS:
        return reweight(method, first, options, progress)
    with threads_for(first.problem.design.entries):
        finish, crowd_earns = _AFTER_GROWTH[method]
        growth = grow(first, crowd_earns, options, progress)
        first = first.judging_around(growth.held.fitted)
        return finish(first, growth, simulation, options, progress)
