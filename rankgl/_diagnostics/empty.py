"""Why a model has no penalized group."""

from collections.abc import Hashable, Sequence

_BY_ORIGIN = {
    "fixed": "no group's gradient reaches the given alpha. A smaller one lets some in",
    "auto": "no group's gradient stands out from those of pure noise, which set alpha. For weak "
    "effects, raise alpha_level or try RankRegressorCV",
    "cv": "no alpha that was tried predicted the held-out rows better than an empty fit's",
}


def why_empty(
    origin: str,
    closest: Sequence[tuple[Hashable, float]] | None,
    *,
    emptied: bool,
    positive: bool,
    has_slopes: bool,
) -> str:
    """The reason, and the groups that came ``closest``, which is None if nobody looked.

    ``emptied`` says that a first stage had groups, and ``has_slopes`` that unpenalized ones remain.
    """
    if has_slopes and not closest:
        return ""
    if emptied:
        reason = "the second stage found that none of the first stage's groups earns its place"
    elif closest is not None and not closest:
        reason = "y is constant, or no column that may enter bears on its ranks"
    else:
        reason = _BY_ORIGIN.get(origin, _BY_ORIGIN["auto"])
    if positive:
        reason += ". With positive=True, an effect of the other sign does not count"
    head = "No penalized group was chosen" if has_slopes else "The model is empty"
    shares = ", ".join(f"{label!r} ({share:.0%})" for label, share in closest or [])
    tail = f" The closest, by their share of the gradient needed to enter: {shares}."
    return f"{head}: {reason}.{tail if shares else ''}"
