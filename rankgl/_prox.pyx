"""Proximal maps of the rank loss and of the group norm, and their Jacobian factors.

The rank loss is ``L(s) = sum_k scores[k] * s[order[k]]``, where ``order`` sorts ``s`` downward
and ``scores`` does not increase.

The group norm is ``sum_l |weights_l * b_l|``, with one weight per column. Group ``l`` is the run
of entries from ``starts[l]`` to ``starts[l + 1]``. A group's weights are all positive or all 0.
The sparse group norm gives the share ``mix[l]`` of a group's term to the 1-norm.

Callers guarantee finite values and lengths that agree.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    # Insertion gives up beyond this many moves per entry, where a fresh sort is faster.
    MOVES_PER_ENTRY = 2
    # Newton's method on a group's length takes a few steps; this only bounds the loop.
    MAX_ROOT_STEPS = 100

# Standardized columns' weights differ by rounding alone, and then the prox has a closed form.
cdef double EQUAL_WEIGHTS = 1e-13


cdef bint insert(
    const double[::1] values, Py_ssize_t[::1] order, double[::1] ranked
) noexcept nogil:
    """Finish a nearly decreasing ``order`` by insertion, or give up and return False."""
    cdef Py_ssize_t n = values.shape[0], first, stop, k, slot, row, moves = 0
    cdef double value
    for first in range(0, n, 256):
        stop = min(first + 256, n)
        for k in range(first, stop):  # in a loop of their own, these scattered reads overlap
            ranked[k] = values[order[k]]
        for k in range(max(first, 1), stop):
            value = ranked[k]
            if not ranked[k - 1] < value:
                continue
            row, slot = order[k], k
            while slot > 0 and ranked[slot - 1] < value:
                ranked[slot], order[slot] = ranked[slot - 1], order[slot - 1]
                slot -= 1
            ranked[slot], order[slot] = value, row
            moves += k - slot
            if moves > MOVES_PER_ENTRY * k + 64:
                return False
    return True


cdef inline int64_t ordered(int64_t bits) noexcept nogil:
    """A double's bits as an integer that sorts as the double does. It is its own inverse."""
    return bits ^ INT64_MAX if bits < 0 else bits


cpdef int resort(
    const double[::1] values, Py_ssize_t[::1] order, double[::1] ranked
) except -1 nogil:
    """Update the permutation ``order`` so that ``ranked = values[order]`` does not increase.

    Successive iterates hardly change their order, so insertion from the last one comes first.
    Next, since NumPy sorts several times faster than it argsorts, each row number replaces the
    last bits of its value and is sorted with it. Insertion then mends what those bits decided.

    They are sorted as integers. As doubles, zeros with row numbers in them would be denormal, and
    lose those bits wherever another library has set the CPU to flush denormals.
    """
    cdef Py_ssize_t n = values.shape[0], k
    cdef int64_t bits, row_bits = 1
    if insert(values, order, ranked):
        return 0
    while row_bits < n:
        row_bits = 2 * row_bits + 1
    for k in range(n):
        memcpy(&bits, &values[k], sizeof(double))
        bits = ordered((bits & ~row_bits) | k)
        memcpy(&ranked[k], &bits, sizeof(double))
    with gil:  # which NumPy lets go of while it sorts
        np.asarray(ranked).view(np.int64).sort()
    for k in range(n):
        memcpy(&bits, &ranked[k], sizeof(double))
        order[n - 1 - k] = <Py_ssize_t>(ordered(bits) & row_bits)
    if not insert(values, order, ranked):
        with gil:
            np.asarray(order)[:] = np.argsort(values)[::-1]
            np.take(values, order, out=np.asarray(ranked))
    return 0


cpdef double sorted_sum(
    const double[::1] ranked, const double[::1] scores, Py_ssize_t middle
) except? -1 nogil:
    """The loss of values that are already in decreasing order.

    The scores sum to 0, so measuring from the ``middle`` value changes nothing but the rounding.
    """
    cdef Py_ssize_t k
    cdef double total = 0
    for k in range(ranked.shape[0]):
        total += scores[k] * (ranked[k] - ranked[middle])
    return total


