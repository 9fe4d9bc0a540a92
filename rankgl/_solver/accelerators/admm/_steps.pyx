"""ADMM's steps, in the form of Douglas and Rachford, on a quadratic plus a nonsmooth term.

The state is one vector ``before``, and ``after`` is the nonsmooth term's prox of it. A step
reflects the one in the other, takes the quadratic's prox of that, moves towards it, and takes
``after`` anew. The nonsmooth term's subgradient is ``(before - after) / steps``.

The quadratic's prox is affine, and maps a known ``origin`` to its ``image``. Only the change from
there is computed, so single precision does not limit the accuracy: its errors shrink as steps do.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt
from scipy.linalg.cython_blas cimport dsymv, sgemv, strsv

from ...._prox cimport RankKernel, shrink_into
from ...certificate._bounds cimport Bounds, Dual, Primal

import numpy as np

cdef int ONE = 1
# The entries that the steps may update between two looks for Ctrl-C.
cdef Py_ssize_t UNINTERRUPTED = 20_000
# A group's step is this over the penalty's curvature (Giselsson and Boyd, 2017).
cdef double REACH = 1.5
# It is at least this share of the plain step.
cdef double LEAST_RATIO = 1e-6


cdef class Map:
    """A function from vectors to vectors."""

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class LossProx(Map):
    """That of the rank loss, with this ``step``."""

    cdef RankKernel loss
    cdef double step

    def __init__(self, RankKernel loss, double step):
        self.loss, self.step = loss, step

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        return self.loss.prox(v, self.step, out)


@cython.final
cdef class PenaltyProx(Map):
    """That of the group norm or the sparse group norm, with any ridge and sign."""

    cdef const double[::1] weights, mix, ridges
    cdef const Py_ssize_t[::1] starts
    cdef double floor
    cdef double[::1] factors, cuts, rest

    def __init__(self, penalty):
        norm, self.ridges = penalty.norm, penalty.ridges
        self.weights, self.starts, self.mix = norm.weights, norm.starts, getattr(norm, "mix", None)
        self.floor = 0 if norm.positive else -INFINITY
        self.factors, self.cuts, self.rest = np.empty((3, len(norm.weights)))

    cpdef set_steps(self, const double[::1] steps, double alpha):
        """Take a step for each column, the same throughout a group, on alpha times the penalty.

        In the variable ``b / factors`` the ridge joins the prox's square, and leaves a norm.
        """
        cdef Py_ssize_t group, j
        cdef double ridge, share, step
        for group in range(self.starts.shape[0] - 1):
            ridge = 0 if self.ridges is None else self.ridges[group]
            share = 0 if self.mix is None else self.mix[group]
            for j in range(self.starts[group], self.starts[group + 1]):
                step = alpha * steps[j]
                self.factors[j] = 1 / sqrt(1 + step * (ridge * self.weights[j]) ** 2)
                step *= self.weights[j] * self.factors[j]
                self.cuts[j], self.rest[j] = share * step, (1 - share) * step

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        cdef Py_ssize_t j
        cdef double entry
        for j in range(v.shape[0]):
            entry = self.factors[j] * v[j]
            out[j] = max(entry - max(-self.cuts[j], min(entry, self.cuts[j])), self.floor)
        shrink_into(out, self.rest, self.starts, 1, out)
        for j in range(v.shape[0]):
            out[j] *= self.factors[j]
        return 0


@cython.final
cdef class Inverse(Map):
    """The product with a symmetric inverse, given by its lower triangle."""

    cdef const double[::1, :] matrix

    def __init__(self, matrix):
        self.matrix = matrix

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        cdef int size = v.shape[0]
        cdef double one = 1, zero = 0
        cdef double* matrix = <double*>&self.matrix[0, 0]
        dsymv("L", &size, &one, matrix, &size, <double*>&v[0], &ONE, &zero, &out[0], &ONE)
        return 0


@cython.final
cdef class Cholesky(Map):
    """The same, by the matrix's lower Cholesky factor in single precision."""

    cdef const float[::1, :] factor
    cdef float[::1] space

    def __init__(self, factor):
        self.factor, self.space = factor, np.empty(len(factor), np.float32)

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        cdef int size = v.shape[0], i
        cdef float* factor = <float*>&self.factor[0, 0]
        for i in range(size):
            self.space[i] = <float>v[i]
        strsv("L", "N", "N", &size, factor, &size, &self.space[0], &ONE)
        strsv("L", "T", "N", &size, factor, &size, &self.space[0], &ONE)
        for i in range(size):
            out[i] = self.space[i]
        return 0


