"""The loops of sequential quadratic programming on the dual, which ``_solver.sqp`` describes.

The columns are divided by their weights, so that a group's pull is ``|X_l'z|``. Its normal is
``X_l X_l'z``, the gradient of half the squared pull.
"""

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport ddot, dgemv, saxpy, sgemv, snrm2, strsv
from scipy.linalg.cython_lapack cimport spotrf

from ._loops cimport Prox

import numpy as np

cdef int ONE = 1
cdef double RELAXATION = 1.6
# The rounds of one search for the multipliers. The next ADMM step goes on from where it stops.
cdef int ROUNDS = 4


def sweep(
    const double[::1, :] X,
    const Py_ssize_t[::1] firsts,
    const Py_ssize_t[::1] starts,
    const double[::1] z,
    double[::1, :] normals,
):
    """Return some groups' ``X'z`` and their pulls, and write their ``normals`` unless it is None.

    A group's columns begin at ``firsts`` in X, and at ``starts`` in the product. Each is used twice
    while it is in the cache.
    """
    cdef int n = X.shape[0], size
    cdef Py_ssize_t count = firsts.shape[0], group, i
    cdef double one = 1, zero = 0
    cdef bint wanted = normals is not None
    cdef double* block
    cdef double* own
    found = np.empty(starts[count]), np.empty(count)
    cdef double[::1] products = found[0], pulls = found[1]
    with nogil:
        for group in range(count):
            size = starts[group + 1] - starts[group]
            block, own = <double*>&X[0, firsts[group]], &products[starts[group]]
            if size == 1:
                own[0] = ddot(&n, block, &ONE, <double*>&z[0], &ONE)
            else:
                dgemv("T", &n, &size, &one, block, &n, <double*>&z[0], &ONE, &zero, own, &ONE)
            pulls[group] = sqrt(ddot(&size, own, &ONE, own, &ONE))
            if wanted and size == 1:
                for i in range(n):
                    normals[i, group] = own[0] * block[i]
            elif wanted:
                dgemv("N", &n, &size, &one, block, &n, own, &ONE, &zero, &normals[0, group], &ONE)
    return found


def scale_columns(
    const double[::1, :] X,
    const Py_ssize_t[::1] places,
    const double[::1] factors,
    float[::1, :] out,
):
    """Write ``X[:, places] * factors`` in single precision, with no array in between."""
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(places.shape[0]):
            for i in range(X.shape[0]):
                out[i, j] = <float>(factors[j] * X[i, places[j]])


cdef inline void add_product(
    char* how, float scale, const float[::1, :] A, const float[::1] v, float[::1] out
) noexcept nogil:
    """``out += scale * A v``, or the same with A' if ``how`` is "T"."""
    cdef int rows = A.shape[0], columns = A.shape[1]
    cdef float one = 1
    cdef float* matrix = <float*>&A[0, 0]
    sgemv(how, &rows, &columns, &scale, matrix, &rows, <float*>&v[0], &ONE, &one, &out[0], &ONE)


cdef inline void divide(char* how, const float[::1, :] L, int size, float[::1] v) noexcept nogil:
    """Solve with the leading lower triangle of L, or with its transpose if ``how`` is "T"."""
    cdef int stride = L.shape[0]
    strsv("L", how, "N", &size, <float*>&L[0, 0], &stride, &v[0], &ONE)


cdef class BoundedQuadratic:
    """Minimizes ``d'Q d / 2 - q'd`` over ``d >= floors``, starting from the last d.

    A sweep of coordinate descent tells which entries are free of their floors, and a Newton step
    on those follows. Both go downhill, so it cannot cycle. ``slack`` is ``q - Q d``.
    """

    cdef const float[::1, :] Q
    cdef float[::1, :] factor  # of Q on the first ``count`` of ``free``
    cdef float[::1] d, floors, slack, direction
    cdef Py_ssize_t[::1] free
    cdef int size, count

    def __init__(self, Q):
        self.Q, self.size, self.count = Q, len(Q), 0
        self.factor, self.free = np.empty_like(Q), np.empty(len(Q), np.intp)
        self.d, self.floors, self.slack, self.direction = np.zeros((4, len(Q)), np.float32)

    cdef void minimize(self) noexcept nogil:
        """The caller has written q to ``slack``."""
        cdef Py_ssize_t k, _round
        add_product("N", -1, self.Q, self.d, self.slack)
        for _round in range(ROUNDS):
            for k in range(self.size):
                self.put(k, self.d[k] + self.slack[k] / self.Q[k, k])
            if not self.factorize() or self.take_newton_step():
                break

    cdef inline void put(self, Py_ssize_t k, float value) noexcept nogil:
        """Set one entry of d to this value, or to its floor."""
        value = max(value, self.floors[k])
        cdef float fall = self.d[k] - value
        if fall:
            self.d[k] = value
            saxpy(&self.size, &fall, <float*>&self.Q[0, k], &ONE, &self.slack[0], &ONE)

    cdef bint factorize(self) noexcept nogil:
        """Bring ``factor`` up to date. Returns whether there is one."""
        cdef Py_ssize_t j, k
        cdef int count = 0, info = 0
        cdef bint known = True  # a factor also serves any leading part of its entries
        for k in range(self.size):
            if self.d[k] > self.floors[k]:
                known = known and count < self.count and self.free[count] == k
                self.free[count] = k
                count += 1
        if not known:
            for k in range(count):
                for j in range(k, count):
                    self.factor[j, k] = self.Q[self.free[j], self.free[k]]
            spotrf("L", &count, &self.factor[0, 0], &self.size, &info)
        self.count = 0 if info else count
        return self.count > 0

    cdef bint take_newton_step(self) noexcept nogil:
        """Go as far as the first floor in the way. Returns whether d is then the minimizer."""
        cdef Py_ssize_t j, k, blocking = -1
        cdef float length = 1
        for j in range(self.count):
            self.direction[j] = self.slack[self.free[j]]
        divide("N", self.factor, self.count, self.direction)
        divide("T", self.factor, self.count, self.direction)
        for j in range(self.count):
            k = self.free[j]
            if self.d[k] + length * self.direction[j] < self.floors[k]:
                length, blocking = (self.floors[k] - self.d[k]) / self.direction[j], k
        for j in range(self.count):
            k = self.free[j]
            self.put(k, self.floors[k] if k == blocking else self.d[k] + length * self.direction[j])
        for k in range(self.size):
            if self.d[k] == self.floors[k] and self.slack[k] > 0:
                return False
        return blocking < 0


