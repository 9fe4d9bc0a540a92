"""Standard errors and tests for rank regression without a penalty.

The definitions are those of the R package Rfit.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from ._support.arguments import check_number
from ._support.types import Floats

__all__ = ["DropTest", "Inference"]


class DropTest(NamedTuple):
    """The drop-in-dispersion test: an F statistic, its degrees of freedom and its p-value."""

    statistic: float
    df: tuple[int, int]
    p_value: float


@dataclass(frozen=True, eq=False)
class Inference:
    """Large-sample inference under independent, identically distributed, continuous errors.

    Attributes
    ----------
    estimates, standard_errors : ndarray of shape (1 + p,)
        The intercept's and then the slopes'. A constant or excluded column's error is NaN.
    tau, tau_s : float
        The scales of the slopes' errors and of the intercept's, as sigma is for least squares.
    df_residual : int
        The rows, less 1 and the rank of the centred X.
    drop_test : DropTest or None
        The test against the reduced model, by default that of no slopes. None if there are none.
    robust_r2 : float
        The drop in dispersion from the model of no slopes, as a share like R squared.
    """

    estimates: Floats = field(repr=False)
    standard_errors: Floats = field(repr=False)
    tau: float
    tau_s: float
    df_residual: int
    drop_test: DropTest | None
    robust_r2: float

    @property
    def t_values(self) -> Floats:
        """Each estimate over its standard error."""
        return self.estimates / self.standard_errors

    @property
    def p_values(self) -> Floats:
        """The two-sided p-value of each t test."""
        return np.asarray(2 * special.stdtr(self.df_residual, -np.abs(self.t_values)))

    def intervals(self, level: float = 0.95) -> Floats:
        """The lower and upper confidence limit of each estimate, with shape (1 + p, 2)."""
        share = (1 + check_number("level", level, below=1)) / 2
        reach = special.stdtrit(self.df_residual, share) * self.standard_errors
        return np.column_stack([self.estimates - reach, self.estimates + reach])
