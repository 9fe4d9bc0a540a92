"""Inner loops of the semismooth Newton step.

Two products that SciPy lacks, ``sparse_product`` and ``window_products``, are here too.

The Newton matrix is ``eps I + sigma_s B + sigma_b X V X'``, with the Jacobians of ``_prox``:

``B``, given by ``(order, bounds, root)``
    Block ``j`` holds the rows ``order[bounds[j]:bounds[j + 1]]``, and ``B`` projects each block
    onto ``root``, the square roots of the sample weights. With equal weights that is the mean.
``V``, given by ``(columns, bounds, diagonal, spike)``
    0 outside ``columns``, and ``diag(diagonal) + spike spike'`` on each block of them.

Matrices are column-major. Of a symmetric one, only the upper triangle is read or written.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

import numpy as np


def scale_blocks(
    const double[::1] v,
    const Py_ssize_t[::1] order,
    const Py_ssize_t[::1] bounds,
    const double[::1] root,
    double along,
    double across,
):
    """``along * B v + across * (I - B) v``. Reciprocal factors give the inverse map."""
    cdef Py_ssize_t block, k, row
    cdef double mass, mean
    result = np.empty(v.shape[0])
    cdef double[::1] out = result
    with nogil:
        for block in range(bounds.shape[0] - 1):
            if bounds[block + 1] - bounds[block] == 1:
                row = order[bounds[block]]
                out[row] = along * v[row]
                continue
            mass = mean = 0
            for k in range(bounds[block], bounds[block + 1]):
                row = order[k]
                mass += root[row] * root[row]
                mean += root[row] * v[row]
            mean /= mass
            for k in range(bounds[block], bounds[block + 1]):
                row = order[k]
                out[row] = along * mean * root[row] + across * (v[row] - mean * root[row])
    return result


def add_blocks(
    double[::1, :] matrix,
    const Py_ssize_t[::1] order,
    const Py_ssize_t[::1] bounds,
    const double[::1] root,
    double scale,
    double ridge,
):
    """Add ``scale * B + ridge * I`` to ``matrix``."""
    cdef Py_ssize_t block, k, other, i, j
    cdef double mass
    with nogil:
        for block in range(bounds.shape[0] - 1):
            mass = 0
            for k in range(bounds[block], bounds[block + 1]):
                mass += root[order[k]] * root[order[k]]
            for k in range(bounds[block], bounds[block + 1]):
                j = order[k]
                matrix[j, j] += ridge
                for other in range(bounds[block], bounds[block + 1]):
                    i = order[other]
                    if i <= j:
                        matrix[i, j] += scale / mass * root[i] * root[j]


def tie_contrasts(
    const double[::1, :] X,
    const Py_ssize_t[::1] columns,
    const Py_ssize_t[::1] order,
    const Py_ssize_t[::1] bounds,
    const double[::1] root,
):
    """``C`` with ``C'C = A'(I - B)A`` for ``A = X[:, columns]``, read from the tied rows alone.

    A block of m rows gives m - 1 Helmert contrasts: each row against the mean of those before it.
    """
    cdef Py_ssize_t blocks = bounds.shape[0] - 1, count = order.shape[0] - blocks
    cdef Py_ssize_t block, k, j, at = 0, row
    cdef double mass, grown, total = 0
    result = np.empty((count, columns.shape[0]), order="F")
    if result.size == 0:
        return result
    cdef double[::1, :] out = result
    cdef Py_ssize_t[:, ::1] rows = np.empty((count, 2), np.intp)  # own row; first row, or -1
    cdef double[:, ::1] factors = np.empty((count, 2))  # of the own row; of those before it
    with nogil:
        for block in range(blocks):
            mass = root[order[bounds[block]]] * root[order[bounds[block]]]
            for k in range(bounds[block] + 1, bounds[block + 1]):
                row = order[k]
                grown = mass + root[row] * root[row]
                rows[at, 0] = row
                rows[at, 1] = order[k - 1] if k == bounds[block] + 1 else -1
                factors[at, 0] = sqrt(mass / grown)
                factors[at, 1] = root[row] / sqrt(mass * grown)
                mass = grown
                at += 1
        for j in range(columns.shape[0]):
            for at in range(count):
                if rows[at, 1] >= 0:
                    total = root[rows[at, 1]] * X[rows[at, 1], columns[j]]
                row = rows[at, 0]
                out[at, j] = factors[at, 0] * X[row, columns[j]] - factors[at, 1] * total
                total += root[row] * X[row, columns[j]]
    return result


def times_jacobian(
    const double[::1] v,
    const Py_ssize_t[::1] columns,
    const Py_ssize_t[::1] bounds,
    const double[::1] diagonal,
    const double[::1] spike,
):
    """``V v``."""
    cdef Py_ssize_t block, k
    cdef double overlap
    result = np.zeros(v.shape[0])
    cdef double[::1] out = result
    with nogil:
        for block in range(bounds.shape[0] - 1):
            overlap = 0
            for k in range(bounds[block], bounds[block + 1]):
                overlap += spike[k] * v[columns[k]]
            for k in range(bounds[block], bounds[block + 1]):
                out[columns[k]] = diagonal[k] * v[columns[k]] + overlap * spike[k]
    return result


def design_factor(
    const double[::1, :] X,
    const Py_ssize_t[::1] columns,
    const Py_ssize_t[::1] bounds,
    const double[::1] diagonal,
    const double[::1] spike,
):
    """``F`` with ``F F' = X V X'``: the scaled columns, then one more for each block's spike."""
    cdef Py_ssize_t n = X.shape[0], extra = columns.shape[0], block, k, i, j
    cdef double scale, share
    result = np.zeros((n, extra + np.count_nonzero(np.diff(bounds) > 1)), order="F")
    cdef double[::1, :] out = result
    with nogil:
        for block in range(bounds.shape[0] - 1):
            for k in range(bounds[block], bounds[block + 1]):
                j, scale, share = columns[k], sqrt(diagonal[k]), spike[k]
                if bounds[block + 1] - bounds[block] == 1:
                    scale = sqrt(diagonal[k] + share * share)
                else:
                    for i in range(n):
                        out[i, extra] += share * X[i, j]
                for i in range(n):
                    out[i, k] = scale * X[i, j]
            extra += bounds[block + 1] - bounds[block] > 1
    return result


