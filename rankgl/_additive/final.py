"""The last fit: the rank group lasso whose weights make it agree with the working model."""

import numpy as np

from .._design import as_design
from .._input.columns import Partition
from .._objective.centred import CentredDesign
from .._objective.norm import group_norm
from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats, Mask
from ..result import SolveResult
from .working import WorkingModel

# Copies differ by rounding alone. Weights within the second share of each other count as equal.
_ROUNDING, _SAME_WEIGHT = 1e-13, 1e-8


def solve_group_lasso(
    model: WorkingModel, y: Floats, options: Options, progress: Progress
) -> SolveResult:
    """Solve on the real responses, and leave the model at that solution."""
    model.keep(model.lengths > 0)
    model.keep(~_dearer_copies(model))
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


def _dearer_copies(model: WorkingModel) -> Mask:
    """The blocks that have a copy of less weight, such as a flag for another column's empty cells.

    They are 0 at the minimum. If the two weights are close, the solver is slow to find that out.
    Two blocks are copies if their RV coefficient is 1 (Robert and Escoufier 1976).
    """
    overlaps = model.overlaps()
    sizes = np.sqrt(np.diag(overlaps))
    copies = overlaps > (1 - _ROUNDING) * np.outer(sizes, sizes)
    prices = model.ridges * model.lengths / np.sqrt(np.maximum(sizes, _ROUNDING))
    return np.asarray((copies & ((1 - _SAME_WEIGHT) * prices[:, None] > prices)).any(axis=1))
