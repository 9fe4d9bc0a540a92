"""How well a model predicts new rows, and how close its slopes are to those of a simulation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from ._cleaning.jitter import at_random
from ._design import as_design
from ._fitting.model import CodedModel
from ._input.vectors import check_response, check_row_order, check_sample_weight, check_vector
from ._objective.score_functions import Pinball
from ._support.types import Floats
from ._tuning.held_out import held_out_losses
from .scores import _as_score_function

__all__ = ["false_negatives", "false_positives", "l2_error", "model_error", "rank_loss", "scorer"]


def rank_loss(model: Any, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
    """A fitted model's own loss on these rows, without its penalty. Less is better.

    By default that is the mean of ``|r_i - r_j|`` over the pairs of residuals. Under ``Quantile``
    and "sign" scores it is the mean pinball loss. Each kind of scores has its own scale. A model
    that broke the ties in y is judged on a jittered y, since ties would favour slopes of 0.

    Parameters
    ----------
    model : a rankgl estimator
        Or a pipeline or a search that ends in one.
    X, y, sample_weight
        As for `RankRegressor.fit`.
    """
    own, predicted = _rank_model_in(model), np.asarray(model.predict(X), dtype=np.float64)
    scores, n = _as_score_function(own.scores), len(predicted)
    least = 1 if isinstance(scores, Pinball) else 2
    if n < least:
        raise ValueError("The rank loss compares rows, so X needs 2 or more.")
    response = at_random(check_response(y, n), own.jitter_, 0).y
    weights = check_sample_weight(sample_weight, n, least)
    weights = np.ones(n) if weights is None else weights
    check_row_order(X, y=y, sample_weight=sample_weight)
    kept = weights > 0
    losses, offset = held_out_losses(scores, response[kept], predicted[None, kept], weights[kept])
    return float(losses[0] + offset)


def scorer(model: Any, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
    """Minus `rank_loss`, so that more is better. Pass it to a search as ``scoring=scorer``.

    A search would otherwise score by R squared, which outliers decide and quantiles do not aim at.
    It takes the search's ``sample_weight``, with metadata routing or without.
    """
    return -rank_loss(model, X, y, sample_weight)


def _scorer_request() -> MetadataRequest:
    request = MetadataRequest(owner="rankgl.metrics.scorer")
    request.score.add_request(param="sample_weight", alias=True)
    return request


# With metadata routing, scikit-learn asks a scorer whether it takes weights.
vars(scorer).update(get_metadata_routing=_scorer_request)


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


def _rank_model_in(model: Any) -> CodedModel:
    inner = model
    while not isinstance(inner, CodedModel):
        wrapped = [getattr(inner, name, None) for name in ("best_estimator_", "regressor_")]
        inner = inner[-1] if isinstance(inner, Pipeline) else wrapped[0] or wrapped[1]
        if inner is None:
            raise ValueError(
                "model must be a fitted rankgl estimator, or a pipeline or search that ends in "
                f"one; got {type(model).__name__}."
            )
    return inner


def _pair(true_coef: ArrayLike, coef: ArrayLike, p: int | None = None) -> tuple[Floats, Floats]:
    p = int(np.size(true_coef)) if p is None else p
    return check_vector("true_coef", true_coef, p, "column"), check_vector(
        "coef", coef, p, "column"
    )
