"""The two kinds of term in the interior point method, each with its dual variables and slacks.

For both, ``linearize`` adds the term's part to the Newton matrix and ``rhs`` gives its part of the
right side. ``follow`` then finds its own variables' share of a step in x, and how far they may go.
"""

import numpy as np

from ...._support.blas import dot, gram, times
from ...._support.types import Floats, Indices


class Kinks:
    """``sum(max(0, targets - A x))``. Each row has a dual value in (0, 1): its ``share``.

    The residual is ``above - below``. On the central path ``above * rest`` and ``below * share``
    are both mu, where ``rest`` is 1 less the share.
    """

    def __init__(self, A: Floats, targets: Floats, mu: float) -> None:
        self._A, self.degree = A, 2 * len(targets)
        size = np.abs(targets)
        small = mu + 2 * mu**2 / (np.hypot(size, 2 * mu) + size)
        self._slacks = small + np.maximum([-targets, targets], 0)  # below and above
        self._duals = mu / self._slacks  # share and rest
        self._slack_step, self._dual_step = np.zeros((2, 2, len(targets)))

    @property
    def share(self) -> Floats:
        """The rows' dual values."""
        return np.asarray(self._duals[0])

    def gap(self, primal: float = 0, dual: float = 0) -> float:
        """Its part of the duality gap, now or after steps of these lengths."""
        slacks = self._slacks + primal * self._slack_step
        return dot(slacks.ravel(), (self._duals + dual * self._dual_step).ravel())

    def gradient(self) -> Floats:
        """That of the Lagrangian in x."""
        return -times(self._A.T, self.share)

    def linearize(self, matrix: Floats) -> None:
        self._ratios = self._slacks / self._duals
        self._weights = 1 / (self._ratios[0] + self._ratios[1])
        matrix += gram(self._A * np.sqrt(self._weights)[:, None])

    def rhs(self, mu: float) -> Floats:
        """The predictor's at a mu of 0, and else the corrector's, towards the central path."""
        self._aims = -self._slacks
        if mu:
            self._aims += (mu - self._slack_step * self._dual_step) / self._duals
        self._drift = self._weights * (self._aims[0] - self._aims[1])
        return times(self._A.T, self._drift)

    def follow(self, step: Floats) -> tuple[float, float]:
        """Returns the reciprocals of the longest primal and dual steps."""
        change = self._drift - self._weights * times(self._A, step)
        self._dual_step = np.array([change, -change])
        self._slack_step = self._aims - self._ratios * self._dual_step
        return -(self._slack_step / self._slacks).min(), -(self._dual_step / self._duals).min()

    def move(self, primal: float, dual: float) -> None:
        self._slacks += primal * self._slack_step
        self._duals += dual * self._dual_step


