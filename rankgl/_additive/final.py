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
from .sample import Sample, TabledDesign
from .working import WorkingModel

# Copies differ by rounding alone. Weights within the second share of each other count as equal.
_ROUNDING, _SAME_WEIGHT = 1e-13, 1e-8


def solve_group_lasso(
    model: WorkingModel,
    y: Floats,
    row_weights: Floats | None,
    sample: Sample | None,
    options: Options,
    progress: Progress,
) -> SolveResult:
    """Solve on all rows and the real responses, and leave the model at that solution.

    Any random effects stay as the search left them, and y is net of them.
    """
    model.keep(model.lengths > 0)
    model.keep(~_dearer_copies(model))
    weights, width, positive = model.ridges * model.lengths, len(model.b), model.positive
    A, start = model.A, model.b * model.unit
    blocks, widths, labels = model.blocks, model.widths, np.arange(len(weights))
    if signed := bool(positive.any()):
        # The solver gives a sign to all columns or to none, so a free one comes with its negative.
        free = [k for k, block in enumerate(blocks) if not block.positive]
        blocks = blocks + [blocks[k].negated() for k in free]
        widths, labels = np.r_[widths, widths[free]], np.r_[labels, labels[free]]
        A = np.hstack([A, -A[:, ~positive]])
        start = np.maximum(np.r_[start, -start[~positive]], 0)
    if not blocks:  # a column of zeros stands in, so that this fit too has its certificate
        A, start, weights = np.zeros((len(y), 1)), np.zeros(1), np.ones(1)
        widths, labels = np.ones(1, dtype=np.intp), np.arange(1)
    columns = TabledDesign(blocks, widths, A, sample) if sample and blocks else as_design(A)
    design = CentredDesign(columns, row_weights if sample else model.weights)
    partition = Partition(np.repeat(labels, widths), np.arange(len(weights)))
    problem = Problem(design, model.scores, partition, weights, group_norm, False, positive=signed)
    alpha = problem.loss.score_size / problem.rows.effective_n
    result = run(problem, y, alpha, options, progress, start)
    if model.blocks:
        model.b = result.coef[:width] / model.unit
        model.b[~positive] -= result.coef[width:] / model.unit if signed else 0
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
    # A block with a sign cannot stand in for another.
    copies[:, [block.positive for block in model.blocks]] = False
    prices = model.ridges * model.lengths / np.sqrt(np.maximum(sizes, _ROUNDING))
    return np.asarray((copies & ((1 - _SAME_WEIGHT) * prices[:, None] > prices)).any(axis=1))
