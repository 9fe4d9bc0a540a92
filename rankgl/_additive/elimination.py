"""Backward elimination of the blocks that are not beyond chance.

A block is tested by its squared score on a model without it, which is the variance-component score
test of Lin (1997). The working model gives that score without a refit (Tipping and Faul 2003).
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from .._support.blas import times
from .._support.types import Floats
from .axes import Variable
from .blocks import Block
from .dependence import DesignEffects
from .smoothing import smooth
from .working import WorkingModel

# The chance of any false term, in each of four families: curves, pairs, triples, and all the rest.
_LEVEL = 0.01


def eliminate(model: WorkingModel, candidates: Sequence[Block], pairs: int, triples: int) -> None:
    """Drop blocks until all pass at Bonferroni's level. A curve keeps its line.

    ``pairs`` and ``triples`` are how many could have been tried.
    """
    counts = Counter(map(_family, candidates)) | Counter(pair=pairs, triple=triples)
    while model.blocks:
        bars = np.log([_LEVEL / counts[_family(block)] for block in model.blocks])
        shortfalls = log_p_values(model) - bars
        bent = {block.variables for block in model.blocks if block.kind == "curve"}
        shortfalls[[own.kind == "line" and own.variables in bent for own in model.blocks]] = 0
        failing = np.count_nonzero(shortfalls > 0)
        if not failing:
            return
        # Of two blocks that stand in for each other both fail, so only the worst go at one time.
        kept = np.ones(len(model.blocks), dtype=bool)
        kept[np.argsort(-shortfalls, kind="stable")[: max(failing // 3, 1)]] = False
        model.keep(kept)
        model.refit()
        smooth(model, candidates, admitting=False)


def log_p_values(model: WorkingModel) -> Floats:
    """That of each block in the model, given the others."""
    # A pair has margins in any sample, and to the blocks of its variables those are more noise.
    noise: dict[tuple[Variable, ...], float] = defaultdict(lambda: model.tau)
    for block, span in zip(model.blocks, model.spans, strict=True):
        if not block.is_main:
            variance = float(np.var(times(model.A[:, span], model.b[span])))
            for variable in block.variables:
                noise[(variable,)] += variance / model.tau
    found, clustered = [], DesignEffects(model, model.clusters) if model.clusters else None
    df = clustered.degrees_of_freedom() if clustered else np.empty(0)
    for k, (block, span) in enumerate(zip(model.blocks, model.spans, strict=True)):
        variances, axes = np.linalg.eigh(model.inverse_hessian(span))
        score = model.b[span] @ axes / variances
        weights = noise[block.variables] * np.maximum(1 / variances - model.ridges[k], 0)
        value = score @ score
        if clustered and weights.any():
            weights *= clustered.effects(span, axes)
            # The design effects are estimates. This takes a squared t value to a normal one.
            value = df[k] * weights.sum() * np.log1p(value / (df[k] * weights.sum()))
        found.append(log_tail(value, weights))
    return np.array(found)


def log_tail(value: float, weights: Floats) -> float:
    """The log of the chance that a weighted sum of squared normals exceeds a value.

    It is Kuonen's (1999) saddlepoint approximation, and 0 for a value up to about the mean.
    """
    if not value > 1.01 * weights.sum() > 0:
        return 0.0
    value, weights = value / weights.max(), weights / weights.max()
    if value > 1e8:
        return float(-value / 2)
    t = optimize.brentq(lambda t: np.sum(weights / (1 - t * weights)) - value, 0, 1 - 0.5 / value)
    w = np.sqrt(t * value + np.log1p(-t * weights).sum())
    v = t * np.sqrt(np.sum((weights / (1 - t * weights)) ** 2) / 2)
    return float(special.log_ndtr(-w - np.log(v / w) / w))


def _family(block: Block) -> str:
    return block.kind if block.is_smooth else "straight"