def share_scores(
    const double[::1] ranked,
    const Py_ssize_t[::1] order,
    const double[::1] scores,
    const double[::1] masses,
):
    """Each row's score per unit of mass, which tied rows share, and the loss.

    The arguments are in decreasing order of the values, and the shares in that of the rows.
    """
    cdef Py_ssize_t n = ranked.shape[0], first = 0, stop, k
    cdef double score, mass, total = 0, seen = 0, middle = 0
    result = np.empty(n)
    cdef double[::1] shared = result
    with nogil:
        for k in range(n):  # measuring from the median changes nothing but the rounding
            seen, middle = seen + masses[k], ranked[k]
            if 2 * seen >= n:
                break
        while first < n:
            score, mass, stop = scores[first], masses[first], first + 1
            while stop < n and ranked[stop] == ranked[first]:
                score, mass, stop = score + scores[stop], mass + masses[stop], stop + 1
            total += score * (ranked[first] - middle)
            score = score / mass if stop - first < n else 0
            for k in range(first, stop):
                shared[order[k]] = score
            first = stop
    return result, total


def pool(
    const double[::1] ranked,
    const Py_ssize_t[::1] order,
    const double[::1] scores,
    double step,
    const double[::1] masses,
):
    """Minimize ``step * L(s) + sum_i m_i (s_i - v_i)^2 / 2`` by pooling adjacent violators.

    ``ranked`` is ``v[order]``, decreasing, and ``masses`` is ``m[order]``, or None for ones.
    Returns ``s`` and ``bounds``: block ``j`` ties the rows ``order[bounds[j]:bounds[j + 1]]``.
    The Jacobian of the map averages within each block.
    """
    cdef Py_ssize_t n = ranked.shape[0], count, j
    result, opens = np.empty(n), np.ones(n + 1, dtype=np.uint8)
    cdef double[::1] s = result, space = np.empty(2 * n)
    cdef Py_ssize_t[::1] pooled = np.empty(n, dtype=np.intp)
    cdef unsigned char[::1] opens_block = opens
    with nogil:
        count = pool_into(ranked, order, scores, step, masses, s, pooled, space)
        for j in range(0, count, 2):
            opens_block[pooled[j] + 1:pooled[j + 1] + 1] = 0
    return result, opens.nonzero()[0]


cdef Py_ssize_t pool_into(
    const double[::1] ranked,
    const Py_ssize_t[::1] order,
    const double[::1] scores,
    double step,
    const double[::1] masses,
    double[::1] s,
    Py_ssize_t[::1] pooled,
    double[::1] space,
) noexcept nogil:
    """``pool``. Most rows stay alone, so only the blocks of several are kept, on a stack.

    ``pooled`` gets the first and the last position of each, and their count is returned.
    """
    cdef Py_ssize_t n = ranked.shape[0], k, j, first, top = 0
    cdef double total, mass, own
    cdef double[::1] levels = space[:n], sums = space[n:]  # each block's total, and then its mass
    if masses is None:
        for k in range(n):
            levels[k] = ranked[k] - step * scores[k]
    else:
        for k in range(n):
            levels[k] = ranked[k] - step * scores[k] / masses[k]
    for k in range(1, n):
        if not levels[k - 1] < levels[k]:
            continue
        first, mass = k, 1.0 if masses is None else masses[k]
        total = mass * levels[k]
        while True:  # a block's level stands at its last position
            first -= 1
            if top and pooled[top - 1] == first:
                top -= 2
                first, total, mass = pooled[top], total + sums[top], mass + sums[top + 1]
            else:
                own = 1.0 if masses is None else masses[first]
                total, mass = total + own * levels[first], mass + own
            if not (first and levels[first - 1] * mass < total):
                break
        pooled[top], pooled[top + 1], sums[top], sums[top + 1] = first, k, total, mass
        levels[k], top = total / mass, top + 2
    for j in range(0, top, 2):
        for k in range(pooled[j], pooled[j + 1]):
            levels[k] = levels[pooled[j + 1]]
    for k in range(n):
        s[order[k]] = levels[k]
    return top


