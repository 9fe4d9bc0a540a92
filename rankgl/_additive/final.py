"""The last fit: the rank group lasso whose weights make it agree with the working model."""

import numpy as np

from .._design import as_design
from .._input.columns import Partition
from .._objective.centred import CentredDesign
from .._objective.norm import group_norm
from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats
from ..result import SolveResult
from .working import WorkingModel


def solve_group_lasso(
    model: WorkingModel, y: Floats, options: Options, progress: Progress
) -> SolveResult:
    """Solve on the real responses, and leave the model at that solution."""
    model.keep(model.lengths > 0)
    weights, sizes = model.ridges * model.lengths, model.widths
    A, start = model.A, model.b * model.unit
    if not model.blocks:  # a column of zeros stands in, so that this fit too has its certificate
        A, start, weights, sizes = (
            np.zeros((len(y), 1)),
            np.zeros(1),
            np.ones(1),
            np.ones(1, dtype=np.intp),
        )
    groups = np.arange(len(sizes))
    design = CentredDesign(as_design(A), model.weights)
    partition = Partition(np.repeat(groups, sizes), groups)
    problem = Problem(design, model.scores, partition, weights, group_norm, standardize=False)
    result = run(problem, y, model.loss.score_size / model.n, options, progress, start)
    if model.blocks:
        model.b = result.coef / model.unit
        lengths = model.lengths
        model.keep(lengths > 0)
        model.ridges = weights[lengths > 0] / lengths[lengths > 0]
    model.refit(steps=0)
    return result
