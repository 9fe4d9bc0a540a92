"""The loops of sequential quadratic programming on the dual, which ``driver`` describes.

A group's constraint is on its dual norm ``|X_l'z / w_l|``. Its normal is ``X_l (X_l'z / w_l^2)``,
the gradient of half that norm's square.
"""

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dgemv, saxpy, sgemv, snrm2, strsv
from scipy.linalg.cython_lapack cimport spotrf

from ..admm._steps cimport Map

import numpy as np

cdef int ONE = 1
# The rounds of one search for the multipliers. The next ADMM step goes on from where it stops.
cdef int ROUNDS = 4


def sweep(
    const double[::1, :] X,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    const double[::1] z,
    double[::1, :] normals,
    double[::1] directions,
):
    """Return the groups' dual norms. Write their ``normals``, and ``directions = X'z / w^2``.

    Each column is used twice while it is in the cache.
    """
    cdef int n = X.shape[0], size
    cdef Py_ssize_t k, j, first
    cdef double one = 1, zero = 0, squares
    cdef double* block
    cdef double* own
    result = np.empty(starts.shape[0] - 1)
    cdef double[::1] dual_norms = result
    with nogil:
        for k in range(dual_norms.shape[0]):
            first, size, squares = starts[k], starts[k + 1] - starts[k], 0
            block, own = <double*>&X[0, first], &directions[first]
            dgemv("T", &n, &size, &one, block, &n, <double*>&z[0], &ONE, &zero, own, &ONE)
            for j in range(first, first + size):
                squares += (directions[j] / weights[j]) ** 2
                directions[j] /= weights[j] ** 2
            dual_norms[k] = sqrt(squares)
            dgemv("N", &n, &size, &one, block, &n, own, &ONE, &zero, &normals[0, k], &ONE)
    return result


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


cdef class QuadraticProgram(Map):
    """The dual with a fixed Hessian H and fixed normals, as the quadratic term of ADMM.

    ``factor`` is the lower Cholesky factor L of ``I + H / step``. The normals are divided by their
    ``lengths`` and by L to give ``whitened``. ``schur`` is its Gram matrix, with the ridge's part.
    """

    cdef double step, reach
    cdef const float[::1, :] factor, whitened
    cdef const double[::1] lengths
    cdef BoundedQuadratic schur
    cdef double[::1] expected
    cdef float[::1] move, surplus
    cdef int n

    def __init__(self, step, factor, whitened, lengths, schur):
        self.step, self.factor, self.whitened = step, factor, whitened
        self.lengths, self.schur, self.n = lengths, BoundedQuadratic(schur), len(factor)
        self.expected, self.move = np.empty(self.n), np.empty(self.n, np.float32)
        self.surplus = np.empty(len(lengths), np.float32)

    def centre(
        self,
        double alpha,
        const double[::1] ridges,
        const double[::1] dual_norms,
        const double[::1] multipliers,
    ):
        """Linearize at a point that has these exact dual norms and multipliers."""
        cdef Py_ssize_t k
        cdef double norm, over
        for k in range(dual_norms.shape[0]):
            norm = dual_norms[k]
            over = norm - alpha * (1 + ridges[k] ** 2 * multipliers[k] * norm)
            self.surplus[k] = self.step * over * norm / alpha * norm / self.lengths[k]
            self.schur.d[k], self.schur.floors[k] = 0, -multipliers[k] * self.lengths[k]

    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil:
        """Solve for the changes in z and the multipliers, and write that of the residuals."""
        cdef Py_ssize_t i, k
        for i in range(self.n):
            self.move[i] = <float>-v[i]
        divide("N", self.factor, self.n, self.move)
        for k in range(self.surplus.shape[0]):
            self.schur.slack[k] = self.surplus[k]
        add_product("T", 1, self.whitened, self.move, self.schur.slack)
        self.schur.minimize()
        add_product("N", -1, self.whitened, self.schur.d, self.move)
        self.reach = snrm2(&self.n, &self.move[0], &ONE)
        divide("T", self.factor, self.n, self.move)
        for i in range(self.n):
            out[i] = self.expected[i] = v[i] + self.move[i]
        return 0

    def update(self, double[::1] z, double[::1] multipliers):
        """Add the last changes to the point."""
        cdef Py_ssize_t i, k
        for i in range(self.n):
            z[i] += self.move[i] / self.step
        for k in range(multipliers.shape[0]):
            multipliers[k] = max(multipliers[k] + self.schur.d[k] / self.lengths[k], 0.0)
            multipliers[k] *= self.schur.d[k] > self.schur.floors[k]

    def error(self, const double[::1] change):
        """How far the residuals' true ``change`` is from that expected, over the step's length."""
        cdef Py_ssize_t i
        for i in range(self.n):
            self.move[i] = <float>(change[i] - self.expected[i])
        divide("N", self.factor, self.n, self.move)
        return snrm2(&self.n, &self.move[0], &ONE) / self.reach
