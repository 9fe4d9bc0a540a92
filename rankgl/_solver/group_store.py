"""Dense copies of the groups that a wide path has lately used. A newcomer moves no other group."""

from typing import NamedTuple

import numpy as np

from .._objective.norm import starts_of
from .._objective.problem import Problem
from .._sqp import sweep
from .._support.types import Floats, Indices

# A new store has room for this multiple of the columns that are wanted, and for at least so many
# entries. Room that is never written takes no memory.
_GROWTH, _LEAST = 2, 2**22


class Stored(NamedTuple):
    """Some groups. Their columns begin at ``firsts`` in X, and at ``starts`` in a vector."""

    groups: Indices
    X: Floats
    firsts: Indices
    starts: Indices

    @property
    def sizes(self) -> Indices:
        """The number of columns in each group."""
        return self.starts[1:] - self.starts[:-1]

    def places(self) -> Indices:
        """Where in X each of the groups' columns is."""
        return np.arange(self.starts[-1]) + np.repeat(self.firsts - self.starts[:-1], self.sizes)

    def sweep(self, z: Floats, normals: Floats | None = None) -> tuple[Floats, Floats]:
        """``X'z`` and each group's length of it. It writes any ``normals``, ``X_l X_l'z``."""
        return sweep(self.X, self.firsts, self.starts, z, normals)


class GroupStore:
    """Centred columns, each divided by its weight in the norm."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._sizes = problem, problem.norm.sizes
        self._firsts = np.full(len(self._sizes), -1)
        self._X, self._used = np.empty((problem.rows.n, 0), order="F"), 0

    @property
    def rows(self) -> int:
        """The length of a column."""
        return len(self._X)

    @property
    def width(self) -> int:
        """How many columns it holds."""
        return self._used

    def holding(self, groups: Indices) -> Stored:
        """These groups, which are gathered if they are not here yet."""
        fresh = groups[self._firsts[groups] < 0]
        if self._used + self._sizes[fresh].sum() > self._X.shape[1]:
            self._start_anew(groups)
        if len(fresh):
            self._append(fresh)
        return self._view(groups)

    def _view(self, groups: Indices) -> Stored:
        return Stored(
            groups, self._X[:, : self._used], self._firsts[groups], starts_of(self._sizes[groups])
        )

    def _start_anew(self, wanted: Indices) -> None:
        """Move to a larger array, and leave behind the groups that are not wanted."""
        width = int(self._sizes[wanted].sum())
        self._problem.X.require_room(width, "the working set")
        kept = self._view(wanted[self._firsts[wanted] >= 0])
        room = min(max(_GROWTH * width, _LEAST // len(self._X)), len(self._problem.columns))
        self._X, self._used = np.empty((len(self._X), room), order="F"), int(kept.starts[-1])
        np.take(kept.X.T, kept.places(), axis=0, out=self._X.T[: self._used], mode="clip")
        self._firsts[:] = -1
        self._firsts[kept.groups] = kept.starts[:-1]

    def _append(self, groups: Indices) -> None:
        problem, (norm, positions) = self._problem, self._problem.norm.restricted(groups)
        self._firsts[groups] = self._used + norm.starts[:-1]
        target = self._X[:, self._used : self._used + len(positions)]
        for part in problem.design.column_runs(len(positions)):
            block = problem.X.gather(problem.columns[positions[part]])
            np.divide(block, norm.weights[part], out=target[:, part])
        self._used += len(positions)
