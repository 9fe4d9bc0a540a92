"""A first stage, the second that may follow it, and a look at what they left out."""

from .._objective.problem import Problem
from .._refinement import FirstStage, second_stage
from .._selection.choice import Choice
from .._selection.left_out import Examination
from .._selection.simulation import Simulation
from .._solver import Options, run_with_pulls, warn_unless_certified
from .._support.notices import warn
from .._support.progress import Progress
from .._support.types import Floats

# Enough draws to tell the scales of the groups, where they do not set alpha.
_SCALE_DRAWS = 100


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
    if refine and (problem.ridge or problem.positive):
        raise ValueError(
            "refine tests groups by fits without a penalty, and cannot keep a ridge or a sign. "
            "Remove it, and use RankElasticNetCV or RankRegressorCV to ease the shrinkage."
        )
    origin, null = "fixed", None
    if alpha is None:
        origin, (alpha, null) = "auto", simulation.run(problem, progress)
    result, pulls = run_with_pulls(problem, y, alpha, options, progress, start)
    stages = [Choice(alpha, origin, result, [result])]
    if refine:
        simulated = alpha if origin == "auto" else simulation.alpha(problem, progress)
        first = FirstStage(problem, y, stages[0], simulated)
        stages.append(second_stage(refine, first, simulation, options, progress))
    found = Examination(problem, y, alpha, result, pulls, null)
    return [own._replace(left_out=found.of(own.result.coef, simulated=True)) for own in stages]


def run_at_cross_validated(
    problem: Problem, y: Floats, alpha: float, options: Options, progress: Progress
) -> Choice:
    """The fit at an alpha that cross-validation chose."""
    result, pulls = run_with_pulls(problem, y, alpha, options, progress)
    null = None
    if not problem.standardize and not problem.norm.lengths(result.coef[problem.columns]).all():
        _, null = Simulation(n_draws=_SCALE_DRAWS).run(problem, Progress(0))
    left_out = Examination(problem, y, alpha, result, pulls, null).of(result.coef, simulated=False)
    return Choice(alpha, "cv", result, [result], left_out=left_out)


def warn_of(stages: list[Choice], options: Options) -> None:
    """One warning if any solve fell short, and one for each doubt about the last stage."""
    warn_unless_certified([result for stage in stages for result in stage.solves], options)
    for doubt in stages[-1].left_out.doubts.values():
        warn(doubt)
