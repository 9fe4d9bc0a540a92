"""A fit at a given or a simulated alpha, and the second stage that may follow it."""

from dataclasses import replace

from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats
from .choice import Choice
from .refine import SecondStage
from .simulation import Simulation


def run_stages(
    problem: Problem,
    y: Floats,
    alpha: float | None,
    refine: str | None,
    *,
    simulation: Simulation,
    options: Options,
    progress: Progress,
    start: Floats | None,
) -> list[Choice]:
    """What each stage chose. An ``alpha`` of None is simulated."""
    if refine and not len(problem.columns):
        raise ValueError("refine chooses among penalized groups, and there are none. Remove it.")
    origin = "auto" if alpha is None else "fixed"
    alpha = simulation.alpha(problem, progress) if alpha is None else alpha
    result = run(problem, y, alpha, options, progress, start)
    first = Choice(alpha, origin, result, [result])
    if not refine:
        return [first]
    stage = SecondStage(problem, y, alpha, result, options)
    simulation = replace(simulation, warns_of_units=False)
    if refine == "select":
        return [first, stage.select(simulation, progress)]
    anchor = alpha if origin == "auto" else simulation.alpha(problem, progress)
    return [first, stage.reweight(refine, anchor, progress)]
