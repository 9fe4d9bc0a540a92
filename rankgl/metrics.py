"""How close estimated coefficients are to the true ones of a simulation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._design import as_design
from ._input.vectors import check_vector
from ._support.types import Floats

__all__ = ["false_negatives", "false_positives", "l2_error", "model_error"]


def l2_error(true_coef: ArrayLike, coef: ArrayLike) -> float:
    """The Euclidean distance between the two."""
    truth, estimate = _pair(true_coef, coef)
    return float(np.linalg.norm(estimate - truth))


def model_error(true_coef: ArrayLike, coef: ArrayLike, X: Any) -> float:
    """``d' S d``, for their difference d and the sample covariance S of X (divisor n - 1)."""
    design = as_design(X)
    design.check_finite()
    truth, estimate = _pair(true_coef, coef, design.p)
    return float(np.var(design.times(estimate - truth), ddof=1))


def false_positives(true_coef: ArrayLike, coef: ArrayLike) -> int:
    """The number of columns that were selected and should not have been."""
    truth, estimate = _pair(true_coef, coef)
    return int(np.count_nonzero(estimate[truth == 0]))


def false_negatives(true_coef: ArrayLike, coef: ArrayLike) -> int:
    """The number of columns that should have been selected and were not."""
    truth, estimate = _pair(true_coef, coef)
    return int(np.count_nonzero(truth[estimate == 0]))


def _pair(true_coef: ArrayLike, coef: ArrayLike, p: int | None = None) -> tuple[Floats, Floats]:
    p = int(np.size(true_coef)) if p is None else p
    return check_vector("true_coef", true_coef, p, "column"), check_vector(
        "coef", coef, p, "column"
    )
