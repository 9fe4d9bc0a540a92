"""Standard errors and tests for rank regression without a penalty.

The definitions are those of the R package Rfit.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ._blas import times
from ._checks import check_number
from ._loss import rank_loss
from ._problem import Problem
from ._scores import Wilcoxon
from ._solver import comparable_losses
from ._types import Floats

__all__ = ["DropTest", "Inference"]

_Z = float(special.ndtri(0.975))
_MAD_TO_SIGMA = 1 / float(special.ndtri(0.75))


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


class _Unavailable(Exception):
    """The data leave no scale to estimate. The message completes 'No p-values: ...'."""


def _evidence(problem: Problem, y: Floats, coef: Floats) -> dict[str, Any]:
    """What inference needs from an unpenalized fit with equal weights, as plain data.

    ``(Xc'Xc)^-1`` is ``T T' / n``, where T maps an orthogonal basis to the columns.
    """
    free, loss = problem.free, problem.loss
    spreads = np.full(problem.design.p, np.nan)
    varying = free.scales > 0
    standardized = np.linalg.norm(free.to_coef * free.scales[:, None], axis=1)
    spreads[free.columns[varying]] = standardized[varying] / free.scales[varying] / np.sqrt(loss.n)
    blocks = problem.design.column_blocks(free.columns)
    means = np.concatenate([[], *(loss.select(problem.design.gather(c)).mean(0) for c in blocks)])
    return {
        "y": loss.select(y),
        "fitted": problem.fitted(coef),
        "rank": free.rank,
        "slope_spreads": spreads,
        "mean_spread": float(np.linalg.norm(times(free.to_coef.T, means)) / np.sqrt(loss.n)),
    }


def _infer(
    estimates: Floats, evidence: dict[str, Any], reduced: dict[str, Any] | None
) -> Inference:
    """The inference from a fit's evidence, with a drop test against the ``reduced`` one's."""
    y, rank = evidence["y"], evidence["rank"]
    n = len(y)
    if n < rank + 3:
        raise _Unavailable(f"{n} rows are too few for {rank} slopes and a scale")
    y = y - np.median(y)
    residuals = np.sort(y - evidence["fitted"])
    residuals -= np.median(residuals)
    tau, tau_s = _tau(residuals, rank), _tau_s(residuals, rank)
    if not 1e-9 * np.median(np.abs(evidence["fitted"])) < tau < np.inf:
        raise _Unavailable("the residuals are too few or too often tied to estimate their density")
    intercept_se = np.hypot(tau_s / np.sqrt(n), tau * evidence["mean_spread"])
    reduced = reduced or {"fitted": np.zeros(n), "rank": 0}
    fits = np.array([evidence["fitted"], reduced["fitted"], np.zeros(n)])
    losses, _ = comparable_losses(rank_loss(Wilcoxon(), n, None), y, fits)
    if losses[1] < (1 - 1e-4) * losses[0]:
        raise ValueError("reduced fits better than this model, so its columns are not among these.")
    _, drop, whole_drop = np.maximum(losses - losses[0], 0) * np.sqrt(3 * n * (n - 1)) / tau
    dropped, df = rank - reduced["rank"], n - rank - 1
    test = None
    if dropped:
        p_value = float(special.fdtrc(dropped, df, drop / dropped))
        test = DropTest(float(drop / dropped), (dropped, df), p_value)
    errors = np.r_[intercept_se, tau * evidence["slope_spreads"]]
    return Inference(estimates, errors, tau, tau_s, df, test, float(whole_drop / (whole_drop + df)))


def _tau(residuals: Floats, rank: int) -> float:
    """From the density at 0 of the differences between residuals, which are sorted and centred."""
    n = len(residuals)
    window = _difference_quantile(residuals, 0.8) / np.sqrt(n)
    close = _pairs_within(residuals, window) / (n * (n - 1) / 2)
    sizes = np.abs(residuals)
    central = np.mean(sizes < 2 * _MAD_TO_SIGMA * np.median(sizes))
    if not (close and central):
        return np.inf
    correction = np.sqrt(n / (n - rank)) * (1 + rank / n * (1 - central) / central)
    return float(2 * window / (close * np.sqrt(12 * (n - 1) / n)) * correction)


def _tau_s(residuals: Floats, rank: int) -> float:
    """From the length of a distribution-free interval for the median of sorted residuals."""
    n = len(residuals)
    k = max(0, int(n / 2 - _Z * np.sqrt(n) / 2 - 0.5))
    length = residuals[n - 1 - k] - residuals[k]
    return float(n / np.sqrt(n - rank - 2) * length / (2 * _Z))


def _pairs_within(ranked: Floats, distance: float) -> int:
    """How many pairs of sorted values differ by no more than this."""
    n = len(ranked)
    return int(np.searchsorted(ranked, ranked + distance, side="right").sum()) - n * (n + 1) // 2


def _difference_quantile(ranked: Floats, level: float) -> float:
    """The least distance within which this share of the pairs lies, without forming them.

    Nonnegative doubles are ordered as their bits are, so bisecting the bits takes 63 steps at most.
    """
    needed = level * len(ranked) * (len(ranked) - 1) / 2
    low, high = -1, int(np.float64(ranked[-1] - ranked[0]).view(np.int64))
    while high - low > 1:
        middle = (low + high) // 2
        enough = _pairs_within(ranked, float(np.int64(middle).view(np.float64))) >= needed
        low, high = (low, middle) if enough else (middle, high)
    return float(np.int64(high).view(np.float64))
