"""The scales and the drop-in-dispersion test of a fit without a penalty, as the R package Rfit has.

They are those of Hettmansperger and McKean, for independent errors of one spread. So are the
standard errors here, which stand in where a column has too few rows for the sandwich.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special
from scipy.linalg.blas import dnrm2

from .._input.levels import Levels, from_the_mean
from .._local.curvature import Density, pairs_within
from .._local.scale import sigma_about_zero
from .._objective.loss import rank_loss
from .._objective.problem import Problem
from .._objective.rows import as_rows
from .._objective.score_functions import Wilcoxon
from .._solver import ComparableLoss
from .._support.arguments import fixed_rng
from .._support.blas import dot, times
from .._support.types import Floats
from ..inference import DropTest, Inference

_Z = float(special.ndtri(0.975))
# Residuals within this share of the window are tied, up to the solver's error.
_TIED = 0.02


def gather_evidence(
    problem: Problem, y: Floats, coef: Floats, factors: Sequence[Levels]
) -> dict[str, Any]:
    """What they need from an unpenalized fit, as plain data.

    ``(Xc'Xc)^-1`` is ``T T' / n``, where T maps an orthogonal basis to the columns. ``outside`` is
    a random vector made orthogonal to them, and so to the fitted values of any model within this.
    """
    free, rows = problem.free, problem.rows
    spreads = np.full(problem.design.p, np.nan)
    varying = free.scales > 0
    standardized = np.linalg.norm(free.to_coef * free.scales[:, None], axis=1)
    spreads[free.columns[varying]] = standardized[varying] / free.scales[varying] / np.sqrt(rows.n)
    effect_spreads = spreads.copy()
    if factors:
        to_coef = np.zeros((problem.design.p, free.rank))
        to_coef[free.columns] = free.to_coef
        levels = np.concatenate([factor.columns for factor in factors])
        lengths = np.linalg.norm(from_the_mean(to_coef, factors)[levels], axis=1)
        effect_spreads[levels] = np.where(spreads[levels] > 0, lengths / np.sqrt(rows.n), np.nan)
    means = problem.X.stats.means[free.columns]
    return {
        "y": rows.select(y),
        "fitted": problem.X.fitted(coef) / rows.root,
        "rank": free.rank,
        "weighted": not rows.even,
        "outside": free.remove(rows.centre(fixed_rng().normal(size=rows.n))),
        "slope_spreads": spreads,
        "effect_spreads": effect_spreads,
        "mean_spread": float(np.linalg.norm(times(free.to_coef.T, means)) / np.sqrt(rows.n)),
    }


def infer(
    estimates: Floats, evidence: dict[str, Any], reduced: dict[str, Any] | None
) -> Inference | None:
    """The classical inference from a fit's evidence, with a test against the ``reduced`` one's.

    It is None if the residuals leave no scale to estimate.
    """
    y, rank = evidence["y"], evidence["rank"]
    n = len(y)
    if n < rank + 3:
        return None
    y = y - np.median(y)
    residuals = np.sort(y - evidence["fitted"])
    residuals -= np.median(residuals)
    tau, tau_s = _tau(residuals, rank), _tau_s(residuals, rank)
    if not 1e-9 * np.median(np.abs(evidence["fitted"])) < tau < np.inf:
        return None
    df = n - rank - 1
    if evidence["weighted"]:  # they hold for even weights only
        errors = np.full(len(estimates), np.nan)
        return Inference(estimates, errors, errors, np.nan, np.nan, df, None, np.nan)
    intercept_se = np.hypot(tau_s / np.sqrt(n), tau * evidence["mean_spread"])
    reduced = reduced or {"fitted": np.zeros(n), "rank": 0}
    fits = np.array([evidence["fitted"], reduced["fitted"], np.zeros(n)])
    losses, _ = ComparableLoss(rank_loss(Wilcoxon(), as_rows(n)), y)(fits)
    if losses[1] < (1 - 1e-4) * losses[0]:
        raise ValueError("reduced fits better than this model, so its columns are not among these.")
    if not _within(reduced["fitted"], evidence):
        raise ValueError(
            "reduced uses columns that this model lacks, so the two are not nested. Fit it on some "
            "of this model's columns."
        )
    _, drop, whole_drop = np.maximum(losses - losses[0], 0) * np.sqrt(3 * n * (n - 1)) / tau
    dropped, test = rank - reduced["rank"], None
    if dropped and not evidence["clustered"]:
        p_value = float(special.fdtrc(dropped, df, drop / dropped))
        test = DropTest(float(drop / dropped), (dropped, df), p_value)
    errors = np.r_[intercept_se, tau * evidence["slope_spreads"]]
    r2 = float(whole_drop / (whole_drop + df))
    return Inference(estimates, errors, np.full(len(errors), df), tau, tau_s, df, test, r2)


def _within(fitted: Floats, evidence: dict[str, Any]) -> bool:
    """Whether these fitted values lie in the span of a fit's columns, if it kept what tells."""
    if "outside" not in evidence:
        return True
    return bool(abs(dot(evidence["outside"], fitted)) <= 1e-5 * dnrm2(fitted))


def _tau(residuals: Floats, rank: int) -> float:
    """Koul, Sievers and McKean's (1987) estimate, as Rfit has it, from sorted residuals.

    They must be centred. It is the same box kernel as `Density`'s, with the authors' bandwidth and
    small-sample correction.
    """
    n = len(residuals)
    window = _difference_quantile(residuals, 0.8) / np.sqrt(n)
    if Density(residuals, as_rows(n), window).tied_share(rank, _TIED) > 0.5:
        return np.inf
    close = pairs_within(residuals, window) / (n * (n - 1) / 2)
    central = np.mean(np.abs(residuals) < 2 * sigma_about_zero(residuals))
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


def _difference_quantile(ranked: Floats, level: float) -> float:
    """The least distance within which this share of the pairs lies, without forming them.

    Nonnegative doubles are ordered as their bits are, so bisecting the bits takes 63 steps at most.
    """
    needed = level * len(ranked) * (len(ranked) - 1) / 2
    low, high = -1, int(np.float64(ranked[-1] - ranked[0]).view(np.int64))
    while high - low > 1:
        middle = (low + high) // 2
        enough = pairs_within(ranked, float(np.int64(middle).view(np.float64))) >= needed
        low, high = (low, middle) if enough else (middle, high)
    return float(np.int64(high).view(np.float64))