class Cones:
    """``sum_l |weights_l * (origin + x)_l|``, over groups of these ``sizes`` that have weights.

    Each group has a primal point ``(t, weights * (origin + x))`` and a dual point ``(1, u)`` in a
    second-order cone. They are scaled as by Nesterov and Todd (1997). A vector over all the cones
    has each one's first entry, its *head*, and then the others, its *tail*.
    """

    def __init__(self, sizes: Indices, weights: Floats, origin: Floats, mu: float) -> None:
        self._columns, self._weights = np.flatnonzero(weights), weights[weights > 0]
        self._width = len(origin)
        self._cone = np.repeat(np.arange(len(sizes)), sizes + 1)
        self._heads, self.degree = np.cumsum(sizes + 1) - sizes - 1, len(sizes)
        self._signs = np.full(len(self._cone), -1.0)
        self._signs[self._heads] = 1
        self._tails = self._signs < 0
        self._s = self._placed(origin)
        heads = mu / 2 + np.hypot(mu / 2, np.sqrt(self._sums(self._s**2)))
        self._s[self._heads] = heads
        self._z = self._signs * self._s / heads[self._cone]
        self._ds, self._dz = np.zeros((2, len(self._cone)))

    def gap(self, primal: float = 0, dual: float = 0) -> float:
        return dot(self._s + primal * self._ds, self._z + dual * self._dz)

    def gradient(self) -> Floats:
        return -self._gathered(self._z)

    def linearize(self, matrix: Floats) -> None:
        cone, tails = self._cone, self._tails
        s_size, z_size = (np.sqrt(self._lorentz(v, v)) for v in (self._s, self._z))
        s, z = self._s / s_size[cone], self._z / z_size[cone]
        self._w = w = (s + self._signs * z) / np.sqrt(2 + 2 * self._sums(s * z))[cone]
        self._eta, self._size = np.sqrt(s_size / z_size)[cone], s_size * z_size
        self._point = self._scaled(self._z, 1)
        self._corner = 2 * w[self._heads] ** 2 - 1
        roots = self._weights / self._eta[tails]
        spike = roots * (w * np.sqrt(2 / self._corner)[cone])[tails]
        block = np.diag(roots**2) - np.outer(spike, spike) * (cone[tails, None] == cone[tails])
        matrix[np.ix_(self._columns, self._columns)] += block

    def rhs(self, mu: float) -> Floats:
        cone, heads, point = self._cone, self._heads, self._point
        aim = -point
        if mu:  # divide mu less the last step's product by the point, in Jordan's sense
            ds, dz = self._scaled(self._ds, -1), self._scaled(self._dz, 1)
            wanted = -(ds[heads][cone] * dz + dz[heads][cone] * ds)
            wanted[heads] = mu - self._sums(ds * dz)
            first = self._lorentz(point, wanted) / self._size
            quotient = (wanted - first[cone] * point) / point[heads][cone]
            quotient[heads] = first
            aim += quotient
        self._drift = self._scaled(aim, -1)
        return self._gathered(self._steps(np.zeros(self._width))[1])

    def follow(self, step: Floats) -> tuple[float, float]:
        self._ds, self._dz = self._steps(step)
        return self._nearness(self._s, self._ds), self._nearness(self._z, self._dz)

    def move(self, primal: float, dual: float) -> None:
        self._s += primal * self._ds
        self._z += dual * self._dz

    def _steps(self, step: Floats) -> tuple[Floats, Floats]:
        """Those of s and z for one of x. The step of t is what keeps the head of z at 1."""
        w, heads, squares = self._w, self._heads, self._eta**2
        ds = self._placed(step)
        ds[heads] = (self._drift * squares)[heads] + 2 * w[heads] * self._sums(w * ds)
        ds[heads] /= self._corner
        dz = self._drift - self._signs * (2 * w * self._lorentz(w, ds)[self._cone] - ds) / squares
        dz[heads] = 0
        return ds, dz

    def _scaled(self, v: Floats, power: int) -> Floats:
        """v times the scaling matrix, or at a power of -1 its inverse."""
        w, heads = self._w if power > 0 else self._signs * self._w, self._heads
        first = self._sums(w * v)
        scaled = v + w * ((first + v[heads]) / (1 + w[heads]))[self._cone]
        scaled[heads] = first
        return np.asarray(scaled * self._eta**power)

    def _nearness(self, v: Floats, step: Floats) -> float:
        """The reciprocal of the longest step from v that stays in every cone."""
        a, b, c = self._lorentz(v, v), self._lorentz(v, step), self._lorentz(step, step)
        return float(np.max((np.sqrt(np.maximum(b * b - a * c, 0)) - b) / a))

    def _lorentz(self, u: Floats, v: Floats) -> Floats:
        return self._sums(self._signs * u * v)

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._heads)

    def _placed(self, x: Floats) -> Floats:
        v = np.zeros(len(self._cone))
        v[self._tails] = self._weights * x[self._columns]
        return v

    def _gathered(self, v: Floats) -> Floats:
        x = np.zeros(self._width)
        x[self._columns] = self._weights * v[self._tails]
        return x
