"""The span of the controls, and projections on it that form no dense indicators.

The factor with the most levels is absorbed by taking means within its levels. The other controls
are then fitted to what that leaves, by the theorem of Frisch, Waugh and Lovell. So the only square
matrix has a side for each of those others.

Vectors on the rows lie along the last axis.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._design.base import BLOCK_ENTRIES, runs
from .._input.indicators import indicator_runs
from .._local.units import Clusters, Units
from .._support.memory import require_bytes
from .._support.types import Floats, Indices

# A control depends on the others if they leave less than this share of its variance.
_DEPENDENT = 1e-11
# The other controls are kept sparse if fewer than one in so many of their cells are not 0.
_SPARSE = 16


class Controls:
    """The span of some compressed columns and a constant, on rows whose weights are ``masses``.

    ``factors`` are the runs of indicators among them, from the widest down, and ``spans`` their
    columns. ``levels`` are those of the widest.
    """

    def __init__(self, matrix: Any, families: Indices, masses: Floats) -> None:
        (self.n, width), self.masses = matrix.shape, masses
        found = sorted(indicator_runs(matrix, families), key=lambda factor: -factor.codes.max())
        self.spans, self.factors = [run.span for run in found], [Clusters(r.codes) for r in found]
        self.levels = self.factors[0] if found else Clusters(np.zeros(self.n, dtype=np.intp))
        self.codes = self.levels.codes
        others = np.delete(np.arange(width), self.spans[0] if found else [])
        require_bytes(
            48 * len(others) ** 2,
            f"Adjusting for {len(others):,} control columns beside the widest factor",
            "Merge the levels of the other factors, or use fewer controls.",
        )
        self.others = _standardized(matrix[:, others])
        self.others = self.others[:, _independent(Projection(self, np.ones(self.n)).gram)]
        self.rank = self.levels.count + self.others.shape[1]

    def residuals(self, vectors: Floats) -> Floats:
        """What least squares leaves of some vectors, both times the roots of the weights."""
        root = np.sqrt(self.masses)
        return self._plain.residuals(vectors / root) * root

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal of that projection."""
        return self._leverages_of(sparse.eye_array(self.n, format="csr"))

    def leverages_on(self, units: Units) -> tuple[Floats, Floats | float]:
        """Those of each unit's mean and within it, besides that of the constant.

        A factor whose levels lie within units leaves their sums alone, so it does not count.
        """
        harmless = constant = self.masses / self.n
        for levels in self.factors:
            if units.contain(levels.codes):
                harmless = np.maximum(
                    harmless, self.masses / levels.sums(self.masses)[levels.codes]
                )
        whole = units.sums(self.leverages - harmless)
        if not isinstance(units, Clusters):
            return whole, 0.0
        between = np.zeros(units.count)
        if harmless is constant:
            between = np.maximum(self._leverages_of(units.members) - units.sums(constant), 0)
        return between, np.maximum(whole - between, 0) / np.maximum(units.sizes - 1, 1)

    def _leverages_of(self, members: Any) -> Floats:
        """Those of the means of some sets of rows, each given by a row of 0 and 1."""
        plain, weighted = self._plain, members @ sparse.diags_array(self.masses)
        cells = sparse.csr_array(weighted @ self.levels.members.T)
        leverages: Floats = cells.power(2) @ (1 / self.levels.sums(self.masses))
        if width := self.others.shape[1]:
            root = linalg.solve_triangular(plain.factor, np.eye(width))
            for rows in runs(len(leverages), BLOCK_ENTRIES // width):
                part = (weighted[rows] @ self.others - cells[rows] @ plain.means) @ root
                leverages[rows] += np.einsum("ij,ij->i", part, part)
        return np.asarray(leverages / (members @ self.masses))

    @cached_property
    def _plain(self) -> "Projection":
        return Projection(self, self.masses)


class Projection:
    """Weighted least squares on the controls."""

    def __init__(self, controls: Controls, weights: Floats) -> None:
        self._controls, self._weights = controls, weights
        others, members = controls.others, controls.levels.members
        self._totals = members @ weights
        weighted = _times_rows(others, weights)
        sums = members @ weighted
        self.means = _times_rows(sums, 1 / self._totals)
        whole = _dense(others.T @ weighted)
        self.gram = whole - _dense(sums.T @ self.means)
        self._ridge = np.diag(1e-13 * np.diag(whole))

    @cached_property
    def factor(self) -> Floats:
        """The upper Cholesky factor of ``gram``."""
        factor: Floats = linalg.cholesky(self.gram + self._ridge)
        return factor

    def fitted_to(self, products: Floats) -> Floats:
        """The fit to the vectors that are these ``products`` over the weights."""
        controls, flat = self._controls, products.reshape(-1, products.shape[-1]).T
        sums = controls.levels.members @ flat
        coef = controls.others.T @ flat - self.means.T @ sums
        if coef.size:
            coef = linalg.cho_solve((self.factor, False), coef)
        fitted: Floats = (sums / self._totals[:, None] - self.means @ coef)[controls.codes]
        fitted += controls.others @ coef
        return fitted.T.reshape(products.shape)

    def residuals(self, vectors: Floats) -> Floats:
        """What the controls leave of some vectors."""
        return vectors - self.fitted_to(vectors * self._weights)

    def transposed_residuals(self, vectors: Floats) -> Floats:
        """The transpose of that map."""
        return vectors - self.fitted_to(vectors) * self._weights


def _standardized(matrix: Any) -> Any:
    """The columns at length 1 or 0, with the full ones centred. They are dense unless mostly 0."""
    n, width = matrix.shape
    matrix = matrix.astype(np.float64)
    for column in range(width):
        own = matrix.data[matrix.indptr[column] : matrix.indptr[column + 1]]
        if len(own) == n:
            own -= np.median(own)
        own /= linalg.norm(own) or 1
    return sparse.csr_array(matrix) if _SPARSE * matrix.nnz < n * width else matrix.toarray("C")


def _independent(gram: Floats) -> Indices:
    """Columns that span what all of them do, by Cholesky's method with pivots."""
    if not np.diag(gram).max(initial=0) > _DEPENDENT:
        return np.empty(0, dtype=np.intp)
    _, pivots, rank, _ = linalg.lapack.dpstrf(gram, tol=_DEPENDENT)
    return np.sort(pivots[:rank] - 1)


def _times_rows(matrix: Any, factors: Floats) -> Any:
    if sparse.issparse(matrix):
        return sparse.csr_array(sparse.diags_array(factors) @ matrix)
    return matrix * factors[:, None]


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)
