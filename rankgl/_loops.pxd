cdef class Prox:
    cdef int apply(self, const double[::1] v, double step, double[::1] out) except -1 nogil
