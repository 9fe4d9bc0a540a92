"""The loss of predictions on rows that the fit did not see."""

import numpy as np

from .._objective.loss import rank_loss
from .._objective.robust import fences
from .._objective.rows import as_rows
from .._objective.score_functions import Pinball, ScoreFunction
from .._objective.sorter import Sorter
from .._solver import ComparableLoss
from .._support.types import Floats, Indices


def held_out_losses(
    scores: ScoreFunction, y: Floats, predictions: Floats, weights: Floats
) -> tuple[Floats, float]:
    """The loss of each row of predictions less one constant, and that constant.

    Their differences keep their digits, however far out an outlier is. Weights must be positive.
    A rank loss ignores the intercept, but a quantile is all about it, and takes the pinball loss.
    """
    rows = as_rows(len(y), weights)
    if not isinstance(scores, Pinball):
        return ComparableLoss(rank_loss(scores, rows), y)(predictions)

    def pinball(residuals: Floats) -> Floats:
        losses = np.maximum(scores.level * residuals, (scores.level - 1) * residuals)
        return np.asarray(np.average(losses, axis=-1, weights=weights / weights.max()))

    # Only what lies far out goes into the constant, so that a share of the rest means something.
    low, high = fences(y, rows, scores.level)
    near = np.clip(y, predictions.min(axis=0, initial=low), predictions.max(axis=0, initial=high))
    return pinball(near - predictions), float(pinball(y - near))


def pooled_losses(
    scores: ScoreFunction, y: Floats, predictions: Floats, weights: Floats, starts: Indices
) -> Floats:
    """The rank loss of each row of predictions, shared among the folds that begin at ``starts``.

    A residual adds its score times its distance from where the scores change sign. A fold's entry
    is its rows' mean of that, scaled so that the mean over the folds is the whole loss.
    """
    rows = as_rows(len(y), weights)
    loss, sorter = rank_loss(scores, rows), Sorter(len(y))
    losses, offset = ComparableLoss(loss, y)(predictions)
    misses = predictions - y
    z = np.array([loss.subgradient(own, sorter) for own in misses * rows.root]) * rows.root
    misses -= np.where(z >= 0, misses, np.inf).min(axis=1, keepdims=True)
    means = np.add.reduceat(z * misses, starts, axis=1) / np.add.reduceat(rows.masses, starts)
    usual = means.mean(axis=1, keepdims=True)
    shares: Floats = np.divide(means, usual, out=np.ones_like(means), where=usual != 0)
    return shares * (losses + offset)[:, None]
