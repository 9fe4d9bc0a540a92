"""A first stage, the second that may follow it, and the warnings about each."""

import numpy as np

from .._diagnostics.solves import convergence_warnings, interpolation_warnings
from .._local.model import scores_of
from .._objective.problem import Problem
from .._refinement import FirstStage, NullModel, rough, second_stage
from .._solver import Convergence, Options, fit, run
from .._solver.paper.simulation import Simulation
from .._support.progress import Progress
from .._support.types import Floats
from .._tuning.choice import Choice

_CLOSEST_SHOWN = 3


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
    origin = "fixed"
    if alpha is None:
        origin, alpha = "auto", _simulate(problem, y, simulation, options, progress)
    result, _, _, dual_norms = fit(problem, y, alpha, options, progress, start)
    first = Choice(alpha, origin, result, [result])
    stages = [first.with_warnings(convergence_warnings([result], options))]
    if refine:
        simulated = alpha
        if origin != "auto":
            simulated = _simulate(problem, y, simulation, options, progress)
        second = second_stage(
            refine, FirstStage(problem, y, first, simulated), simulation, options, progress
        )
        warnings = interpolation_warnings(problem, y, alpha, result)
        stages.append(
            second.with_warnings(warnings + convergence_warnings([result, *second.solves], options))
        )
    return [_with_closest(stage, problem, dual_norms) for stage in stages]


def _simulate(
    problem: Problem, y: Floats, simulation: Simulation, options: Options, progress: Progress
) -> float:
    """The simulated alpha.

    With clusters the draws start from the scores of a fit without the penalized groups, which holds
    the level. Any signal swells them, so they are drawn again from the fit at that alpha.
    """
    if problem.clusters is None or not len(problem.columns):
        return simulation.alpha(problem, progress)
    alpha = simulation.alpha(problem, progress, NullModel(problem, y, options, {}).scores)
    pilot = run(problem, y, alpha, rough(options, problem), Progress(0))
    if not pilot.coef[problem.columns].any():
        return alpha
    return simulation.alpha(problem, progress, scores_of(problem, pilot.dual_coef))


def run_at_cross_validated(
    problem: Problem,
    y: Floats,
    alpha: float,
    folds: list[Convergence],
    options: Options,
    progress: Progress,
) -> Choice:
    """The fit at an alpha that cross-validation chose, by these solves of the ``folds``."""
    result, _, _, dual_norms = fit(problem, y, alpha, options, progress)
    choice = Choice(alpha, "cv", result, [result])
    choice = choice.with_warnings(convergence_warnings([*folds, result], options))
    return _with_closest(choice, problem, dual_norms)


def _with_closest(stage: Choice, problem: Problem, dual_norms: Floats) -> Choice:
    """An empty stage with the groups whose ``dual_norms`` on the first came closest to entering."""
    if stage.result.coef[problem.columns].any():
        return stage
    top = np.argsort(-dual_norms, kind="stable")[:_CLOSEST_SHOWN]
    top = top[dual_norms[top] > 0]
    labels = problem.partition.labels[problem.penalized][top]
    return stage._replace(
        closest=tuple(zip(labels.tolist(), dual_norms[top].tolist(), strict=True))
    )
