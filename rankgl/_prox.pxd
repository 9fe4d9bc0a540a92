cpdef int resort(
    const double[::1] values, Py_ssize_t[::1] order, double[::1] ranked
) except -1 nogil

cdef Py_ssize_t pool_into(
    const double[::1] ranked,
    const Py_ssize_t[::1] order,
    const double[::1] scores,
    double step,
    const double[::1] masses,
    double[::1] s,
    Py_ssize_t[::1] bounds,
    double[::1] space,
) noexcept nogil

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

cpdef double sorted_sum(const double[::1] ranked, const double[::1] scores) except? -1 nogil

cpdef double largest_share(
    const double[:] ranked, const double[::1] scores, Py_ssize_t split
) except? -1 nogil
