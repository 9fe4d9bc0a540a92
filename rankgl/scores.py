"""The scores that a fit can give to the ranks of its residuals.

``scores`` may be:

- ``"wilcoxon"``: linear in the rank. Nearly as efficient as least squares under normal errors, and
  far better under heavy tails.
- ``"normal"``: normal quantiles of the rank. Fully efficient under normal errors, but less robust.
- ``"sign"``: median regression, the same as ``Quantile(0.5)``.
- ``Quantile(q)``: quantile regression.
- Any nondecreasing function on (0, 1). It is brought to mean 0 and variance 1.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from sklearn.base import BaseEstimator

from ._objective.score_functions import Normal, Pinball, ScoreFunction, Tabulated, Wilcoxon
from ._support.arguments import check_number

__all__ = ["Quantile"]


class Quantile(BaseEstimator):
    """Scores whose loss is the mean pinball loss at the best intercept: quantile regression.

    Parameters
    ----------
    q : float
        The quantile, above 0 and below 1. A grid search reaches it as ``scores__q``.
    """

    def __init__(self, q: float) -> None:
        self.q = q


_Scores: TypeAlias = str | Quantile | Callable[[Any], Any]
_NAMED = {"wilcoxon": Wilcoxon(), "normal": Normal(), "sign": Pinball(0.5)}


def _as_score_function(scores: _Scores) -> ScoreFunction:
    """The score function that a name, an object or a function stands for."""
    if isinstance(scores, str) and scores in _NAMED:
        return _NAMED[scores]
    if isinstance(scores, Quantile):
        return Pinball(check_number("The q of Quantile", scores.q, below=1))
    if callable(scores) and not isinstance(scores, type):
        return Tabulated(scores)
    raise ValueError(
        "scores must be 'wilcoxon', 'normal', 'sign', an instance such as Quantile(0.9), or a "
        f"nondecreasing function on (0, 1); got {scores!r}."
    )
