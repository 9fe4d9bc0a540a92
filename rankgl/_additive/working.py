"""The working model of the search: rank regression with a ridge on each block that is in it.

It minimizes ``sum(scores * residuals) + sum(ridge_l |b_l|^2) / 2``, for scores of variance 1. Near
the minimum the first sum is a quadratic with the Hessian ``A'A / tau``. So the ridge is a normal
prior of variance ``tau / ridge_l``, and ``tau (A'A / tau + ridges)^-1`` is the covariance of b.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, lapack
from scipy.optimize import nnls

from .._design.base import BLOCK_ENTRIES, runs
from .._local.curvature import Density
from .._local.ties import coarse_step
from .._local.units import MOST_LEVERAGE, Clusters, Hat, Units
from .._objective.loss import rank_loss
from .._objective.norm import spans_of, starts_of
from .._objective.robust import median_deviation, quantile
from .._objective.rows import as_rows
from .._objective.score_functions import ScoreFunction
from .._support.arguments import fixed_rng
from .._support.blas import dot, gram, product, symmetric, times
from .._support.memory import require_bytes
from .._support.types import Floats, Indices, Mask
from .axes import Variable, read
from .blocks import Block
from .random_effects import RandomEffects

# The chance of a false alarm in each of the tests that decide what the search may try.
LEVEL = 0.05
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
# The rows' leverages are estimated from so many random directions.
_PROBES = 32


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
        self.random, rows = RandomEffects(len(y)), as_rows(len(y), weights)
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
    def within(self) -> Floats:
        """Those columns, less what the random effects would take over from them."""
        if not self.random.terms:
            return self.A
        return np.asarray(self.A - self.random.terms[0].columns @ self.absorbed)

    @property
    def positive(self) -> Mask:
        """Which columns may not have a negative coefficient."""
        return np.repeat(np.array([own.positive for own in self.blocks], dtype=bool), self.widths)

    @property
    def spans(self) -> list[slice]:
        """Where each block lies among the columns."""
        return spans_of(self.widths)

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

    def parts(self) -> Iterator[Floats]:
        """Each block's part in the fit of all rows, in the units of y."""
        for block, span in zip(self.blocks, self.spans, strict=True):
            places = [variable.everywhere for variable in block.variables]
            yield read(block.tabulate(self.b[span] * self.unit), places)

    def main_effects(self) -> dict[Variable, Floats]:
        """The effect of each variable's own blocks, on its states."""
        effects: dict[Variable, Floats] = {}
        for block, span in zip(self.blocks, self.spans, strict=True):
            if block.is_main:
                (variable,) = block.variables
                effects[variable] = effects.get(variable, 0) + block.tabulate(self.b[span])
        return effects

    def products(self, columns: Indices) -> Floats:
        """The Gram matrix of some columns, given in order."""
        return symmetric(self._gram[np.ix_(columns, columns)])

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
        self.absorbed = self.random.absorbed(self.A, self.masses / self.tau)
        self.root = inverse_root(self._curvature(), ridges)
        self._set_residuals()
        held = self._descend(ridges, steps if self.blocks or self.random.terms else 0)
        root = self.root
        if held.any():  # a coefficient that its sign holds at 0 spends no degree of freedom
            self.b[held], ridges[held] = 0, self.n / self.tau / _LEAST_RIDGE
            self._set_residuals()
            root = inverse_root(self._curvature(), ridges)
        self.df = np.maximum(self.by_block(1 - ridges * _row_squares(root)), 1e-12)
        self.tau = self._tau_of(self.residuals + self.drawn(self.z))

    def drawn(self, z: Floats) -> Floats:
        """How far each row has drawn the fit to itself: what its residual would gain without it."""
        leverage = min(self.df.sum() / self.n, MOST_LEVERAGE)
        factor = leverage / (1 - leverage) + self.random.df.sum() / self.n
        drawn: Floats = self.tau * factor * z / self.masses
        return drawn

    def shrinkages(self) -> Floats:
        """The share by which each block's ridge shrinks it, where it has degrees of freedom."""
        lost = np.repeat(self.ridges, self.widths) * _row_squares(self.root)
        return self.by_block(lost * (1 - lost)) / self.df

    def leverages(self) -> Floats:
        """Each row's, roughly, and without the parts of the intercept and the random effects."""
        width = len(self.b)
        probes = np.linalg.qr(fixed_rng().standard_normal((width, min(width, _PROBES))))[0]
        seen = product(self.within, product(self.root, probes))
        return _row_squares(seen) * self.masses * (max(width / _PROBES, 1) / self.tau)

    def hat(self, units: Units) -> Hat:
        """The hat matrix within clusters. For rows it is the intercept's, as tau has the rest."""
        roots = np.sqrt(self.masses[:, None])
        basis = roots / np.sqrt(self.n)
        if isinstance(units, Clusters):
            basis = np.hstack(
                [basis, product(self.within, self.root) * (roots / np.sqrt(self.tau))]
            )
        return Hat(basis)

    def bandwidth(self, residuals: Floats) -> float:
        """The half-width of a box kernel for these residuals, by Silverman's rule."""
        return float(max(2.33 * median_deviation(residuals, self.rows) * self.n**-0.2, _LEAST_TAU))

    def inverse_hessian(self, span: slice) -> Floats:
        """Some rows and columns of ``(A'A / tau + ridges)^-1``, as of the last ``refit``."""
        return symmetric(gram(self.root[span].T))

    def _curvature(self) -> Floats:
        """The upper triangle of the loss's Hessian, with the random effects eliminated."""
        curvature: Floats = self._gram / self.tau
        if levels := len(self.absorbed):
            curvature -= gram(self.absorbed * np.sqrt(self.random.precisions[:levels, None]))
        return curvature

    def _set_residuals(self) -> None:
        self.residuals = self.y - times(self.A, self.b) - self.random.fitted(self.random.b)
        self.z = self._scores_of(self.residuals)

    def _descend(self, ridges: Floats, steps: int) -> Mask:
        """Nonlinear conjugate gradients (Polak and Ribiere), preconditioned by the Hessian.

        Under signs each step is a projected Newton step. Returns the columns that they hold at 0.
        """
        random, width, positive = self.random, len(self.b), self.positive
        x, ridges = np.r_[self.b, random.b], np.r_[ridges, random.ridges]
        (direction, last), last_decrement = np.zeros((2, len(x))), np.inf
        held, entered = positive & (self.b == 0), not self.lengths.all()
        signed = gram(self.root[positive].T)  # the covariance of the columns that have a sign
        whitening = inverse_root(signed, 1e-12 * np.diag(signed)).T
        for number in range(steps):
            descent = np.r_[times(self.A.T, self.z), random.correlate(self.z)] - ridges * x
            newton, held = self._newton(descent, positive, whitening)
            decrement = dot(newton, descent)
            # A block that has just entered gets its step, however little that gains.
            if decrement <= (0 if entered and not number else 2 * _SETTLED * self.n * self.tau):
                break
            direction = newton + max(dot(newton, descent - last) / last_decrement, 0) * direction
            direction = direction if dot(direction, descent) > 0 and not positive.any() else newton
            last, last_decrement = descent, decrement
            change = times(self.A, direction[:width]) + random.fitted(direction[width:])
            # The length is where the secant of the slope along the direction is 0, or else 1.
            here = dot(direction, descent)
            there = dot(self._scores_of(self.residuals - change), change)
            there -= dot(ridges * (x + direction), direction)
            length = here / max(here - there, here)
            x, self.residuals = x + length * direction, self.residuals - length * change
            self.b, random.b, self.z = x[:width], x[width:], self._scores_of(self.residuals)
        return np.asarray(held | (positive & (self.b <= 0)))

    def _newton(self, descent: Floats, positive: Mask, whitening: Floats) -> tuple[Floats, Mask]:
        """The step to the minimum of the quadratic, and the columns that their signs then hold."""
        (own, random), levels = np.split(descent, [len(self.b)]), len(self.absorbed)
        half = times(self.root.T, own - times(self.absorbed.T, random[:levels]))
        held = positive.copy()
        if positive.any():  # in those columns alone, that is a nonnegative least squares
            rows = self.root[positive]
            target = times(whitening, self.b[positive] + times(rows, half))
            sizes = np.linalg.norm(whitening, axis=0)
            b = nnls(whitening / sizes, target, maxiter=30 * len(sizes))[0] / sizes
            half += times(rows.T, times(whitening.T, times(whitening, b) - target))
            held[positive] = b == 0
        step, random = times(self.root, half), random / self.random.precisions
        random[:levels] -= times(self.absorbed, step)
        return np.r_[step, random], held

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
            for part in runs(len(A), 8 * BLOCK_ENTRIES // (len(self.b) + 1)):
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