@cython.final
cdef class RankKernel:
    """The loss for the compiled loops. Each sort starts from ``order``, and updates it.

    Under uneven weights a vector's entries carry their square roots, ``root``, and the ``scores``
    depend on the order. ``scores_of`` gives them for the sorted weights. None means Wilcoxon's.
    """

    def __init__(self, order, ranked, scores, root=None, scores_of=None):
        self.order, self.ranked, self.root, self.scores_of = order, ranked, root, scores_of
        self.n, self.scores, self.masses = len(order), scores, None
        self.pooled = np.empty(self.n, dtype=np.intp)
        self.space = np.empty(2 * self.n)
        if root is not None:
            self.wilcoxon, self.masses = np.empty((2, self.n))
            self.scores = self.wilcoxon

    cdef int rank(self, const double[::1] v) except -1 nogil:
        """Sort v, and set the ``masses`` and the ``scores`` in that order."""
        cdef Py_ssize_t k
        cdef double before = 0, after = 0, pairs = 0
        if self.root is None:
            return resort(v, self.order, self.ranked)
        for k in range(self.n):
            self.space[k] = v[k] / self.root[k]
        resort(self.space[:self.n], self.order, self.ranked)
        for k in range(self.n - 1, -1, -1):
            self.masses[k], self.wilcoxon[k] = self.root[self.order[k]] ** 2, after
            after += self.masses[k]
        if self.scores_of is not None:
            with gil:
                self.scores = self.scores_of(np.asarray(self.masses))
            return 0
        # Wilcoxon's score is a row's weight, times the weight after it less that before.
        for k in range(self.n):
            self.wilcoxon[k] = self.masses[k] * (self.wilcoxon[k] - before)
            pairs += self.masses[k] * before
            before += self.masses[k]
        for k in range(self.n):
            self.wilcoxon[k] /= pairs
        return 0

    cdef Py_ssize_t middle(self) noexcept nogil:
        """The position of the median in the last sort."""
        cdef Py_ssize_t k = 0
        cdef double seen = 0
        if self.root is None:
            return self.n // 2
        while k < self.n - 1 and 2 * (seen + self.masses[k]) < self.n:
            seen += self.masses[k]
            k += 1
        return k

    cpdef double value(self, const double[::1] s) except? -1:
        """``L(s)``."""
        self.rank(s)
        return sorted_sum(self.ranked, self.scores, self.middle())

    cpdef double dual_norm(self, const double[::1] z) except? -1:
        """The least t such that the centred ``z / t`` is a subgradient of the loss at 0.

        That is the largest ratio of a leading sum of the sorted z to the same sum of the scores.
        Both sum to 0, so sums past the median are taken from the far end, where they do not cancel.
        """
        self.rank(z)
        cdef Py_ssize_t k, middle = self.middle()
        cdef double largest = 0, part = 0, whole = 0
        for k in range(middle):
            part, whole = part + self.mass(k) * self.ranked[k], whole + self.scores[k]
            largest = max(largest, part / whole)
        part = whole = 0
        for k in range(self.n - 1, middle, -1):
            part, whole = part + self.mass(k) * self.ranked[k], whole + self.scores[k]
            largest = max(largest, part / whole)
        return largest

    cpdef int prox(self, const double[::1] v, double step, double[::1] out) except -1 nogil:
        """Write the minimizer of ``step * L(s) + |s - v|^2 / 2``."""
        cdef Py_ssize_t k
        self.rank(v)
        pool_into(
            self.ranked, self.order, self.scores, step, self.masses, out, self.pooled, self.space
        )
        if self.root is not None:
            for k in range(self.n):
                out[k] *= self.root[k]
        return 0


cdef inline double weigh(double value, double weight, bint dual) noexcept nogil:
    return value / weight if dual else value * weight


cdef double length(
    const double[::1] v, const double[::1] weights, Py_ssize_t first, Py_ssize_t stop, bint dual
) noexcept nogil:
    """One group's ``|v * weights|``, or ``|v / weights|`` if dual; 0 if it is unpenalized."""
    cdef Py_ssize_t j
    cdef double entry, squares = 0, largest = 0
    if weights[first] == 0:
        return 0
    if stop - first == 1:
        return fabs(weigh(v[first], weights[first], dual))
    for j in range(first, stop):
        entry = weigh(v[j], weights[j], dual)
        squares += entry * entry
        largest = max(largest, fabs(entry))
    if largest == 0 or largest == INFINITY or 1e-140 < largest < 1e140:
        return sqrt(squares)
    squares = 0  # the squares left the range of a double: sum them again, rescaled
    for j in range(first, stop):
        entry = weigh(v[j], weights[j], dual) / largest
        squares += entry * entry
    return largest * sqrt(squares)


def group_lengths(
    const double[::1] v, const double[::1] weights, const Py_ssize_t[::1] starts, bint dual
):
    """Each group's norm ``|weights * v|``, or its dual norm ``|v / weights|``."""
    cdef Py_ssize_t groups = starts.shape[0] - 1, group
    result = np.empty(groups)
    cdef double[::1] lengths = result
    with nogil:
        for group in range(groups):
            lengths[group] = length(v, weights, starts[group], starts[group + 1], dual)
    return result


