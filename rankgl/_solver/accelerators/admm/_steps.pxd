cdef class Map:
    cdef int apply(self, const double[::1] v, double[::1] out) except -1 nogil
