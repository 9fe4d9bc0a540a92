"""The working model of the search: rank regression with a ridge on each block that is in it.

It minimizes ``sum(scores * residuals) + sum(ridge_l |b_l|^2) / 2``, for scores of variance 1. Near
the minimum the first sum is a quadratic with the Hessian ``A'A / tau``. So the ridge is a normal
prior of variance ``tau / ridge_l``, and ``tau (A'A / tau + ridges)^-1`` is the covariance of b.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, cho_factor, lapack

from .._local.curvature import Density
from .._objective.loss import rank_loss
from .._objective.norm import starts_of
from .._objective.robust import median_deviation, quantile
from .._objective.rows import as_rows
from .._objective.score_functions import ScoreFunction
from .._support.blas import dot, gram, product, symmetric, times
from .._support.memory import require_bytes, solve_bytes
from .._support.types import Floats, Mask
from .blocks import Block

# The search needs only the ranks of responses further out than this, in units of their spread.
_FURTHEST = 1e9
# tau is at least this share of the responses' spread, and a ridge this share of the curvature.
_LEAST_TAU, _LEAST_RIDGE = 1e-6, 1e-10
# A descent takes at most so many steps, and ends once one would gain this much log-likelihood.
_STEPS, _SETTLED = 6, 0.2
_SHORTEST, _LONGEST = 0.02, 3.0
_MOST_LEVERAGE = 0.9
_ROWS_AT_ONCE = 4096


class WorkingModel:
    """The ``blocks`` in the model, with their ``ridges``, coefficients and degrees of freedom.

    ``y`` is in ``unit``s about its median. ``z`` has the rows' scores times their ``masses``.
    """

    def __init__(self, y: Floats, scores: ScoreFunction, weights: Floats | None) -> None:
        self.scores, self.blocks = scores, list[Block]()
        self.ridges, self.b, self.df = np.zeros((3, 0))
        self._store = np.empty((0, len(y)))
        rows = as_rows(len(y), weights)
        self.unit = median_deviation(y, rows)
        with np.errstate(over="ignore"):
            self.y = np.clip((y - quantile(y, rows)) / self.unit, -_FURTHEST, _FURTHEST)
        self.residuals = self.y.copy()
        self.weigh(weights)
        self.tau = self._tau_of(self.residuals)

    @property
    def A(self) -> Floats:
        """The blocks' columns, side by side."""
        return self._store[: len(self.b)].T

    @property
    def spans(self) -> list[slice]:
        """Where each block lies among the columns."""
        return list(map(slice, self._starts[:-1], self._starts[1:]))

    @property
    def lengths(self) -> Floats:
        """The norm of each block's coefficients."""
        return np.sqrt(self._by_block(self.b**2))

    def weigh(self, weights: Floats | None) -> None:
        """Give the rows new weights. Their masses sum to the effective number of rows."""
        self.weights, self.rows = weights, as_rows(len(self.y), weights)
        self.loss, self.n = rank_loss(self.scores, self.rows), self.rows.effective_n
        self.masses = self.rows.masses * (self.n / self.rows.n)
        self.gram = np.zeros((0, 0))
        self._extend_gram()
        self.z = self._scores_of(self.residuals)

    def add(self, blocks: Sequence[Block], ridges: Sequence[float]) -> None:
        """Bring blocks in, with coefficients of 0."""
        start, n = len(self.b), len(self.y)
        width = start + sum(block.size for block in blocks)
        require_bytes(
            solve_bytes(n, width) + 32 * width**2,
            f"An additive model of {n:,} rows by {width:,} basis functions",
            "Use fewer rows or columns, merge a large factor's levels, or name columns in linear.",
        )
        if width > len(self._store):  # the spare room is not touched, so it takes no memory yet
            self._store, old = np.empty((2 * width, n)), self._store
            self._store[:start] = old[:start]
        for block in blocks:
            self._store[start : start + block.size] = block.columns()
            start += block.size
        self.blocks += blocks
        self.ridges = np.concatenate([self.ridges, ridges])
        self.df = np.concatenate([self.df, np.zeros(len(blocks))])
        self.b = np.concatenate([self.b, np.zeros(width - len(self.b))])
        self._extend_gram()

    def keep(self, kept: Mask) -> None:
        """Drop the other blocks. The residuals are stale until the next ``refit``."""
        if kept.all():
            return
        columns = np.flatnonzero(np.repeat(kept, np.diff(self._starts)))
        for place, column in enumerate(columns.tolist()):
            if place != column:
                self._store[place] = self._store[column]
        self.blocks = [block for block, stays in zip(self.blocks, kept, strict=True) if stays]
        self.ridges, self.df, self.b = self.ridges[kept], self.df[kept], self.b[columns]
        self.gram = self.gram[columns][:, columns]

    def refit(self, steps: int = _STEPS) -> None:
        """Descend towards the minimum under the present ridges, and estimate tau anew."""
        least = _LEAST_RIDGE * self.n / self.tau
        self.ridges = np.maximum(self.ridges, least)
        ridges = np.repeat(self.ridges, np.diff(self._starts))
        self.root = _inverse_root(self.gram / self.tau, ridges)
        self.df = np.maximum(self._by_block(1 - ridges * _row_squares(self.root)), 1e-12)
        self.residuals = self.y - times(self.A, self.b)
        self.z = self._scores_of(self.residuals)
        self._descend(ridges, steps if self.blocks else 0)
        # Each row has drawn the fit towards itself. Undoing that gives leave-one-out residuals.
        leverage = min(self.df.sum() / self.n, _MOST_LEVERAGE)
        drawn = self.tau * leverage / (1 - leverage) * self.z / self.masses
        self.tau = self._tau_of(self.residuals + drawn)

    def inverse_hessian(self, span: slice | Sequence[int]) -> Floats:
        """Some rows and columns of ``(A'A / tau + ridges)^-1``, as of the last ``refit``."""
        return symmetric(gram(self.root[span].T))

    def _descend(self, ridges: Floats, steps: int) -> None:
        """Nonlinear conjugate gradients (Polak and Ribiere), preconditioned by the Hessian."""
        direction, last, last_promise = np.zeros((3, len(self.b)))[0], np.zeros(len(self.b)), np.inf
        for _ in range(steps):
            pull = times(self.A.T, self.z) - ridges * self.b
            newton = blas.dtrmv(self.root, blas.dtrmv(self.root, pull, trans=1))
            promise = dot(newton, pull)
            if promise <= 2 * _SETTLED * self.tau:
                return
            direction = newton + max(dot(newton, pull - last) / last_promise, 0) * direction
            direction = direction if dot(direction, pull) > 0 else newton
            last, last_promise, change = pull, promise, times(self.A, direction)
            # The length is where the secant of the slope along the direction is 0.
            here = dot(direction, pull)
            there = dot(self._scores_of(self.residuals - change), change)
            there -= dot(ridges * (self.b + direction), direction)
            length = max(here / max(here - there, here / _LONGEST), _SHORTEST)
            self.b, self.residuals = self.b + length * direction, self.residuals - length * change
            self.z = self._scores_of(self.residuals)

    def _scores_of(self, residuals: Floats) -> Floats:
        root = self.rows.root
        return self.loss.subgradient(-residuals * root) * root * (-self.n / self.loss.score_size)

    def _tau_of(self, residuals: Floats) -> float:
        width = 2.33 * median_deviation(residuals, self.rows) * self.n**-0.2  # Silverman's rule
        with np.errstate(divide="ignore"):
            tau = Density(residuals, self.rows, max(width, _LEAST_TAU)).tau(self.loss)
        return float(np.clip(tau, _LEAST_TAU, _FURTHEST))

    def _extend_gram(self) -> None:
        """Centre the columns that the Gram matrix lacks, and add them to it."""
        A, old = self.A, len(self.gram)
        new = A[:, old:]
        new -= times(new.T, self.masses) / self.n
        corner, edge = np.zeros((new.shape[1],) * 2), np.zeros((old, new.shape[1]))
        if self.rows.even:
            corner, edge = gram(new), product(A[:, :old].T, new)
        else:
            for start in range(0, len(A), _ROWS_AT_ONCE):
                part = slice(start, start + _ROWS_AT_ONCE)
                rooted = A[part] * np.sqrt(self.masses[part, None])
                corner += gram(rooted[:, old:])
                edge += product(rooted[:, :old].T, rooted[:, old:])
        self.gram = np.block([[self.gram, edge], [edge.T, symmetric(corner)]])

    @property
    def _starts(self) -> list[int]:
        return list(starts_of(np.array([block.size for block in self.blocks], np.intp)).tolist())

    def _by_block(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts[:-1]) if self.blocks else np.zeros(0)


def _inverse_root(curvature: Floats, ridges: Floats) -> Floats:
    """The upper triangular R with ``R R' = (curvature + ridges)^-1``. Overwrites the first."""
    if not len(ridges):
        return curvature
    curvature[np.diag_indices_from(curvature)] += ridges
    ordered = curvature if curvature.flags.f_contiguous else curvature.T
    factor, _ = lapack.dpotrf(ordered, overwrite_a=True)
    root: Floats = lapack.dtrtri(factor, overwrite_c=True)[0]
    return root


def _row_squares(matrix: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", matrix, matrix)
    return squares
