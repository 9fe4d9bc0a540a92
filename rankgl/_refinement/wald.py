"""The order in which backward elimination by Wald tests would drop a model's groups.

No step needs a refit, because the loss is taken as quadratic.
"""

import numpy as np
from scipy import special

from .._local.score_test import as_normal
from .._objective.norm import starts_of
from .._support.types import Floats, Indices, Mask
from .null_model import NullModel


def by_need(model: NullModel, thresholds: Floats) -> tuple[Indices, Floats]:
    """The members, from the last to be dropped to the first, and their log p-values by then.

    ``thresholds`` has the log of the p-value that each group must reach. The group that is furthest
    from its threshold is dropped, and the others are tested again without it.
    """
    if len(model.members) < 2:
        return model.member_groups, np.zeros(len(model.members))
    own = model.positions(model.member_columns)
    b, covariance = model.slopes[own] / model.tau, model.inverse_hessian[np.ix_(own, own)]
    b *= np.sqrt(model.whole.rows.effective_n)
    widths = np.array([len(columns) for columns in model.members.values()])
    hurdles = -special.ndtri_exp(thresholds[model.member_groups])
    effects = np.add.reduceat(model.design_effects[own], starts_of(widths)[:-1]) / widths
    left, order, log_p = np.arange(len(widths)), [], []
    while len(left):
        needs = as_normal(_chi_squares(b, covariance, widths[left]) / effects[left], widths[left])
        k = int(np.argmin(needs - hurdles[left]))
        order.append(left[k])
        log_p.append(special.log_ndtr(-needs[k]))
        b, covariance = _without(b, covariance, np.repeat(left == left[k], widths[left]))
        left = np.delete(left, k)
    return model.member_groups[order[::-1]], np.array(log_p[::-1])


def _chi_squares(b: Floats, covariance: Floats, widths: Indices) -> Floats:
    """Wald's statistic for each run of columns."""
    starts, statistics = starts_of(widths), np.empty(len(widths))
    for width in np.unique(widths):
        alike = np.flatnonzero(widths == width)
        own = starts[alike, None] + np.arange(width)
        solved = np.linalg.solve(covariance[own[:, :, None], own[:, None]], b[own][..., None])
        statistics[alike] = np.sum(b[own] * solved[..., 0], axis=1)
    return statistics


def _without(b: Floats, covariance: Floats, gone: Mask) -> tuple[Floats, Floats]:
    """The other coefficients and their covariance, once some are held at 0."""
    across = covariance[np.ix_(gone, ~gone)]
    shift = np.linalg.solve(covariance[np.ix_(gone, gone)], across).T
    return b[~gone] - shift @ b[gone], covariance[np.ix_(~gone, ~gone)] - shift @ across