@cython.final
cdef class LeastSquares(Map):
    """From (t, p) to (X c, c), where c minimizes ``|X c - t|^2 + sum((c - p)^2 / shares)``.

    ``inverse`` is that of ``X'X + diag(1 / shares)`` or, for a wide X, ``X diag(shares) X' + I``.
    """

    cdef const float[::1, :] X
    cdef const double[::1] shares
    cdef Map inverse
    cdef int n, width
    cdef float[::1] by_row, by_column
    cdef double[::1] given, found

    def __init__(self, X, shares, Map inverse):
        self.X, self.shares, self.inverse, (self.n, self.width) = X, shares, inverse, X.shape
        self.by_row, self.by_column = np.empty(self.n, np.float32), np.empty(self.width, np.float32)
        self.given, self.found = np.empty((2, min(X.shape)))

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        cdef Py_ssize_t i, j, n = self.n
        if self.width <= n:
            self.correlate(&v[0])
            for j in range(self.width):
                self.given[j] = self.by_column[j] + v[n + j] / self.shares[j]
            self.inverse.apply(self.given, self.found)
            self.times(&self.found[0])
            for i in range(n):
                out[i] = self.by_row[i]
            for j in range(self.width):
                out[n + j] = self.found[j]
            return 0
        self.times(&v[n])
        for i in range(n):
            self.given[i] = v[i] - self.by_row[i]
        self.inverse.apply(self.given, self.found)
        self.correlate(&self.found[0])
        for i in range(n):
            out[i] = v[i] - self.found[i]
        for j in range(self.width):
            out[n + j] = v[n + j] + self.shares[j] * self.by_column[j]
        return 0

    cdef void times(self, const double* c) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.width):
            self.by_column[j] = <float>c[j]
        self.product("N", &self.by_column[0], &self.by_row[0])

    cdef void correlate(self, const double* t) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.n):
            self.by_row[i] = <float>t[i]
        self.product("T", &self.by_row[0], &self.by_column[0])

    cdef void product(self, char* how, float* v, float* out) noexcept nogil:
        cdef float one = 1, zero = 0
        cdef float* X = <float*>&self.X[0, 0]
        sgemv(how, &self.n, &self.width, &one, X, &self.n, v, &ONE, &zero, out, &ONE)


cdef class Splitting:
    """The iteration. ``linear`` is the linear part of the quadratic's prox."""

    cdef public Map linear
    cdef Map prox
    cdef double relaxation
    cdef double[::1] before, after, origin, image, change, effect

    def __init__(self, Map linear, Map prox, before, after, origin, image, relaxation):
        self.linear, self.prox, self.before, self.after = linear, prox, before, after
        self.origin, self.image, self.relaxation = origin, image, relaxation
        self.change, self.effect = np.empty((2, len(after)))

    cpdef run(self, Py_ssize_t count):
        """Take so many steps, which update ``before`` and ``after`` in place."""
        cdef Py_ssize_t i, step, size = self.after.shape[0], stride = 1 + UNINTERRUPTED // size
        cdef double rate = self.relaxation
        with nogil:
            for step in range(1, count + 1):
                for i in range(size):
                    self.change[i] = 2 * self.after[i] - self.before[i] - self.origin[i]
                self.linear.apply(self.change, self.effect)
                for i in range(size):
                    self.before[i] += rate * (self.image[i] - self.after[i] + self.effect[i])
                self.prox.apply(self.before, self.after)
                if step % stride == 0:
                    with gil:
                        PyErr_CheckSignals()


@cython.final
cdef class _BothProxes(Map):
    """The loss's on the first n entries, and the penalty's on the rest."""

    cdef RankKernel loss
    cdef PenaltyProx penalty
    cdef double step

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        cdef Py_ssize_t n = self.loss.n
        self.loss.prox(v[:n], self.step, out[:n])
        return self.penalty.apply(v[n:], out[n:])


