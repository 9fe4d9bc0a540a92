"""Cross-validations that were held back by their list of alphas."""

from .._tuning.cross_validation import HeldOut
from ..exceptions import GridWarning, RankGLWarning


def grid_warnings(search: HeldOut) -> list[RankGLWarning]:
    """A warning if an alpha beyond the user's list did clearly better than the best in it."""
    if search.beyond is None:
        return []
    alpha, gain = search.beyond
    way, end = ("smaller", "smallest") if alpha < search.alpha else ("larger", "largest")
    limit = search.alphas[-1 if alpha < search.alpha else 0]
    message = (
        f"The {end} of alphas is {limit:.3g}, and {alpha:.3g} has {gain:.0%} less held-out loss "
        f"than any of them. Extend alphas to {way} values."
    )
    return [GridWarning(message)]
