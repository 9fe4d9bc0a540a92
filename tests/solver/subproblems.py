"""A problem as its methods see it."""

import numpy as np

from rankgl._solver.certificate.clipping import clippings
from rankgl._solver.columns import Columns
from rankgl._solver.subproblem import Subproblem


def subproblem(problem, y, alpha, groups=None):
    """That on some groups, or on all. Its y is not clipped, but is divided by a power of 2."""
    groups = np.arange(len(problem.norm.sizes)) if groups is None else groups
    *_, response = clippings(y, problem.loss)
    penalty = problem.penalty(1, y).in_units(response.unit)
    sub = Subproblem(problem, response, penalty, Columns(problem, groups))
    sub.bounds.restart(alpha)
    return sub
