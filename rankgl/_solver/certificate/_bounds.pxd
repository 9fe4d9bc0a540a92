cimport cython

from ..._prox cimport RankKernel


@cython.final
cdef class Primal:
    cdef readonly object b, residuals, lengths
    cdef double[::1] _b, _residuals, _lengths
    cdef readonly double objective, penalty, terms, spread
    cdef readonly int groups


@cython.final
cdef class Dual:
    cdef readonly object z, correlation, dual_norms, stiffness
    cdef double[::1] _z, _correlation, _dual_norms, _stiffness
    cdef readonly double divisor, value


@cython.final
cdef class Bounds:
    cdef readonly Primal primal, latest_primal
    cdef readonly Dual dual, latest_dual
    cdef readonly double alpha, at_zero
    cdef readonly RankKernel loss
    cdef Dual last_offered
    cdef int[::1] counts
    cdef object columns, norm, free
    cdef const double[::1, :] X
    cdef const double[::1] y, root, weights, ridges
    cdef const Py_ssize_t[::1] starts
    cdef int n, width, groups, rank
    cdef bint plain
    cdef list primals, duals
    cdef double[::1] raw, by_column, by_group, surplus
    cdef double[::1, :] normals

    cdef int product(self, const double[::1] b, double[::1] out) except -1
    cdef int correlate(self, const double[::1] z, double[::1] out) except -1
    cdef int measure(self, const double[::1] v, bint dual, double[::1] out) except -1
    cdef Dual take_dual(self)
    cdef int constraints(self) except -1
    cpdef offer_primal(self, const double[::1] b, const double[::1] residuals=*)
    cpdef offer_dual(self, const double[::1] z)
    cpdef bint may_prove(self, const double[::1] z, double target)
    cpdef bint repair(self, double slack) except -1

    cdef inline double curvature(self, int group, Py_ssize_t j) noexcept nogil:
        # The ridge's second derivative in one column of a group.
        if self.ridges is None:
            return 0
        return self.alpha * (self.ridges[group] * self.weights[j]) ** 2