@cython.final
cdef class RankSplitting(Splitting):
    """The iteration on (s, b) for the problem of some ``bounds``, with ``s = X b - y`` to be met.

    ``s``, ``b`` and ``z`` are the iterate. z is a subgradient of the loss at s.
    """

    cdef readonly object s, b, z
    cdef Bounds bounds
    cdef _BothProxes both
    cdef double[::1] steps, subgradient
    cdef Py_ssize_t n

    def __init__(self, Bounds bounds, penalty):
        self.bounds, self.n, self.both = bounds, bounds.n, _BothProxes()
        self.both.loss, self.both.penalty = bounds.loss, PenaltyProx(penalty)
        before, after, origin, image, subgradient = np.empty((5, bounds.n + bounds.width))
        super().__init__(None, self.both, before, after, origin, image, 1.8)
        self.steps, self.subgradient = np.empty(bounds.width), subgradient
        self.s, self.b, self.z = after[:self.n], after[self.n:], subgradient[:self.n]

    def start(self):
        """Start from the latest points of the bounds."""
        cdef Bounds bounds = self.bounds
        cdef Py_ssize_t i, j
        cdef int group
        cdef double ridge, excess
        for i in range(self.n):
            self.after[i] = bounds.latest_primal._residuals[i]
            self.subgradient[i] = bounds.latest_dual._z[i]
        for group in range(bounds.groups):
            for j in range(bounds.starts[group], bounds.starts[group + 1]):
                self.after[self.n + j] = bounds.latest_primal._b[j]
                ridge = bounds.curvature(group, j) * self.after[self.n + j]
                bounds.by_column[j] = (bounds.latest_dual._correlation[j] + ridge) / bounds.alpha
        bounds.measure(bounds.by_column, True, bounds.by_group)
        for group in range(bounds.groups):
            excess = max(bounds.by_group[group], 1.0)
            for j in range(bounds.starts[group], bounds.starts[group + 1]):
                ridge = bounds.curvature(group, j) * self.after[self.n + j]
                self.subgradient[self.n + j] = ridge - bounds.alpha * bounds.by_column[j] / excess

    def natural_step(self):
        """n times the residuals' spread, which is how far a prox must reach to tie neighbours.

        A fit that interpolates has no spread. There the size of b takes over, against that of
        the penalty's gradient or, if a tiny alpha makes that meaningless, against that of z.
        """
        cdef Bounds bounds = self.bounds
        cdef Primal point = bounds.latest_primal
        cdef Py_ssize_t i, j
        cdef int group
        cdef double fitted = 0, scores = 0, slopes = 0, gradient = 0
        for i in range(self.n):
            fitted += (point._residuals[i] + bounds.y[i]) ** 2 / self.n
            scores += self.n * self.subgradient[i] ** 2
        for group in range(bounds.rank, bounds.groups):
            if point._lengths[group] > 0:
                for j in range(bounds.starts[group], bounds.starts[group + 1]):
                    slopes += point._b[j] ** 2
                    gradient += (self.curvature(group, j) * point._b[j]) ** 2
        reach = sqrt(min(slopes, fitted)) / sqrt(max(gradient / 0.3**2, scores, 1e-300))
        return self.n * max(point.spread, reach)

    cdef inline double curvature(self, int group, Py_ssize_t j):
        """The penalty's, in a column of an active group, across that group's slopes."""
        cdef Bounds bounds = self.bounds
        cdef double size = bounds.latest_primal._lengths[group]
        return bounds.alpha * bounds.weights[j] ** 2 / size + bounds.curvature(group, j)

    def suit(self, double[::1] ratios, double step, double most, double stale):
        """Update each column's ratio of its step to ``step / n``, if any is ``stale`` times off.

        The norm is nearly flat across large slopes and under a small weight, so there the step is
        longer, up to the ``most``. Under a strong ridge it is shorter. Returns whether it did.
        """
        cdef Bounds bounds = self.bounds
        cdef double[::1] wanted = bounds.by_group
        cdef Py_ssize_t j, first, stop
        cdef int group
        cdef double ridge, bend, reach, off = 1
        for group in range(bounds.groups):
            first, stop, ridge, bend = bounds.starts[group], bounds.starts[group + 1], 0, 0
            for j in range(first, stop):
                ridge, bend = ridge + bounds.curvature(group, j), bend + self.curvature(group, j)
            reach = REACH * self.n / step * (stop - first)
            wanted[group] = max(min(reach / ridge, 1.0), LEAST_RATIO)
            if bounds.latest_primal._lengths[group] > 0:
                wanted[group] = min(max(reach / bend, wanted[group]), most)
            off = max(off, wanted[group] / ratios[first], ratios[first] / wanted[group])
        if off <= stale:
            return False
        for group in range(bounds.groups):
            first, stop = bounds.starts[group], bounds.starts[group + 1]
            if max(wanted[group] / ratios[first], ratios[first] / wanted[group]) ** 2 > stale:
                ratios[first:stop] = wanted[group]
        return True

    def set_steps(self, double step, const double[::1] ratios):
        """Take these steps, with the latest points of the bounds for the origin."""
        cdef Primal primal = self.bounds.latest_primal
        cdef Dual dual = self.bounds.latest_dual
        cdef Py_ssize_t i, j, n = self.n
        for i in range(n):
            self.before[i] = self.after[i] + step * self.subgradient[i]
            self.image[i] = primal._residuals[i]
            self.origin[i] = self.image[i] - step * dual._z[i]
        for j in range(ratios.shape[0]):
            self.steps[j] = step / n * ratios[j]
            self.before[n + j] = self.after[n + j] + self.steps[j] * self.subgradient[n + j]
            self.image[n + j] = primal._b[j]
            self.origin[n + j] = primal._b[j] + self.steps[j] * dual._correlation[j]
        self.both.step = step
        self.both.penalty.set_steps(self.steps, self.bounds.alpha)

    def advance(self, Py_ssize_t count, double target):
        """Take so many steps, and offer b. Returns whether z may then prove this gap."""
        cdef Py_ssize_t i, n = self.n
        cdef double inverse = 1 / self.both.step
        self.run(count)
        for i in range(n):
            self.subgradient[i] = (self.before[i] - self.after[i]) * inverse
        for i in range(n, self.after.shape[0]):
            self.subgradient[i] = (self.before[i] - self.after[i]) / self.steps[i - n]
        self.bounds.offer_primal(self.after[n:])
        return self.bounds.may_prove(self.subgradient[:n], target)