def largest_dual_lengths(
    const cython.floating[::1, :] vectors, const double[::1] weights, const Py_ssize_t[::1] starts
):
    """For each row of ``vectors``, the largest dual norm of a group. Weights must be positive."""
    cdef Py_ssize_t count = vectors.shape[0], group, j, k
    cdef double inverse, entry, unit = 0
    cdef double[::1] squares = np.zeros(count)
    result = np.zeros(count)
    cdef double[::1] largest = result
    with nogil:
        if cython.floating is double:  # rescale, so that the squares stay in range
            for j in range(vectors.shape[1]):
                for k in range(count):
                    unit = max(unit, fabs(vectors[k, j]) / weights[j])
        else:
            for j in range(vectors.shape[1]):
                unit = max(unit, 1 / weights[j])
        if unit == 0:
            unit = 1
        for group in range(starts.shape[0] - 1):
            for j in range(starts[group], starts[group + 1]):
                inverse = 1 / (weights[j] * unit)
                for k in range(count):
                    entry = vectors[k, j] * inverse
                    squares[k] += entry * entry
            for k in range(count):
                largest[k] = max(largest[k], squares[k])
                squares[k] = 0
    return unit * np.sqrt(result)


cdef double sparse_dual_length(double[::1] u, Py_ssize_t size, double mix) noexcept nogil:
    """The largest ``u'x / ((1 - mix) |x|_2 + mix |x|_1)``, for ``u[:size] >= 0``. Overwrites u.

    At the largest ratio t, the best x is u soft-thresholded by ``t * mix``. Taking that x's ratio
    as the next t (Dinkelbach's method) rises to it superlinearly from any lower bound.
    """
    cdef Py_ssize_t j, _attempt
    cdef double largest = 0, ratio = 1, x, total, squares, overlap, risen
    for j in range(size):
        largest = max(largest, u[j])
    if largest == 0 or largest == INFINITY:
        return largest
    for j in range(size):
        u[j] /= largest
    for _attempt in range(MAX_ROOT_STEPS):
        total = squares = overlap = 0
        for j in range(size):
            x = max(u[j] - ratio * mix, 0.0)
            total += x
            squares += x * x
            overlap += x * u[j]
        if total == 0:
            break
        risen = overlap / ((1 - mix) * sqrt(squares) + mix * total)
        if not risen > (1 + 1e-15) * ratio:
            break
        ratio = risen
    return largest * ratio


def sparse_dual_lengths(
    const double[::1] v,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    const double[::1] mix,
):
    """Each group's dual of the sparse group norm; 0 if it is unpenalized."""
    cdef Py_ssize_t group, first, j
    result = np.zeros(mix.shape[0])
    cdef double[::1] lengths = result, u = np.empty(v.shape[0])
    with nogil:
        for group in range(mix.shape[0]):
            first = starts[group]
            if weights[first] > 0:
                for j in range(first, starts[group + 1]):
                    u[j - first] = fabs(v[j]) / weights[j]
                lengths[group] = sparse_dual_length(u, starts[group + 1] - first, mix[group])
    return result


def largest_sparse_dual_lengths(
    const cython.floating[::1, :] vectors,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    const double[::1] mix,
):
    """``largest_dual_lengths`` for the sparse group norm.

    One sweep tells whether a group beats a row's largest so far. Few do, and only they are solved.
    """
    cdef Py_ssize_t count = vectors.shape[0], group, first, j, k
    cdef double inverse, entry, share
    result = np.zeros(count)
    cdef double[::1] largest = result, u = np.empty(weights.shape[0])
    cdef double[::1] squares = np.zeros(count), per_largest = np.zeros(count)
    with nogil:
        for group in range(mix.shape[0]):
            first, share = starts[group], mix[group]
            for j in range(first, starts[group + 1]):
                inverse = 1 / weights[j]
                for k in range(count):
                    entry = fabs(vectors[k, j]) * inverse * per_largest[k] - share
                    entry += fabs(entry)  # twice its positive part, without a branch
                    squares[k] += entry * entry
            for k in range(count):
                if largest[k] == 0 or squares[k] > 4 * (1 - share) * (1 - share):
                    for j in range(first, starts[group + 1]):
                        u[j - first] = fabs(vectors[k, j]) / weights[j]
                    entry = sparse_dual_length(u, starts[group + 1] - first, share)
                    if entry > largest[k]:
                        largest[k], per_largest[k] = entry, 1 / entry
                squares[k] = 0
    return result


