"""The one rule for growing and pruning a working set.

A group's dual norm of ``X'z``, over alpha, is 1 at the solution if it is active, or more under a
ridge. For the others it is at most 1. So above 1 is a violation. A set serves until a group outside
it violates, or on a path is predicted to.
"""

import numpy as np

from .._support.types import Floats, Indices, Mask

# A round adds as many columns as are active, or else this many, or this many violating groups.
_MIN_COLUMNS, _MIN_GROUPS = 50, 4
# The wider X is, the more columns a pass would pay for: this share of them, up to this many.
_WIDE_SHARE, _WIDE_COLUMNS = 1 / 1000, 1000
# Spare columns put off the next change. They are this share of the active ones, or as many as
# have so many entries, which cost less than the interpreter does. So a small table is taken whole.
_SPARE_SHARE, _SPARE_ENTRIES = 0.1, 20_000
# A column costs as much as if it had so many more rows.
_ROWS_PER_COLUMN = 100
# A group whose dual norm is above this is about to enter. It is kept, or may join the violators.
_NEAR = 0.97
# Up to so many columns a row, a tiny alpha is solved on all of them at once.
_MOST_WIDE = 3


def missing_groups(groups: Indices, dual_norms: Floats) -> int:
    """How many violators lie outside these groups."""
    if len(groups) == len(dual_norms):
        return 0
    violators = dual_norms > 1
    return int(np.count_nonzero(violators) - np.count_nonzero(violators[groups]))


class WorkingSetRule:
    """Chooses the sets of one fit, among groups of these sizes, on n rows."""

    def __init__(self, sizes: Indices, n: int) -> None:
        self._sizes, self._n = sizes, n
        self._dropped: Indices = sizes[:0]

    def next_groups(
        self, groups: Indices, active: Mask, dual_norms: Floats, final: bool
    ) -> Indices:
        """The active groups, those close to it, the strongest violators, and some to spare.

        Only a set that is nearly ``final`` can expect to last, and so needs many to spare.
        """
        sizes, total, chosen = self._sizes, int(self._sizes.sum()), active.copy()
        chosen[groups] |= dual_norms[groups] > _NEAR
        if len(self._dropped):  # a group is dropped at most once, so the sets cannot cycle
            chosen[np.intersect1d(groups, self._dropped)] = True
        self._dropped = np.concatenate([self._dropped, groups[~chosen[groups]]])
        others = np.flatnonzero(~chosen)
        # If most groups violate by far once the strongest are in, alpha is tiny: many will enter.
        narrow = len(groups) and total <= _MOST_WIDE * self._n
        if not len(others) or (
            narrow and 2 * np.count_nonzero(dual_norms[others] > 10) > len(others)
        ):
            return np.arange(len(sizes))
        used = int(sizes[active].sum())
        room = max(used, _MIN_COLUMNS, min(_WIDE_SHARE * total, _WIDE_COLUMNS))
        spare = max(_SPARE_SHARE * used * final, _SPARE_ENTRIES / (self._n + _ROWS_PER_COLUMN))
        if (count := int(room + spare) + _MIN_GROUPS) < len(others):
            others = others[np.argpartition(-dual_norms[others], count)[:count]]
        others = others[np.argsort(-dual_norms[others], kind="stable")]
        near, violators = others[dual_norms[others] > _NEAR], others[dual_norms[others] > 1]
        joining = min(room, sizes[violators].sum())
        wanted = max(joining + spare, min(room, sizes[near].sum(), 2 * joining))
        chosen[others[np.cumsum(sizes[others]) <= wanted]] = chosen[violators[:_MIN_GROUPS]] = True
        return np.flatnonzero(chosen)
