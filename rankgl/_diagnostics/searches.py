"""Cross-validations that were misled by their folds, or held back by their alphas."""

from typing import Any

from .._support.types import Indices
from .._tuning.cross_validation import HeldOut
from .._tuning.splits import leaked_share
from ..exceptions import DependenceWarning, GridWarning, RankGLWarning

# Copies sway the choice once this share of the held-out rows has one among the training rows.
_LEAKING = 0.1


def leak_doubts(
    splits: list[tuple[Any, Any]], copies: Indices | None, clusters: Indices | None
) -> list[RankGLWarning]:
    """A doubt if the splits part clusters, or the copies of a row, which share a label."""
    if clusters is not None and (share := leaked_share(splits, clusters)):
        message = (
            f"cv parts the clusters: {share:.0%} of the held-out rows have others of their cluster "
            "among the training rows, so too small an alpha looks best for new clusters. Give cv "
            "a number, and each cluster stays in one fold."
        )
        return [DependenceWarning(message)]
    if copies is None or (share := leaked_share(splits, copies)) < _LEAKING:
        return []
    message = (
        f"{share:.0%} of the held-out rows have an exact copy among the training rows, so too "
        "small an alpha looks best. Leave cv at its default or give it a number, and copies "
        "stay in one fold. Or enter each row once, with its count as sample_weight."
    )
    return [DependenceWarning(message)]


def grid_doubts(search: HeldOut) -> list[RankGLWarning]:
    """A doubt if an alpha beyond the user's list did clearly better than the best in it."""
    if search.beyond is None:
        return []
    alpha, gain = search.beyond
    way, end = ("smaller", "smallest") if alpha < search.alpha else ("larger", "largest")
    limit = search.alphas[-1 if alpha < search.alpha else 0]
    message = (
        f"The {end} of alphas is {limit:.3g}, and {alpha:.3g} has {gain:.0%} less held-out loss "
        f"than any of them. Extend alphas to {way} values, or give a count, such as alphas=100."
    )
    return [GridWarning(message)]