cdef class QuadraticProgram:
    """The dual with a fixed Hessian H and fixed normals, and ADMM on it, in single precision.

    ``factor`` is the lower Cholesky factor L of ``I + H / step``. The normals are divided by their
    ``lengths`` and by L to give ``whitened``. ``schur`` is its Gram matrix, with the ridge's part.
    Only changes are computed here, so rounding errors shrink as the method converges.
    """

    cdef Prox prox
    cdef double step, reach
    cdef const float[::1, :] factor, whitened
    cdef const double[::1] lengths
    cdef BoundedQuadratic schur
    cdef double[::1] expected
    cdef float[::1] move, surplus
    cdef int n

    def __init__(self, prox, step, factor, whitened, lengths, schur):
        self.prox, self.step, self.factor, self.whitened = prox, step, factor, whitened
        self.lengths, self.schur, self.n = lengths, BoundedQuadratic(schur), len(factor)
        self.expected, self.move = np.empty(self.n), np.empty(self.n, np.float32)
        self.surplus = np.empty(len(lengths), np.float32)

    def advance(
        self,
        Py_ssize_t steps,
        double alpha,
        const double[::1] ridges,
        const double[::1] pulls,
        const double[::1] residuals,
        double[::1] z,
        double[::1] multipliers,
        double[::1] before,
        double[::1] s,
    ):
        """Take steps from z and the multipliers, which have these exact pulls and residuals.

        The last four arguments are updated. s is the loss's prox of ``before``.
        """
        cdef Py_ssize_t i, k, _step
        cdef double over
        cdef float[::1] d = self.schur.d, floors = self.schur.floors
        with nogil:
            for k in range(pulls.shape[0]):
                over = pulls[k] - alpha * (1 + ridges[k] ** 2 * multipliers[k] * pulls[k])
                self.surplus[k] = self.step * over * pulls[k] / alpha * pulls[k] / self.lengths[k]
                d[k], floors[k] = 0, -multipliers[k] * self.lengths[k]
            for _step in range(steps):
                for i in range(self.n):
                    self.expected[i] = self.step * z[i] + 2 * s[i] - before[i]
                    self.move[i] = <float>(residuals[i] - self.expected[i])
                self.solve()
                for i in range(self.n):
                    self.expected[i] += self.move[i]
                    before[i] += RELAXATION * (self.expected[i] - s[i])
                self.prox.apply(before, self.step, s)
            for i in range(self.n):
                z[i] += self.move[i] / self.step
            for k in range(pulls.shape[0]):
                multipliers[k] = max(multipliers[k] + d[k] / self.lengths[k], 0.0)
                multipliers[k] *= d[k] > floors[k]

    cdef void solve(self) noexcept nogil:
        """Turn ``move`` from what the residuals miss into ``step`` times the change in z."""
        cdef Py_ssize_t k
        divide("N", self.factor, self.n, self.move)
        for k in range(self.surplus.shape[0]):
            self.schur.slack[k] = self.surplus[k]
        add_product("T", 1, self.whitened, self.move, self.schur.slack)
        self.schur.minimize()
        add_product("N", -1, self.whitened, self.schur.d, self.move)
        self.reach = snrm2(&self.n, &self.move[0], &ONE)
        divide("T", self.factor, self.n, self.move)

    def error(self, const double[::1] residuals):
        """How far the true residuals are from those expected, as a share of the last advance."""
        cdef Py_ssize_t i
        for i in range(self.n):
            self.move[i] = <float>(residuals[i] - self.expected[i])
        divide("N", self.factor, self.n, self.move)
        return snrm2(&self.n, &self.move[0], &ONE) / self.reach