cdef double shrunk_length(
    const double[::1] v, const double[::1] weights, Py_ssize_t first, Py_ssize_t stop, double step
) noexcept nogil:
    """The root ``N > 0`` of ``|w v / (N + step w^2)| = 1``: an active group's norm after the prox.

    The reciprocal of the left side is concave in N, so Newton's method rises to the root from
    any lower bound. The one used is exact for equal weights.
    """
    cdef Py_ssize_t j, _attempt
    cdef double root = 0, heaviest = 0, squares, slope, inverse, entry, rise
    for j in range(first, stop):
        root = max(root, weights[j] * (fabs(v[j]) - step * weights[j]))
        heaviest = max(heaviest, weights[j])
    root = max(root, length(v, weights, first, stop, False) - step * heaviest * heaviest)
    for _attempt in range(MAX_ROOT_STEPS):
        squares = slope = 0
        for j in range(first, stop):
            inverse = 1 / (root + step * weights[j] * weights[j])
            entry = weights[j] * v[j] * inverse
            squares += entry * entry
            slope += entry * entry * inverse
        rise = (sqrt(squares) - 1) * squares / slope
        if not rise > 0:
            break
        root += rise
        if rise <= 1e-8 * root:  # what is left is about the square of that
            break
    return root


def shrink_groups(
    const double[::1] v, const double[::1] weights, const Py_ssize_t[::1] starts, double step
):
    """Minimize ``step * sum_l |weights_l * b_l| + |b - v|^2 / 2``. Inactive groups are exact 0s."""
    result = np.empty(v.shape[0])
    cdef double[::1] b = result
    with nogil:
        shrink_into(v, weights, starts, step, b)
    return result


cdef void shrink_into(
    const double[::1] v,
    const double[::1] weights,
    const Py_ssize_t[::1] starts,
    double step,
    double[::1] b,
) noexcept nogil:
    """``shrink_groups``, where b may be v itself."""
    cdef Py_ssize_t group, first, stop, j
    cdef double root, cut, squares, uneven
    for group in range(starts.shape[0] - 1):
        first, stop = starts[group], starts[group + 1]
        if stop - first == 1 or weights[first] == 0:
            for j in range(first, stop):
                cut = step * weights[j]
                b[j] = v[j] - max(-cut, min(v[j], cut))
            continue
        squares = uneven = 0
        for j in range(first, stop):
            squares, uneven = squares + v[j] * v[j], max(uneven, fabs(weights[j] - weights[first]))
        if uneven <= EQUAL_WEIGHTS * weights[first] and 1e-280 < squares < 1e280:
            cut = 1 - step * weights[first] / sqrt(squares)
            for j in range(first, stop):
                b[j] = cut * v[j] if cut > 0 else 0
        elif length(v, weights, first, stop, True) > step:
            root = shrunk_length(v, weights, first, stop, step)
            for j in range(first, stop):
                b[j] = v[j] * (root / (root + step * weights[j] * weights[j]))
        else:
            for j in range(first, stop):
                b[j] = 0


def shrink_jacobian(
    const double[::1] b, const double[::1] weights, const Py_ssize_t[::1] starts, double step
):
    """The Jacobian of ``shrink_groups`` at a point that it maps to ``b``.

    Returns ``(columns, bounds, diagonal, spike)``. The Jacobian is 0 outside ``columns``. On the
    entries from ``bounds[j]`` to ``bounds[j + 1]`` it is ``diag(diagonal) + spike spike'``.
    """
    cdef Py_ssize_t p = b.shape[0], group, first, stop, j, at, used = 0, blocks = 0
    cdef double root, total, share
    factors = np.empty(p, np.intp), np.empty(p + 1, np.intp), np.empty(p), np.empty(p)
    cdef Py_ssize_t[::1] columns = factors[0], bounds = factors[1]
    cdef double[::1] diagonal = factors[2], spike = factors[3]
    with nogil:
        bounds[0] = 0
        for group in range(starts.shape[0] - 1):
            first, stop = starts[group], starts[group + 1]
            root = length(b, weights, first, stop, False)
            if root == 0 and weights[first] > 0:
                continue
            for j in range(first, stop):
                columns[used], diagonal[used], spike[used] = j, 1, 0
                used += 1
            blocks += 1
            bounds[blocks] = used
            if root == 0 or stop - first == 1:
                continue
            total = 0
            for at in range(bounds[blocks - 1], used):
                j = columns[at]
                share = weights[j] * b[j] / root
                diagonal[at] = root / (root + step * weights[j] * weights[j])
                spike[at] = diagonal[at] * weights[j] * share
                total += diagonal[at] * share * share
            total = sqrt(step / root) / sqrt(total)
            for at in range(bounds[blocks - 1], used):
                spike[at] *= total
    return factors[0][:used], factors[1][:blocks + 1], factors[2][:used], factors[3][:used]
