"""Second stages, which go on from a ``first_stage``.

"grow" is ``forward`` selection and then the ``relaxed`` lasso. "select" has ``backward``
elimination between the two. Each step tests groups against a ``null_model``: ``screening`` proposes
them, ``evidence`` has their score tests, and ``wald`` ranks those that are in.

"scad" and "mcp" are one step of the local linear approximation, ``lla``.

Whichever the method, its ``candidates`` for the final fit are compared by the same ``criteria``.
Throughout, n is the number of rows and G that of the penalized groups.
"""

from .._solver import Options
from .._solver.paper.simulation import Simulation
from .._support.blas import threads_for
from .._support.progress import Progress
from .._tuning.choice import Choice
from .backward import backward_elimination
from .first_stage import FirstStage
from .forward import forward_selection
from .lla import RAMPS, one_step_lla
from .null_model import NullModel, rough
from .relaxed import relaxed_lasso

__all__ = ["METHODS", "FirstStage", "NullModel", "rough", "second_stage"]

METHODS = ("select", *RAMPS, "grow")


def second_stage(
    method: str, first: FirstStage, simulation: Simulation, options: Options, progress: Progress
) -> Choice:
    """The fit that one of ``METHODS`` makes of a first stage."""
    if method in RAMPS:
        return one_step_lla(method, first, options, progress)
    with threads_for(first.problem.design.entries):
        selection = forward_selection(first, options, progress)
        if method == "grow":
            choice = relaxed_lasso(method, first, selection, simulation, options, progress)
        else:
            elimination = backward_elimination(first, selection, progress)
            choice = relaxed_lasso(method, first, elimination.kept, simulation, options, progress)
            choice = elimination.reported_in(choice)
    return selection.reported_in(choice, first)
