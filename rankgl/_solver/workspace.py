"""What one solve along a path leaves behind for the next, and where the next may start."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._objective.sorter import Sorter
from .._support.types import Floats, Indices
from .columns import WorkingSet
from .outliers import Responses, stand_ins
from .simplex import Simplex
from .subproblem import Iterate


class Forecast(NamedTuple):
    """A guess at the solution that is good enough to solve on before looking at the rest of X."""

    groups: Indices
    coef: Floats  # in the order of the user's columns
    z: Floats
    admm_steps: int


class Vertex(NamedTuple):
    """Where a lasso ended, on a vertex or near one, with b as in the whole problem."""

    groups: Indices
    point: Iterate


class Workspace:
    """All that does not depend on alpha, for one problem and its y, and how the last solve went."""

    def __init__(self, problem: Problem, y: Floats, rung: int = 0) -> None:
        self._problem, self._closer = problem, stand_ins(y, problem.loss, rung)
        self.responses = next(self._closer)
        self.sorter = Sorter(problem.rows.n)
        self.columns: WorkingSet | None = None
        self.simplex: Simplex | None = None
        self.vertex: Vertex | None = None
        self.cost = 0.0

    def stand_ins(self) -> Iterator[Responses]:
        """The stand-ins for y, from the one that the last solve ended on."""
        yield self.responses
        for closer in self._closer:
            self.responses = closer
            yield closer

    def correlate(self, z: Floats, positions: Indices) -> Floats:
        """``X'z`` on some of the penalized columns, from the working set if that has them all."""
        problem, own = self._problem, self.columns
        if own is not None and len(own.positions):
            wanted = problem.free.rank + positions
            places = own.positions[:-1].searchsorted(wanted)
            if (own.positions[places] == wanted).all():
                product: Floats = (own.correlate(z) * own.scales)[places]
                return product
        return problem.X.correlate(z, problem.columns[positions])

    def columns_of(self, groups: Indices) -> WorkingSet:
        """The working set of these groups, which takes the place of the last."""
        if self.columns is None or not np.array_equal(groups, self.columns.groups):
            self.simplex = None
            self.columns = WorkingSet(self._problem, groups, self.columns)
        return self.columns
