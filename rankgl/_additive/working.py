"""The working model of the search: rank regression with a ridge on each block that is in it.

It minimizes ``sum(scores * residuals) + sum(ridge_l |b_l|^2) / 2``, for scores of variance 1. Near
the minimum the first sum is a quadratic with the Hessian ``A'A / tau``. So the ridge is a normal
prior of variance ``tau / ridge_l``, and ``tau (A'A / tau + ridges)^-1`` is the covariance of b.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor, lapack

from .._local.curvature import Density
from .._local.ties import coarse_step
from .._local.units import Clusters, Hat, Units
from .._objective.loss import rank_loss
from .._objective.norm import starts_of
from .._objective.robust import median_deviation, quantile
from .._objective.rows import as_rows
from .._objective.score_functions import ScoreFunction
from .._support.arguments import fixed_rng
from .._support.blas import dot, gram, product, symmetric, times
from .._support.memory import require_bytes
from .._support.types import Floats, Indices, Mask
from .blocks import Block

# The search needs only the ranks of responses further out than this, in units of their spread.
FURTHEST = 1e9
# tau is at least this share of the responses' spread, and a ridge this share of the curvature.
_LEAST_TAU, _LEAST_RIDGE = 1e-6, 1e-10
# If y is coarse, tau is at least this share of the step between its values. The tied residuals
# would otherwise pass for noiseless data, and every term would enter. The rule is ours.
_LEAST_OF_STEP = 0.1
# y has little noise if tau is under this share of its spread.
_LITTLE_NOISE = 0.03
# A descent takes at most so many steps, and ends once one would gain this much log-likelihood for
# each row.
_STEPS, _SETTLED = 6, 1e-4
# The limits on a step's length, as a multiple of its direction.
_SHORTEST, _LONGEST = 0.02, 3.0
_MOST_LEVERAGE = 0.9
# The rows' leverages are estimated from so many random directions.
_PROBES = 32
_ROWS_AT_ONCE = 4096


class Entrant(NamedTuple):
    """A block, its ridge, and the starting coefficients of the columns that it is to use."""

    block: Block
    ridge: float
    b: Floats


class WorkingModel:
    """The ``blocks`` in the model, with their ``widths``, ``ridges`` and degrees of freedom.

    ``y`` is in ``unit``s about its median. ``z`` has the rows' scores times their ``masses``.
    """

    def __init__(
        self,
        y: Floats,
        scores: ScoreFunction,
        weights: Floats | None,
        clusters: Clusters | None = None,
    ) -> None:
        self.scores, self.blocks, self.clusters = scores, list[Block](), clusters
        self.ridges, self.b, self.df = np.zeros((3, 0))
        self.widths, self._store = np.zeros(0, dtype=np.intp), np.empty((0, len(y)))
        rows = as_rows(len(y), weights)
        self.unit = median_deviation(y, rows)
        with np.errstate(over="ignore"):
            self.y = np.clip((y - quantile(y, rows)) / self.unit, -FURTHEST, FURTHEST)
        self._least_tau = max(_LEAST_OF_STEP * coarse_step(y) / self.unit, _LEAST_TAU)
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
        return [slice(*ends) for ends in pairwise(starts_of(self.widths).tolist())]

    @property
    def has_little_noise(self) -> bool:
        """Whether the blocks all but give y away."""
        return self.tau < _LITTLE_NOISE

    @property
    def lengths(self) -> Floats:
        """The norm of each block's coefficients."""
        return np.sqrt(self.by_block(self.b**2))

    def by_block(self, values: Floats) -> Floats:
        """The sums over each block of a value for each column."""
        return np.add.reduceat(values, starts_of(self.widths)[:-1])

    def overlaps(self) -> Floats:
        """For each two blocks, the sum of the squared products of their columns."""
        return self.by_block(self.by_block(symmetric(self._gram) ** 2).T)

    def weigh(self, weights: Floats | None) -> None:
        """Give the rows new weights. Their masses sum to the effective number of rows."""
        self.weights, self.rows = weights, as_rows(len(self.y), weights)
        self.loss, self.n = rank_loss(self.scores, self.rows), self.rows.effective_n
        self.masses = self.rows.masses * (self.n / self.rows.n)
        self._gram = np.zeros((0, 0))  # the upper triangle
        self._extend_gram()
        self.z = self._scores_of(self.residuals)

    def add(self, entrants: Sequence[Entrant]) -> None:
        """Bring blocks in. The residuals are stale until the next ``refit``."""
        if not entrants:
            return
        start, n = len(self.b), len(self.y)
        width = start + sum(len(entrant.b) for entrant in entrants)
        require_bytes(
            16 * n * width + 32 * width**2,
            f"An additive model of {n:,} rows by {width:,} basis functions",
            "Use fewer rows or columns, merge a large factor's levels, or name columns in linear.",
        )
        if width > len(self._store):  # the spare room is not touched, so it takes no memory yet
            self._store, old = np.empty((2 * width, n)), self._store
            self._store[:start] = old[:start]
        for block, _, b in entrants:
            self._store[start : start + len(b)] = block.columns(len(b))
            start += len(b)
        self.blocks += [entrant.block for entrant in entrants]
        self.widths = np.append(self.widths, [len(entrant.b) for entrant in entrants])
        self.ridges = np.append(self.ridges, [entrant.ridge for entrant in entrants])
        self.b = np.concatenate([self.b, *(entrant.b for entrant in entrants)])
        self.df = np.append(self.df, np.zeros(len(entrants)))
        self._extend_gram()

    def narrow(self, widths: Indices) -> None:
        """Keep only so many columns of each block, and drop it at 0. This too needs a ``refit``."""
        places = np.arange(len(self.b)) - np.repeat(starts_of(self.widths)[:-1], self.widths)
        columns, kept = np.flatnonzero(places < np.repeat(widths, self.widths)), widths > 0
        if len(columns) == len(self.b):
            return
        for place in np.flatnonzero(columns != np.arange(len(columns))).tolist():
            self._store[place] = self._store[columns[place]]
        self.blocks = [block for block, stays in zip(self.blocks, kept, strict=True) if stays]
        self.widths, self.ridges, self.df = widths[kept], self.ridges[kept], self.df[kept]
        self.b, self._gram = self.b[columns], self._gram.T.take(columns, 0).take(columns, 1).T

    def keep(self, kept: Mask) -> None:
        """Drop the other blocks."""
        self.narrow(self.widths * kept)

    def refit(self, steps: int = _STEPS) -> None:
        """Descend towards the minimum under the present ridges, and estimate tau anew."""
        least = _LEAST_RIDGE * self.n / self.tau
        self.ridges = np.maximum(self.ridges, least)
        ridges = np.repeat(self.ridges, self.widths)
        self.root = inverse_root(self._gram / self.tau, ridges)
        self.df = np.maximum(self.by_block(1 - ridges * _row_squares(self.root)), 1e-12)
        self.residuals = self.y - times(self.A, self.b)
        self.z = self._scores_of(self.residuals)
        self._descend(ridges, steps if self.blocks else 0)
        self.tau = self._tau_of(self.residuals + self.drawn(self.z))

    def drawn(self, z: Floats) -> Floats:
        """How far each row has drawn the fit to itself: what its residual would gain without it."""
        leverage = min(self.df.sum() / self.n, _MOST_LEVERAGE)
        drawn: Floats = self.tau * leverage / (1 - leverage) * z / self.masses
        return drawn

    def shrinkages(self) -> Floats:
        """The share by which each block's ridge shrinks it, where it has degrees of freedom."""
        lost = np.repeat(self.ridges, self.widths) * _row_squares(self.root)
        return self.by_block(lost * (1 - lost)) / self.df

    def leverages(self) -> Floats:
        """Each row's, roughly, and without the intercept's part."""
        width = len(self.b)
        probes = np.linalg.qr(fixed_rng().standard_normal((width, min(width, _PROBES))))[0]
        seen = product(self.A, product(self.root, probes))
        return _row_squares(seen) * self.masses * (max(width / _PROBES, 1) / self.tau)

    def hat(self, units: Units) -> Hat:
        """The hat matrix within clusters. For rows it is the intercept's, as tau has the rest."""
        roots = np.sqrt(self.masses[:, None])
        basis = roots / np.sqrt(self.n)
        if isinstance(units, Clusters):
            basis = np.hstack([basis, product(self.A, self.root) * (roots / np.sqrt(self.tau))])
        return Hat(basis)

    def bandwidth(self, residuals: Floats) -> float:
        """The half-width of a box kernel for these residuals, by Silverman's rule."""
        return float(max(2.33 * median_deviation(residuals, self.rows) * self.n**-0.2, _LEAST_TAU))

    def inverse_hessian(self, span: slice) -> Floats:
        """Some rows and columns of ``(A'A / tau + ridges)^-1``, as of the last ``refit``."""
        return symmetric(gram(self.root[span].T))

    def _descend(self, ridges: Floats, steps: int) -> None:
        """Nonlinear conjugate gradients (Polak and Ribiere), preconditioned by the Hessian."""
        (direction, last), last_decrement = np.zeros((2, len(self.b))), np.inf
        for _ in range(steps):
            descent = times(self.A.T, self.z) - ridges * self.b
            newton = blas.dtrmv(self.root, blas.dtrmv(self.root, descent, trans=1))
            decrement = dot(newton, descent)
            # A block that has just entered gets its step, however little that gains.
            if decrement <= (2 * _SETTLED * self.n * self.tau if self.lengths.all() else 0):
                return
            direction = newton + max(dot(newton, descent - last) / last_decrement, 0) * direction
            direction = direction if dot(direction, descent) > 0 else newton
            last, last_decrement, change = descent, decrement, times(self.A, direction)
            # The length is where the secant of the slope along the direction is 0.
            here = dot(direction, descent)
            there = dot(self._scores_of(self.residuals - change), change)
            there -= dot(ridges * (self.b + direction), direction)
            length = max(here / max(here - there, here / _LONGEST), _SHORTEST)
            self.b, self.residuals = self.b + length * direction, self.residuals - length * change
            self.z = self._scores_of(self.residuals)

    def _scores_of(self, residuals: Floats) -> Floats:
        root = self.rows.root
        return self.loss.subgradient(-residuals * root) * root * (-self.n / self.loss.score_size)

    def _tau_of(self, residuals: Floats) -> float:
        with np.errstate(divide="ignore"):
            tau = Density(residuals, self.rows, self.bandwidth(residuals)).tau(self.loss)
        return float(np.clip(tau, self._least_tau, FURTHEST))

    def _extend_gram(self) -> None:
        """Centre the columns that the Gram matrix lacks, and add them to it."""
        A, old = self.A, len(self._gram)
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
        whole = np.zeros((len(self.b),) * 2, order="F")
        whole[:old, :old], whole[:old, old:], whole[old:, old:] = self._gram, edge, corner
        self._gram = whole


def inverse_root(curvature: Floats, ridges: Floats) -> Floats:
    """The upper triangular R with ``R R' = (curvature + ridges)^-1``. Overwrites the first."""
    if not len(ridges):
        return curvature
    curvature[np.diag_indices_from(curvature)] += ridges
    factor, _ = cho_factor(curvature, overwrite_a=True, check_finite=False)
    root: Floats = lapack.dtrtri(factor, overwrite_c=True)[0]
    return root


def _row_squares(matrix: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", matrix, matrix)
    return squares
