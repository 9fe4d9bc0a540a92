"""Which groups make the next working set."""

import numpy as np

from .._support.types import Floats, Indices

# A round adds as many columns as are active, or else this many, or else this many violating groups.
_MIN_COLUMNS, _MIN_GROUPS = 50, 4
# The wider X is, the more columns a pass would pay for: this share of them, up to this many.
_WIDE_SHARE, _WIDE_COLUMNS = 1 / 1000, 1000
# While the set is far from final, an inactive group is dropped unless its pull is above this.
_KEPT_PULL = 0.97
# Up to so many columns a row, a tiny alpha is solved on all of them at once.
_MOST_WIDE = 3


class Sieve:
    """Chooses among groups of these sizes, on n rows. Unless ``sifting``, it takes them all."""

    def __init__(self, sizes: Indices, n: int, sifting: bool) -> None:
        self._sizes, self._n, self._sifting = sizes, n, sifting
        self._dropped = np.zeros(len(sizes), dtype=bool)

    def next_groups(
        self, groups: Indices, active: Indices, pulls: Floats, missing: int, nearly_there: bool
    ) -> Indices:
        """The active groups, those close to it, and the strongest newcomers."""
        if not self._sifting:
            return np.arange(len(pulls))
        sizes = self._sizes
        # A group is dropped at most once, so the sets cannot cycle.
        staying = nearly_there | self._dropped[groups] | (pulls[groups] > _KEPT_PULL)
        kept = np.union1d(active, groups[staying])
        outside = np.ones(len(pulls), dtype=bool)
        outside[active] = False
        self._dropped[groups[outside[groups] & ~staying]] = True
        outside[groups] = False
        others = np.flatnonzero(outside)
        # If most groups violate by far once the strongest are in, alpha is tiny: many will enter.
        if len(groups) and sizes.sum() <= _MOST_WIDE * self._n and np.median(pulls[others]) > 10:
            return np.arange(len(pulls))
        count = min(missing + _MIN_GROUPS, len(others))
        if count < len(others):
            others = others[np.argpartition(-pulls[others], count)[:count]]
        others = others[np.argsort(-pulls[others], kind="stable")]
        room = max(sizes[active].sum(), _MIN_COLUMNS, min(_WIDE_SHARE * sizes.sum(), _WIDE_COLUMNS))
        fitting = np.searchsorted(np.cumsum(sizes[others]), room, side="right")
        return np.union1d(kept, others[: max(int(fitting), min(missing, _MIN_GROUPS))])
