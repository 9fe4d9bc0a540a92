"""Vectors whose pandas index disagrees with the order of the rows of X."""

from typing import Any

from ..exceptions import RankGLWarning, RowOrderWarning


def row_order_doubts(X: Any, **vectors: Any) -> list[RankGLWarning]:
    """A doubt if pandas labels a vector's rows as it labels those of X, but in another order."""
    if not hasattr(X, "iloc"):
        return []
    shuffled = [
        name
        for name, vector in vectors.items()
        if hasattr(vector, "iloc")
        and vector.index.nlevels == X.index.nlevels
        and not vector.index.equals(X.index)
        and vector.index.isin(X.index).all()
        and X.index.isin(vector.index).all()
    ]
    if not shuffled:
        return []
    message = (
        f"The index of {' and of '.join(shuffled)} is that of X in another order, but rows are "
        f"matched by position. Pass {shuffled[0]}.loc[X.index] to match them by label, or "
        f"{shuffled[0]}.to_numpy() if their positions are right."
    )
    return [RowOrderWarning(message)]
