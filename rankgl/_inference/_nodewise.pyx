"""The regression of one column of X on a few dozen others, by coordinate descent.

With G the others' correlations and c theirs with the column, the square of the residual's length is
``1 - 2 c'w + w'G w``. The scaled lasso minimizes that length plus ``level * |w|_1``. Nothing rests
on its being exact: any residual gives a test, and a better one gives less bias.
"""

from libc.math cimport copysign, fabs, sqrt

import numpy as np

cdef enum:
    MAX_SWEEPS = 200

# A sweep that moves the residual by less than this share of its length is the last.
cdef double SETTLED = 1e-3
# The squared length of a residual that is only rounding error.
cdef double NOTHING = 1e-12


def regress(const double[::1, :] gram, double level, double most_leak):
    """The weights w. ``gram`` is symmetric, with the column itself first and a diagonal of 1.

    The residual's product with a chosen neighbour equals the penalty. If that is over ``most_leak``
    times its product with the column itself, the penalty is lowered on those neighbours.
    """
    weights = np.zeros(gram.shape[0])
    cdef double[::1] w = weights, products = np.array(gram[:, 0])
    cdef double length = 1, penalty, moved
    cdef int relaxing
    with nogil:
        for relaxing in range(2):
            for _ in range(MAX_SWEEPS):
                penalty = level * length
                if relaxing:
                    penalty = min(penalty, most_leak * max(products[0], 0))
                moved = _sweep(gram, w, products, penalty, relaxing)
                length = _length(w, products)
                if moved < SETTLED * length:
                    break
    return weights[1:]


cdef double _sweep(
    const double[::1, :] gram, double[::1] w, double[::1] products, double penalty, bint chosen_only
) noexcept nogil:
    """Update each weight, and the residual's ``products`` with all columns. Returns most change."""
    cdef Py_ssize_t k, other, count = w.shape[0]
    cdef double free, change, most = 0
    for k in range(1, count):
        if chosen_only and w[k] == 0:
            continue
        free = w[k] + products[k]
        change = copysign(max(fabs(free) - penalty, 0), free) - w[k]
        if change != 0:
            w[k] += change
            most = max(most, fabs(change))
            for other in range(count):
                products[other] -= change * gram[other, k]
    return most


cdef double _length(const double[::1] w, const double[::1] products) noexcept nogil:
    cdef Py_ssize_t k
    cdef double square = products[0]
    for k in range(1, w.shape[0]):
        square -= w[k] * products[k]
    return sqrt(max(square, NOTHING))
