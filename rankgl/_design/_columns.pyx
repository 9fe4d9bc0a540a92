"""The sums and extremes of every column, in one sweep over a tile of X.

NumPy would take five sweeps for them. Several columns go side by side, and each takes four cells at
a time, which lets the compiler use vector instructions.
"""

cdef enum:
    # So many columns go together in a row-major tile, and in a column-major one.
    WIDE = 1024
    NARROW = 16


cdef struct Totals:
    double sums[WIDE]
    double squares[WIDE]
    double lows[WIDE]
    double highs[WIDE]


cdef inline void add(
    Totals* own, Py_ssize_t k, double x, double origin, double share
) noexcept nogil:
    cdef double weighted = share * (x - origin)
    own.sums[k] += weighted
    own.squares[k] += weighted * (x - origin)
    own.lows[k] = min(x, own.lows[k])
    own.highs[k] = max(x, own.highs[k])


cdef inline void sweep(
    const double* cells, Py_ssize_t n, Py_ssize_t width, Py_ssize_t down, Py_ssize_t across,
    const double* shares, const double* origin, double* totals,
) noexcept nogil:
    """``add_totals`` for some columns, given the steps from a cell ``down`` and ``across``."""
    cdef Py_ssize_t i, k, m
    cdef Totals own
    for k in range(width):
        own.sums[k], own.squares[k] = totals[4 * k], totals[4 * k + 1]
        own.lows[k], own.highs[k] = totals[4 * k + 2], totals[4 * k + 3]
    for i in range(n // 4):
        for k in range(width):
            for m in range(4):
                add(&own, k, cells[(4 * i + m) * down + k * across], origin[k], shares[4 * i + m])
    for i in range(n - n % 4, n):
        for k in range(width):
            add(&own, k, cells[i * down + k * across], origin[k], shares[i])
    for k in range(width):
        totals[4 * k], totals[4 * k + 1] = own.sums[k], own.squares[k]
        totals[4 * k + 2], totals[4 * k + 3] = own.lows[k], own.highs[k]


def add_totals(
    const double[:, :] tile,
    const double[::1] shares,
    const double[::1] origin,
    double[:, ::1] totals,
):
    """Add the cells of a contiguous tile, in either order, to a row of ``totals`` for each column.

    A row has the sums of ``x - origin`` and of its square, under the rows' ``shares``, and then the
    least and the greatest x. A NaN shows in the sums.
    """
    cdef Py_ssize_t n = tile.shape[0], p = tile.shape[1], j = 0, width
    cdef bint row_major = tile.is_c_contig()
    with nogil:
        while j < p:
            width = min(p - j, <Py_ssize_t> (WIDE if row_major else NARROW))
            if row_major:
                sweep(&tile[0, j], n, width, p, 1, &shares[0], &origin[j], &totals[j, 0])
            else:
                sweep(&tile[0, j], n, width, 1, n, &shares[0], &origin[j], &totals[j, 0])
            j += width
