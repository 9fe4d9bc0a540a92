"""The factor on ADMM's step for each group's slopes.

ADMM is quickest where a step is about one over the curvature that it meets (Giselsson and Boyd,
2017). The group norm is nearly flat across large slopes and under a small weight, so there the step
is stretched. Under a strong ridge it is shortened.
"""

import numpy as np

from .._support.types import Floats
from .subproblem import Iterate, Subproblem

# A step is this over the curvature, within factors that single precision can bear.
_REACH, _LEAST, _MOST = 1.5, 1e-6, 1e3


def stretches(sub: Subproblem, point: Iterate) -> Floats:
    """One for each column. They are equal within a group, and throughout a wide set."""
    if sub.penalty.is_lasso:  # it has no curvature to follow
        return np.ones(sub.width)
    norm, reach = sub.norm, _REACH * sub.n / point.step
    with np.errstate(all="ignore"):
        squares = np.add.reduceat(norm.weights**2, norm.starts[:-1]) / norm.sizes
        ridges = sub.penalty.ridge_curvatures(squares)
        shortened = np.clip(reach / ridges, _LEAST, 1)
        # X X' is kept from one wide set to the next, and would change with uneven stretches.
        if sub.width > sub.n:
            middle = len(shortened) // 2
            return np.full(sub.width, np.partition(shortened, middle)[middle])
        lengths = norm.lengths(point.b)
        stretched = np.clip(reach / (squares / lengths + ridges), shortened, _MOST)
    return np.repeat(np.where(lengths > 0, stretched, shortened), norm.sizes)
