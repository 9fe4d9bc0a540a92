"""The columns of a working set: a dense copy or, on a tall table, X itself."""

from functools import cached_property

import numpy as np

from .._objective.basis import ImplicitBasis, normalize
from .._objective.moments import Moments
from .._objective.problem import Problem
from .._ssn import sparse_product
from .._support.blas import gram, product, times
from .._support.types import Floats, Indices


class Columns:
    """The unpenalized basis and some groups, as dense centred columns of mean square 1.

    Nothing here depends on y or on alpha, so a path may keep it from one fit to the next.
    """

    X: Floats | None
    exact = True  # whether the Gram matrix is

    def __init__(self, problem: Problem, groups: Indices, last: "Columns | None" = None) -> None:
        """What the ``last`` set has is taken from it."""
        rank, positions = problem.free.rank, problem.norm.restricted(groups)[1]
        n, width = problem.rows.n, rank + len(positions)
        problem.X.require_room(width, "the working set")
        self.groups, self.positions = groups, np.concatenate([np.arange(rank), rank + positions])
        self.X = self._X = np.empty((n, width), order="F")
        self.scales = np.ones(width)
        fresh = np.arange(rank, width) if last is None else self._inherit(last)
        if last is None:
            self._X[:, :rank] = problem.free.vectors
        for part in problem.design.column_runs(len(fresh)):  # each is finished while in cache
            block = problem.X.gather(problem.columns[self.positions[fresh[part]] - rank])
            self.scales[fresh[part]] = normalize(block, out=block)
            self._X[:, fresh[part]] = block

    def _inherit(self, last: "Columns") -> Indices:
        """Copy the columns that the sets share. Returns the others."""
        places = last.positions.searchsorted(self.positions).clip(max=len(last.positions) - 1)
        shared = last.positions[places] == self.positions
        np.take(last._X.T, places, axis=0, out=self._X.T, mode="clip")
        self.scales[shared] = last.scales[places[shared]]
        return np.flatnonzero(~shared)

    @cached_property
    def gram(self) -> Floats:
        """The upper triangle of ``X'X``."""
        return gram(self._X)

    def times(self, b: Floats) -> Floats:
        """``X b``."""
        if 4 * np.count_nonzero(b) < len(b):
            return sparse_product(self._X, b)
        return times(self._X, b)

    def times_many(self, B: Floats) -> Floats:
        """``X B``."""
        return product(self._X, B)

    def correlate(self, z: Floats) -> Floats:
        """``X'z``."""
        return times(self._X.T, z)

    def rows_at(self, positions: Indices) -> Floats:
        """A copy of some rows."""
        return self._X.T.take(positions, axis=1).T


class ImplicitColumns(Columns):
    """The same columns through the moments of X. It has a Gram matrix and products, no array."""

    def __init__(self, problem: Problem, groups: Indices, moments: Moments) -> None:
        free, positions = problem.free, problem.norm.restricted(groups)[1]
        self.groups, self._moments, self._rank, self.X = groups, moments, free.rank, None
        self.positions = np.concatenate([np.arange(free.rank), free.rank + positions])
        self._columns, self.exact = problem.columns[positions], moments.design.exact_moments
        self._free = (
            free.slopes if isinstance(free, ImplicitBasis) else np.empty((len(moments.means), 0))
        )
        self.scales = np.concatenate([np.ones(free.rank), moments.scales[self._columns]])

    @staticmethod
    def of(problem: Problem, groups: Indices) -> "ImplicitColumns | None":
        """None where a copy is better."""
        free = problem.free
        if free.rank and not isinstance(free, ImplicitBasis):
            return None
        moments = problem.X.moments(len(free.columns) + int(problem.norm.sizes[groups].sum()))
        return ImplicitColumns(problem, groups, moments) if moments else None

    @cached_property
    def gram(self) -> Floats:
        correlations = self._moments.correlations
        across = np.hstack([product(correlations, self._free), correlations[:, self._columns]])
        whole = np.vstack([product(self._free.T, across), across[self._columns]])
        return np.asfortranarray(whole * self._moments.rows.n)

    def times(self, b: Floats) -> Floats:
        slopes = times(self._free, b[: self._rank])
        slopes[self._columns] = b[self._rank :]
        return self._moments.times(slopes)

    def times_many(self, B: Floats) -> Floats:
        slopes = product(self._free, B[: self._rank])
        slopes[self._columns] = B[self._rank :]
        return self._moments.times(slopes.T).T

    def rows_at(self, positions: Indices) -> Floats:
        cells = self._moments.rows_at(positions)
        return np.hstack([product(cells, self._free), cells[:, self._columns]])

    def correlate(self, z: Floats) -> Floats:
        products = self._moments.correlate(z)
        return np.concatenate([times(self._free.T, products), products[self._columns]])
