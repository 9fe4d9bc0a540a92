"""Reading a table at the rows' places, and summing the rows into one.

A table has an axis for each of up to three variables, and is linear between neighbouring states.
NumPy would take a pass over the rows for each of up to eight corners.
"""

import numpy as np


cdef struct Axis:
    const Py_ssize_t* states
    const double* beyond  # NULL if every row lies on its state
    Py_ssize_t stride


cdef inline double value_at(const double* at, Axis* axis, Py_ssize_t i, int left) noexcept nogil:
    if not left:
        return at[0]
    at += axis.states[i] * axis.stride
    cdef double low = value_at(at, axis + 1, i, left - 1)
    if axis.beyond == NULL:
        return low
    return low + axis.beyond[i] * (value_at(at + axis.stride, axis + 1, i, left - 1) - low)


cdef inline void add_at(double* at, Axis* axis, Py_ssize_t i, int left, double x) noexcept nogil:
    if not left:
        at[0] += x
        return
    at += axis.states[i] * axis.stride
    if axis.beyond != NULL:
        add_at(at + axis.stride, axis + 1, i, left - 1, x * axis.beyond[i])
        x -= x * axis.beyond[i]
    add_at(at, axis + 1, i, left - 1, x)


cdef int describe(Axis* axes, table, places, Py_ssize_t n) except -1:
    """Fill in the axes, and return how many there are."""
    cdef const Py_ssize_t[::1] states
    cdef const double[::1] beyond
    if not 1 <= len(places) == table.ndim <= 3:
        raise ValueError("A table needs the places of one to three variables, one for each axis.")
    for k, (states, beyond) in enumerate(places):
        if len(states) != n:
            raise ValueError("The places must be of the same rows.")
        axes[k].states, axes[k].stride = &states[0], table.strides[k] // table.itemsize
        axes[k].beyond = NULL if beyond is None else &beyond[0]
    return table.ndim


def add_values(table, places, double[::1] out):
    """Add to ``out`` the table's value at each row."""
    table = np.ascontiguousarray(table, dtype=np.float64)
    cdef const double[::1] flat = table.reshape(-1)
    cdef Py_ssize_t i, n = len(out)
    cdef Axis axes[3]
    cdef int order = describe(axes, table, places, n) if n else 0
    with nogil:  # with a constant depth, the compiler unrolls the recursion
        if order == 1:
            for i in range(n):
                out[i] += value_at(&flat[0], axes, i, 1)
        elif order == 2:
            for i in range(n):
                out[i] += value_at(&flat[0], axes, i, 2)
        else:
            for i in range(n):
                out[i] += value_at(&flat[0], axes, i, 3)


def totals_of(const double[::1] values, places, shape):
    """The rows' values summed into a table: the adjoint of ``add_values``."""
    table = np.zeros(shape)
    cdef double[::1] flat = table.reshape(-1)
    cdef Py_ssize_t i, n = len(values)
    cdef Axis axes[3]
    cdef int order = describe(axes, table, places, n)
    with nogil:
        if order == 1:
            for i in range(n):
                add_at(&flat[0], axes, i, 1, values[i])
        elif order == 2:
            for i in range(n):
                add_at(&flat[0], axes, i, 2, values[i])
        else:
            for i in range(n):
                add_at(&flat[0], axes, i, 3, values[i])
    return table