def add_inverse_jacobian(
    double[::1, :] matrix,
    const Py_ssize_t[::1] bounds,
    const double[::1] diagonal,
    const double[::1] spike,
    double scale,
):
    """Add ``scale`` times the inverse of ``V`` on its columns (by Sherman and Morrison)."""
    cdef Py_ssize_t block, i, j
    cdef double pivot
    with nogil:
        for block in range(bounds.shape[0] - 1):
            pivot = 1
            for j in range(bounds[block], bounds[block + 1]):
                pivot += spike[j] * spike[j] / diagonal[j]
            for j in range(bounds[block], bounds[block + 1]):
                matrix[j, j] += scale / diagonal[j]
                for i in range(bounds[block], j + 1):
                    matrix[i, j] -= (
                        scale * (spike[i] / diagonal[i]) * (spike[j] / diagonal[j]) / pivot
                    )


def submatrix(const double[::1, :] matrix, const Py_ssize_t[::1] kept, double scale):
    """``scale`` times the increasing rows and columns ``kept`` of a symmetric matrix."""
    cdef Py_ssize_t size = kept.shape[0], i, j
    result = np.zeros((size, size), order="F")
    cdef double[::1, :] out = result
    with nogil:
        for j in range(size):
            for i in range(j + 1):
                out[i, j] = scale * matrix[kept[i], kept[j]]
    return result


def sparse_product(const double[::1, :] X, const double[::1] b):
    """``X b``, reading only the columns where ``b`` is not 0."""
    cdef Py_ssize_t i, j
    cdef double share
    result = np.zeros(X.shape[0])
    cdef double[::1] out = result
    with nogil:
        for j in range(X.shape[1]):
            share = b[j]
            if share != 0:
                for i in range(X.shape[0]):
                    out[i] += share * X[i, j]
    return result


def window_products(
    const double[::1] data,
    const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] starts,
    const float[::1] values,
    const Py_ssize_t[::1] offsets,
    Py_ssize_t count,
):
    """``V'X`` for X in compressed columns, where row i of V is ``values[offsets[i]:][:count]``."""
    cdef Py_ssize_t j, at, k, first
    cdef double entry
    result = np.zeros((count, starts.shape[0] - 1), order="F")
    cdef double[::1, :] out = result
    with nogil:
        for j in range(starts.shape[0] - 1):
            for at in range(starts[j], starts[j + 1]):
                entry, first = data[at], offsets[rows[at]]
                for k in range(count):
                    out[k, j] += entry * values[first + k]
            if starts[j + 1] - starts[j] > 1000:
                with gil:
                    PyErr_CheckSignals()
    return result
