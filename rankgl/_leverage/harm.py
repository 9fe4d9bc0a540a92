"""Whether rows that contradict the others should go, though they are many.

Many such rows are a kind that new data will have too, and a fit without them can predict that kind
very badly. So they go only if that clearly helps the rest, and if they are no regime with a law of
its own. Both rules are ours.
"""

import numpy as np
from scipy import special

from .._design import as_design
from .._input.columns import Partition
from .._local.scale import robust_sigma
from .._objective.centred import CentredDesign
from .._objective.norm import group_norm
from .._objective.problem import Problem
from .._objective.robust import fences
from .._solver import Options, run
from .._support.blas import dot
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .cells import scaled
from .trimmed import Response, Trimmed, settled

# Rows are a kind of their own if they are more than this many, and than this share of all.
_FEW, _RARE = 4, 0.02
# Beyond this share, too few others are left to judge the harm by.
_MOST = 0.25
# They do harm if they raise the others' error by this factor.
_HARM = 1.1
# The chance that rows with wrong cells pass each test of a regime.
_BY_CHANCE = 0.001
_ROUGH = Options(tol=1e-3, max_iter=100, brief=True)


def most_accidents(n: int) -> int:
    """How many of n rows can be odd without being a kind of their own."""
    return int(max(_FEW, _RARE * n))


def spoil(whole: Problem, y: Floats, rows: Mask, watched: Indices) -> bool:
    """Whether the other rows fit clearly worse with these than without them.

    Both fits are on the ``watched`` columns and have no penalty, which could hide the difference.
    The residuals are winsorized, so that outliers in y do not drown it.
    """
    if rows.sum() > _MOST * whole.rows.n or not len(watched):
        return True
    design, alone = as_design(whole.design.unrepeated().gather(watched)), np.arange(len(watched))
    form = whole.scores, Partition(alone, alone), np.ones(len(alone)), group_norm, False
    weights, losses = whole.X.weights_or_ones, []
    both, others = (Problem(CentredDesign(design, w), *form) for w in (weights, weights * ~rows))
    for problem in both, others:
        coef = run(problem, y, 0, _ROUGH, Progress(0)).coef
        misses = others.rows.select(y - design.times(coef))
        misses = np.clip(misses, *fences(misses, others.rows, whole.scores.level))
        losses.append(others.loss.value(-misses * others.rows.root))
    return bool(losses[0] > _HARM * losses[1])


def are_a_regime(others: Problem, y: Floats, rows: Mask, watched: Indices) -> bool:
    """Whether these rows' y follows the ``watched`` columns in a way that no error explains.

    Wrong cells leave y at its usual level, and only flatten its slopes. Wrong rows have a y that is
    unrelated to X, and that does not go where the others' slopes lead.
    """
    rest = others.X.weights_or_ones > 0
    X = scaled(others.design.unrepeated().gather(watched), others.rows.counted).values
    y, _, floor = Response.of(y)
    theirs = settled(X[rest], y[rest], np.abs(y[rest]) <= np.quantile(np.abs(y[rest]), 0.9), floor)
    X_own, y_own, count = X[rows], y[rows], int(rows.sum())
    rise = float(np.median(y_own) - np.median(y[rest]))
    chance = robust_sigma(y[rest]) * np.sqrt(np.pi / 2 * (1 / count + 1 / others.rows.n))
    moved = abs(rise) > -special.ndtri(_BY_CHANCE / 2) * chance
    claimed = dot(np.median(X_own, axis=0) - np.median(X[rest], axis=0), theirs.coef)
    if moved and 0 < rise * np.sign(claimed) < abs(claimed):
        return True
    if (df := count - len(watched) - 1) < _FEW or not len(watched):
        return False
    own = Trimmed(X_own, y_own, np.ones(count, dtype=bool))
    noise = max(float(np.sqrt(dot(own.residuals, own.residuals) / df)), floor)
    margins = -special.stdtrit(df, _BY_CHANCE / 2 / len(watched)) * noise * own.coef_se
    # At the usual level, a slope between 0 and the others' is what wrong cells would leave.
    usual = np.zeros(len(watched)) if moved else theirs.coef
    nearest = np.clip(own.coef, np.minimum(usual, 0), np.maximum(usual, 0))
    return bool(np.any(np.abs(own.coef - nearest) > margins))
