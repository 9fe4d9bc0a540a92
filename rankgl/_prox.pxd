cimport cython


@cython.final
cdef class RankKernel:
    cdef Py_ssize_t n
    cdef Py_ssize_t[::1] order, pooled
    cdef double[::1] ranked, masses, wilcoxon, space
    cdef const double[::1] root, scores
    cdef object scores_of

    cdef int rank(self, const double[::1] v) except -1 nogil
    cdef Py_ssize_t middle(self) noexcept nogil
    cpdef double value(self, const double[::1] s) except? -1
    cpdef double dual_norm(self, const double[::1] z) except? -1
    cpdef int prox(self, const double[::1] v, double step, double[::1] out) except -1 nogil

    cdef inline double mass(self, Py_ssize_t k) noexcept nogil:
        return 1 if self.root is None else self.masses[k]

    cdef inline double unweighted(self, double entry, Py_ssize_t row) noexcept nogil:
        return entry if self.root is None else entry / self.root[row]


cdef void shrink_into(
    const double[::1] v,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    double step,
    double[::1] b,
) noexcept nogil

cdef double length(
    const double[::1] v, const double[::1] weights, Py_ssize_t first, Py_ssize_t stop, bint dual
) noexcept nogil
