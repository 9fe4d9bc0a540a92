"""The problem restricted to a working set of groups, and a point in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._objective.basis import normalize
from .._objective.penalty import Penalty
from .._objective.problem import Problem
from .._objective.robust import spread
from .._objective.sorter import Sorter
from .._ssn import sparse_product
from .._support.blas import dot, gram, times
from .._support.types import Floats, Indices
from .least_squares import Factorization, Legacy

# Beyond this factor from 1 a weight is as good as 0 or infinite, and its square could overflow.
WEIGHT_LIMIT = 1e60


@dataclass
class Iterate:
    """What the methods hand to each other.

    ``step`` is the size of s over the size of z. Every step length is a multiple of it, so that
    the iterations do not depend on the units of y.
    """

    s: Floats
    b: Floats
    z: Floats
    step: float


class PrimalPoint(NamedTuple):
    """Coefficients, with their residuals ``X b - y`` and their objective."""

    b: Floats
    residuals: Floats
    objective: float
    terms: float  # the size of what cancels in X b, which sets the objective's rounding error


class WorkingSet:
    """The unpenalized basis and some groups, as dense centred columns of mean square 1.

    Nothing here depends on y or on alpha, so a path may keep it from one fit to the next.
    """

    def __init__(self, problem: Problem, groups: Indices, last: "WorkingSet | None" = None) -> None:
        """What the ``last`` set has is taken from it, which is then of no further use."""
        rank, positions = problem.free.rank, problem.norm.restricted(groups)[1]
        n, width = problem.rows.n, rank + len(positions)
        problem.X.require_room(width, "the working set")
        self.groups, self.positions = groups, np.concatenate([np.arange(rank), rank + positions])
        self._factorization: Factorization | None = None
        self._legacy: Legacy | None = None
        self.X, self.scales = np.empty((n, width), order="F"), np.ones(width)
        fresh = np.arange(rank, width) if last is None else self._inherit(last)
        if last is None:
            self.X[:, :rank] = problem.free.vectors
        for part in problem.design.column_runs(len(fresh)):  # each is finished while in cache
            block = problem.X.gather(problem.columns[self.positions[fresh[part]] - rank])
            self.scales[fresh[part]] = normalize(block, out=block)
            self.X[:, fresh[part]] = block

    def _inherit(self, last: "WorkingSet") -> Indices:
        """Copy the columns that the sets share. Returns the others."""
        places = last.positions.searchsorted(self.positions).clip(max=len(last.positions) - 1)
        shared = last.positions[places] == self.positions
        if last._factorization is not None:
            self._legacy = last._factorization.legacy(places[shared], shared)
        last.drop_factorization()
        np.take(last.X.T, places, axis=0, out=self.X.T, mode="clip")
        self.scales[shared] = last.scales[places[shared]]
        return np.flatnonzero(~shared)

    def factorization(self) -> Factorization:
        """ADMM's factorization, which is kept until ``drop_factorization``."""
        if self._factorization is None:
            legacy, self._legacy = self._legacy, None
            self._factorization = Factorization(self.X.astype(np.float32), legacy)
        return self._factorization

    def drop_factorization(self) -> None:
        """Free the memory that ADMM needed."""
        self._factorization = self._legacy = None

    @cached_property
    def gram(self) -> Floats:
        """The upper triangle of ``X'X``."""
        return gram(self.X)


class Subproblem:
    """The problem on a working set, with the ``sorter`` of the solve that it is part of."""

    def __init__(
        self, problem: Problem, y: Floats, penalty: Penalty, columns: WorkingSet, sorter: Sorter
    ) -> None:
        self.rows, self.sorter = problem.rows, sorter
        self.y, self.loss, self.free, self.columns = y, problem.loss, problem.free, columns
        self.X, self.groups = columns.X, columns.groups
        self.n, self.width = self.X.shape
        self._whole_width = self.free.rank + len(problem.columns)
        self.divisors = np.where(columns.scales > 0, columns.scales, 1)
        norm = penalty.norm.restricted(self.groups)[0].after_free(self.free.rank)
        self.norm = norm.scaled(1 / self.divisors, limit=WEIGHT_LIMIT)
        self.penalty = penalty.on(self.norm, self.groups, self.free.rank)

    def restrict(self, whole: Floats) -> Floats:
        """These columns' coefficients, from those of the whole problem."""
        b: Floats = whole[self.columns.positions] * self.columns.scales
        return b

    def extend(self, b: Floats) -> Floats:
        """The whole problem's coefficients, from those of these columns."""
        whole = np.zeros(self._whole_width)
        whole[self.columns.positions] = b / self.divisors
        return whole

    def times(self, b: Floats) -> Floats:
        """``X b``."""
        if 4 * np.count_nonzero(b) < self.width:
            return sparse_product(self.X, b)
        return times(self.X, b)

    def correlate(self, z: Floats) -> Floats:
        """``X'z``."""
        return times(self.X.T, z)

    def evaluate(self, b: Floats) -> PrimalPoint:
        """The residuals and the objective of ``b``, or of the nearest allowed coefficients."""
        b = self.norm.allowed(b)
        residuals = self.times(b) - self.y
        objective = self.loss.value(residuals, self.sorter) + self.penalty.value(b)
        return PrimalPoint(b, residuals, objective, float(np.abs(b).sum()))

    def natural_step(self, residuals: Floats, b: Floats, z: Floats) -> float:
        """n times the residuals' spread, which is how far a prox must reach to tie neighbours.

        A fit that interpolates has no spread. There the size of b takes over, against that of
        the penalty's gradient or, if a tiny alpha makes that meaningless, against that of z.
        """
        penalized = b[self.free.rank :]
        pull, fitted = self.penalty.with_ridge(self.norm.gradient(b), b), residuals + self.y
        size = min(dot(penalized, penalized), dot(fitted, fitted) / self.n)
        resistance = max(dot(pull, pull) / 0.3**2, self.n * dot(z, z), 1e-300)
        reach = float(np.sqrt(size) / np.sqrt(resistance))
        return self.n * max(spread(residuals, self.rows), reach)
