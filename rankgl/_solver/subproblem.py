"""The problem restricted to a working set of groups, and a point in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._basis import normalize
from .._blas import dot, gram, times
from .._memory import require_memory
from .._norm import GroupNorm
from .._problem import Problem
from .._ssn import sparse_product
from .._types import Floats, Indices


@dataclass
class Iterate:
    """What ADMM and PALM hand to each other.

    ``step`` is the size of s over the size of z. Every step length is a multiple of it, so that
    the iterations do not depend on the units of y.
    """

    s: Floats
    b: Floats
    z: Floats
    step: float


class Candidate(NamedTuple):
    """Coefficients, with their residuals ``X b - y`` and their objective."""

    b: Floats
    residuals: Floats
    objective: float
    terms: float  # the size of what cancels in X b, which sets the objective's rounding error


class Subproblem:
    """The unpenalized basis and some groups, as dense centred columns of mean square 1."""

    def __init__(self, problem: Problem, y: Floats, norm: GroupNorm, groups: Indices) -> None:
        self.y, self.loss, self.free, self.groups = y, problem.loss, problem.free, groups
        rank = self.free.rank
        norm, positions = norm.restricted(groups)
        self.n, self.width = len(y), rank + len(positions)
        require_memory(self.n, self.width, "the working set")
        self.X, self._scales = np.empty((self.n, self.width), order="F"), np.ones(self.width)
        self.X[:, :rank] = self.free.vectors
        columns = problem.columns[positions]
        for part in problem.design.column_runs(len(columns)):  # each is finished while in cache
            block = problem.gather(columns[part])
            self._scales[rank:][part] = normalize(block, out=self.X[:, rank:][:, part])
        self._positions = np.concatenate([np.arange(rank), rank + positions])
        self._whole_width = rank + len(problem.columns)
        self._divisors = np.where(self._scales > 0, self._scales, 1)
        # Beyond the limit a weight is as good as 0 or infinite, and its square could overflow.
        self.norm = norm.after_free(rank).scaled(1 / self._divisors, limit=1e60)

    def restrict(self, whole: Floats) -> Floats:
        """These columns' coefficients, from those of the whole problem."""
        b: Floats = whole[self._positions] * self._scales
        return b

    def extend(self, b: Floats) -> Floats:
        """The whole problem's coefficients, from those of these columns."""
        whole = np.zeros(self._whole_width)
        whole[self._positions] = b / self._divisors
        return whole

    def times(self, b: Floats) -> Floats:
        """``X b``."""
        if 4 * np.count_nonzero(b) < self.width:
            return sparse_product(self.X, b)
        return times(self.X, b)

    def correlate(self, z: Floats) -> Floats:
        """``X'z``."""
        return times(self.X.T, z)

    def evaluate(self, b: Floats) -> Candidate:
        """The residuals and the objective of ``b``."""
        residuals = self.times(b) - self.y
        objective = self.loss.value(residuals) + self.norm.value(b)
        return Candidate(b, residuals, objective, float(np.abs(b).sum()))

    @cached_property
    def gram(self) -> Floats:
        """The upper triangle of ``X'X``."""
        return gram(self.X)

    def natural_step(self, residuals: Floats, b: Floats, z: Floats) -> float:
        """n times the residuals' spread, which is how far a prox must reach to tie neighbours.

        A fit that interpolates has no spread. There the size of b takes over, against that of
        the norm's subgradient or, if a tiny alpha makes that meaningless, against that of z.
        """
        penalized = b[self.free.rank :]
        pull, fitted = self.norm.gradient(b), residuals + self.y
        size = min(dot(penalized, penalized), dot(fitted, fitted) / self.n)
        resistance = max(dot(pull, pull) / 0.3**2, self.n * dot(z, z), 1e-300)
        reach = float(np.sqrt(size) / np.sqrt(resistance))
        return self.loss.n * max(self.loss.spread(residuals), reach)
