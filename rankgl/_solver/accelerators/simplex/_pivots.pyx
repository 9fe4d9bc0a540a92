"""Pivots of the simplex method, for the rank loss plus ``sum_j weights[j] * |b[j]|``.

A negative coefficient may pay a ``surcharge`` on its weight. A large one keeps them all positive.

Tied residuals form a block, which has one *level*: the residual of the row that leads it. The basic
variables are the levels and some coefficients, n in all, and each has a row of the tableau. The
others have a column: the remaining coefficients, and each tied row's distance from its level. An
entry says how fast its row's variable follows its column's.

A pivot moves one coefficient, or part of one block, to the minimum along that edge. It passes any
number of kinks, and stops where two blocks meet or a coefficient reaches 0.

Rank-one updates are saved up and applied together, by a matrix product. Until then the tableau is
``table - lefts @ rights'``.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport daxpy, dcopy, ddot, dgemm, dgemv, idamax

import numpy as np

cdef enum:
    NONE = -1
    # An edge with more kinks than this is given up: it would take seconds, deaf to Ctrl-C.
    MAX_KINKS = 4_000_000

cdef int ONE = 1
# An edge descends only if its slope is this share of the terms that it is the difference of.
cdef double DESCENT = 1e-10
# A kink is passed if stopping there would divide by less than this share of the column's largest.
cdef double SMALLEST_PIVOT = 1e-9


cdef inline void add(int count, double factor, double* source, double* target) noexcept nogil:
    daxpy(&count, &factor, source, &ONE, target, &ONE)


cdef inline void add_product(
    char* how, int rows, int columns, double factor, double* matrix, double* v, double* target
) noexcept nogil:
    """Add a multiple of ``matrix @ v``, or with ``how="T"`` of ``matrix' @ v``."""
    cdef double keep = 1
    if rows and columns:
        dgemv(how, &rows, &columns, &factor, matrix, &rows, v, &ONE, &keep, target, &ONE)


cdef void sort_down(double* keys, Py_ssize_t* tags, Py_ssize_t count) noexcept nogil:
    """Shell's sort: blocks are mostly of two or three rows."""
    cdef Py_ssize_t gap = 1, k, slot, tag
    cdef double key
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, tag, slot = keys[k], tags[k], k
            while slot >= gap and keys[slot - gap] < key:
                keys[slot], tags[slot] = keys[slot - gap], tags[slot - gap]
                slot -= gap
            keys[slot], tags[slot] = key, tag
        gap //= 3


@cython.final
cdef class Tableau:
    """A basis and its tableau, which has one spare row for the variable that is entering.

    ``table`` and ``values`` list the levels in decreasing order, then the coefficients in
    ``basic``, then the spare row. The levels belong to the rows ``leaders``. The columns are the
    rows ``tied``, which are in the blocks ``homes``, and then the coefficients ``resting``, whose
    values are ``held``. At a vertex those are 0. ``scores`` are the loss's.
    """

    cdef int height, width, delay, pending
    cdef Py_ssize_t blocks, spare, leaves
    cdef double surcharge
    cdef readonly double kinks  # passed so far
    cdef readonly bint stuck  # in the middle of a pivot, for good
    cdef double[::1, :] table, lefts, rights
    cdef const double[::1] weights
    cdef double[::1] leading  # sums of the first scores
    # By row. A level has a leader, a size, a first rank and a list of columns. ``costs`` are the
    # objective's derivatives, and ``priced`` are those that ``slopes`` has taken in.
    cdef double[::1] values, costs, priced, signs, edge
    cdef Py_ssize_t[::1] coefficient, leader, size, rank, first, order, changed
    # By column. ``variable`` is a coefficient j, or ``~i`` for the tied row i.
    cdef double[::1] held, slopes, lengths, pivot_row
    cdef Py_ssize_t[::1] variable, following
    # The line search's tournament of kinks, and one block's dual values in decreasing order.
    cdef double[::1] times, duals, small
    cdef Py_ssize_t[::1] winners, members

    def __init__(
        self, table, values, leaders, basic, tied, homes, resting, held, scores, surcharge, delay
    ):
        self.table, self.values, self.surcharge = table, values, surcharge
        self.height, self.width = table.shape
        self.blocks, self.spare, self.delay = len(leaders), self.height - 1, delay
        self.lefts = np.zeros((self.height, delay), order="F")
        self.rights = np.zeros((self.width, delay), order="F")
        self.leading = np.concatenate([[0], np.cumsum(scores)])
        self.costs, self.priced, self.edge, self.duals = np.zeros((4, self.height))
        self.signs = np.where(values < 0, -1.0, 1.0)
        by_row = np.full((8, self.height), NONE, dtype=np.intp)
        self.coefficient, self.leader, self.size, self.rank = by_row[:4]
        self.first, self.order, self.changed, self.members = by_row[4:]
        by_row[0, self.blocks:self.spare], by_row[1, :self.blocks] = basic, leaders
        sizes = 1 + np.bincount(homes, minlength=self.blocks)
        by_row[2, :self.blocks], by_row[3, :self.blocks] = sizes, np.cumsum(sizes) - sizes
        by_row[5, :self.blocks] = np.arange(self.blocks)
        self.slopes, self.lengths, self.pivot_row = np.zeros((3, self.width))
        self.held = np.concatenate([np.zeros(len(tied)), held])
        self.variable = np.concatenate([~tied, resting])
        self.following = np.empty(self.width, dtype=np.intp)
        self.leaves = self.height + 1
        self.times, self.small = np.empty(self.leaves), np.empty(delay)
        self.winners = np.tile(np.arange(self.leaves), 2)
        cdef Py_ssize_t column
        cdef const Py_ssize_t[::1] home = homes
        for column in range(home.shape[0]):
            self.enlist(column, home[column])

    def advance(self, const double[::1] weights, Py_ssize_t limit, double kink_limit):
        """Pivot under these weights, within limits. Returns the count, and whether it is the end.

        The end is the minimum, or an edge on which the search got ``stuck``.
        """
        cdef Py_ssize_t count = 0
        cdef bint moving = not self.stuck
        self.weights, kink_limit = weights, self.kinks + kink_limit
        with nogil:
            self.refresh()
            while moving and count < limit and self.kinks < kink_limit:
                moving = self.pivot()
                count += moving
            self.flush()
        return count, not moving

    def point(self):
        """The coefficients, the dual point, and each row's level and leader."""
        cdef Py_ssize_t k, row, column, head, tied, n = self.height - 1
        found = np.zeros(self.width), np.empty(n), np.empty(n), np.empty(n, np.intp)
        cdef double[::1] b = found[0], z = found[1], levels = found[2]
        cdef Py_ssize_t[::1] leaders = found[3]
        for column in range(self.width):
            if self.variable[column] >= 0:
                b[self.variable[column]] = self.held[column]
        for row in range(self.height):
            if self.coefficient[row] != NONE:
                b[self.coefficient[row]] = self.values[row]
        for k in range(self.blocks):
            row = self.order[k]
            head, column = self.leader[row], self.first[row]
            z[head], levels[head], leaders[head] = self.costs[row], self.values[row], head
            while column != NONE:
                tied = ~self.variable[column]
                z[tied], levels[tied], leaders[tied] = -self.slopes[column], levels[head], head
                z[head] -= z[tied]
                column = self.following[column]
        return found

    def response(self, const double[::1] distances):
        """The change in the coefficients that moves each tied row so far from its level."""
        cdef Py_ssize_t row, column
        result = np.zeros(self.width)
        cdef double[::1] change = result
        self.edge[:] = 0
        for column in range(self.width):
            if self.variable[column] < 0:
                add(
                    self.height,
                    distances[~self.variable[column]],
                    &self.table[0, column],
                    &self.edge[0],
                )
        for row in range(self.height):
            if self.coefficient[row] != NONE:
                change[self.coefficient[row]] = self.edge[row]
        return result

    # The tableau.

    cdef void flush(self) noexcept nogil:
        cdef double minus = -1, keep = 1
        if self.pending:
            dgemm(
                "N", "T", &self.height, &self.width, &self.pending, &minus, &self.lefts[0, 0],
                &self.height, &self.rights[0, 0], &self.width, &keep, &self.table[0, 0],
                &self.height,
            )
        self.pending = 0

    cdef void refresh(self) noexcept nogil:
        """Compute afresh what pivots only update: the slopes, and the edges' squared lengths."""
        cdef Py_ssize_t row, column
        cdef double* entries
        self.flush()
        for row in range(self.height):
            self.reprice(row)
            self.priced[row] = self.costs[row]
        for column in range(self.width):
            entries = &self.table[0, column]
            self.slopes[column] = ddot(&self.height, entries, &ONE, &self.costs[0], &ONE)
            self.lengths[column] = ddot(&self.height, entries, &ONE, entries, &ONE)

    cdef void read_column(self, Py_ssize_t column) noexcept nogil:
        """Set ``edge`` to a column."""
        cdef Py_ssize_t k
        for k in range(self.pending):
            self.small[k] = self.rights[column, k]
        dcopy(&self.height, &self.table[0, column], &ONE, &self.edge[0], &ONE)
        add_product(
            "N", self.height, self.pending, -1, &self.lefts[0, 0], &self.small[0], &self.edge[0]
        )

    cdef void add_column(self, Py_ssize_t source, double factor, Py_ssize_t target) noexcept nogil:
        cdef Py_ssize_t k
        add(self.height, factor, &self.table[0, source], &self.table[0, target])
        for k in range(self.pending):
            self.rights[target, k] += factor * self.rights[source, k]
        self.slopes[target] += factor * self.slopes[source]

    cdef void add_rows(self, Py_ssize_t count, double* factors, double* target) noexcept nogil:
        """Add ``factors[row]`` times each of the first ``count`` rows in ``changed``.

        The other factors must be 0.
        """
        cdef Py_ssize_t column, k, row
        cdef double total
        cdef double* entries
        if 6 * count > self.height:
            add_product("T", self.height, self.width, 1, &self.table[0, 0], factors, target)
        else:
            for column in range(self.width):
                total, entries = 0, &self.table[0, column]
                for k in range(count):
                    row = self.changed[k]
                    total += factors[row] * entries[row]
                target[column] += total
        for column in range(self.pending):
            self.small[column] = ddot(&self.height, &self.lefts[0, column], &ONE, factors, &ONE)
        add_product("N", self.width, self.pending, -1, &self.rights[0, 0], &self.small[0], target)

    cdef void copy_row(self, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        """Overwrite a row with another, or with zeros for NONE."""
        cdef Py_ssize_t k
        for k in range(self.width):
            self.table[target, k] = 0 if source == NONE else self.table[source, k]
        for k in range(self.pending):
            self.lefts[target, k] = 0 if source == NONE else self.lefts[source, k]

    # The blocks.

    cdef inline void enlist(self, Py_ssize_t column, Py_ssize_t row) noexcept nogil:
        self.following[column], self.first[row] = self.first[row], column

    cdef inline void reprice(self, Py_ssize_t row) noexcept nogil:
        cdef double weight
        if self.coefficient[row] != NONE:
            weight = self.weights[self.coefficient[row]]
            self.costs[row] = weight if self.signs[row] > 0 else -weight - self.surcharge
        elif self.leader[row] != NONE:
            self.costs[row] = self.scores_from(self.rank[row], self.size[row])
        else:
            self.costs[row] = 0

    cdef inline double scores_from(self, Py_ssize_t rank, Py_ssize_t count) noexcept nogil:
        return self.leading[rank + count] - self.leading[rank]

    cdef void sort_block(self, Py_ssize_t row) noexcept nogil:
        """Fill ``duals``, and ``members`` with their columns: NONE for the leader."""
        cdef Py_ssize_t column = self.first[row], count = 1
        self.duals[0], self.members[0] = self.costs[row], NONE
        while column != NONE:
            self.duals[count], self.members[count] = -self.slopes[column], column
            self.duals[0] += self.slopes[column]
            column, count = self.following[column], count + 1
        sort_down(&self.duals[0], &self.members[0], count)

    # A pivot.

    cdef bint pivot(self) noexcept nogil:
        """Take the edge that descends most for its length, if there is one."""
        cdef Py_ssize_t column = NONE, position = NONE, cut = 0, k, own_cut = 0, stop
        cdef double best = 0, merit, slope = 0, own_slope, direction
        for k in range(self.width):
            if self.variable[k] >= 0:
                own_slope = self.coefficient_slope(k)
                if own_slope * own_slope > best * (self.lengths[k] + 1):
                    best = own_slope * own_slope / (self.lengths[k] + 1)
                    column, slope = k, own_slope
        for k in range(self.blocks):
            if self.size[self.order[k]] > 1:
                merit = self.best_cut(self.order[k], &own_cut, &own_slope)
                if merit > best:
                    best, position, cut, slope = merit, k, own_cut, own_slope
        if best == 0:
            return False
        if position == NONE:
            direction = -1 if slope > 0 else 1
            self.release(column, direction)
        else:
            column = self.split(position, cut, &direction)
        self.read_column(column)
        stop = self.search(direction, -fabs(slope))
        self.stuck = stop == NONE
        if not self.stuck:
            self.exchange(column, stop)
        return not self.stuck

    cdef inline double coefficient_slope(self, Py_ssize_t column) noexcept nogil:
        """The objective's shortest subgradient in a coefficient that is not basic."""
        cdef double weight = self.weights[self.variable[column]], slope = self.slopes[column]
        if self.held[column] != 0:
            slope += weight if self.held[column] > 0 else -weight - self.surcharge
        else:
            slope -= max(-weight, min(slope, weight + self.surcharge))
        return slope if fabs(slope) > DESCENT * weight + 1e-4 * DESCENT else 0

    cdef double best_cut(self, Py_ssize_t row, Py_ssize_t* cut, double* slope) noexcept nogil:
        """How many rows to lift out of a block, the slope of that, and its merit.

        The edge is a sum of columns. Its length is estimated as if they were orthogonal.
        """
        cdef Py_ssize_t size = self.size[row], k, column
        cdef double best = 0, lifted = 0, whole = 0, above = 0, usual, excess, merit
        cdef double floor = DESCENT * (self.leading[1] + fabs(self.costs[row]))
        self.sort_block(row)
        for k in range(size):
            if self.members[k] != NONE:
                whole += self.lengths[self.members[k]] + 1
        usual = whole / (size - 1)
        whole += usual
        for k in range(1, size):
            column = self.members[k - 1]
            above += usual if column == NONE else self.lengths[column] + 1
            lifted += self.duals[k - 1]
            excess = lifted - self.scores_from(self.rank[row], k)
            if excess > floor:
                merit = excess * excess * whole / (2 * above * (whole - above))
                if merit > best:
                    best, cut[0], slope[0] = merit, k, excess
        return best

    cdef void release(self, Py_ssize_t column, double direction) noexcept nogil:
        """Give a column's coefficient the spare row."""
        cdef Py_ssize_t row = self.spare
        self.coefficient[row], self.values[row] = self.variable[column], self.held[column]
        self.signs[row] = copysign(1, self.held[column] if self.held[column] != 0 else direction)
        self.table[row, column], self.held[column] = 1, 0
        self.reprice(row)

    cdef Py_ssize_t split(
        self, Py_ssize_t position, Py_ssize_t cut, double* direction
    ) noexcept nogil:
        """Part a block after ``cut`` rows. Returns the column that moves the leaderless part."""
        cdef Py_ssize_t old = self.order[position], new = self.spare, size = self.size[old]
        cdef Py_ssize_t k, column = NONE, upper, lower
        cdef bint rises = True
        self.sort_block(old)
        for k in range(cut):
            rises = rises and self.members[k] != NONE
        self.first[old] = self.first[new] = NONE
        for k in range(size):
            if self.members[k] == NONE:
                continue
            if (k < cut) != rises:
                self.enlist(self.members[k], old)
            elif column == NONE:
                column = self.members[k]
            else:
                self.add_column(self.members[k], 1, column)
                self.enlist(self.members[k], new)
        self.copy_row(old, new)
        self.table[new, column] += 1
        self.leader[new], self.values[new] = ~self.variable[column], self.values[old]
        upper, lower = (new, old) if rises else (old, new)
        self.rank[upper], self.rank[lower] = self.rank[old], self.rank[old] + cut
        self.size[upper], self.size[lower] = cut, size - cut
        for k in range(self.blocks, position + 1, -1):
            self.order[k] = self.order[k - 1]
        self.order[position], self.order[position + 1] = upper, lower
        self.blocks += 1
        self.reprice(old)
        self.reprice(new)
        direction[0] = 1 if rises else -1
        return column

    cdef inline double meeting(self, Py_ssize_t position, double direction) noexcept nogil:
        """When the block at this position meets the one below it."""
        cdef Py_ssize_t upper = self.order[position], lower = self.order[position + 1]
        cdef double speed = direction * (self.edge[lower] - self.edge[upper])
        # Blocks that part get a speed of 0 and so an infinite time, without a branch to mispredict.
        return 2 * (fabs(self.values[upper] - self.values[lower]) + 1e-300) / (speed + fabs(speed))

    cdef inline void reschedule(self, Py_ssize_t kink, double time) noexcept nogil:
        """Replay a kink's matches, as far up as their winners change."""
        cdef Py_ssize_t node = self.leaves + kink, winner = kink, rival
        cdef Py_ssize_t* winners = &self.winners[0]
        cdef double* times = &self.times[0]
        times[kink] = time
        while node > 1:
            rival, node = winners[node ^ 1], node >> 1
            winner ^= (winner ^ rival) & -<Py_ssize_t>(times[rival] < time)  # with no branch
            time = min(time, times[rival])
            if winner == winners[node] and winner != kink:
                return
            winners[node] = winner

    cdef double schedule(self, double direction) noexcept nogil:
        """Time every kink on the edge, and play the tournament. Returns the largest speed.

        Kink k is the meeting of the blocks at k and k + 1. The later ones are coefficients
        reaching 0, whose rows are in ``changed``.
        """
        cdef Py_ssize_t count = self.blocks - 1, k, left, right
        cdef Py_ssize_t* winners = &self.winners[0]
        cdef double* times = &self.times[0]
        cdef double* edge = &self.edge[0]
        for k in range(count):
            times[k] = self.meeting(k, direction)
        for k in range(self.height):
            if self.coefficient[k] != NONE:
                times[count], self.changed[count] = -direction * self.values[k] / edge[k], k
                count += self.costs[k] * direction * edge[k] < 0
        for k in range(count, self.leaves):
            times[k] = INFINITY
        for k in range(self.leaves - 1, 0, -1):
            left, right = winners[2 * k], winners[2 * k + 1]
            winners[k] = left ^ ((left ^ right) & -<Py_ssize_t>(times[right] < times[left]))
        return fabs(edge[idamax(&self.height, edge, &ONE) - 1])

    cdef Py_ssize_t search(self, double direction, double slope) noexcept nogil:
        """Pass kinks in order of time until the slope turns, and move there. Returns that kink."""
        cdef Py_ssize_t meetings = self.blocks - 1, kink, row, upper, lower, _passed
        cdef double largest = self.schedule(direction), time = 0, speed, gain, flat = -1e-9 * slope
        for _passed in range(MAX_KINKS):
            kink = self.winners[1]
            if not self.times[kink] < INFINITY:
                break
            time = max(time, self.times[kink])
            if kink < meetings:
                upper, lower = self.order[kink], self.order[kink + 1]
                speed = fabs(self.edge[lower] - self.edge[upper])
                gain = self.scores_from(self.rank[upper], self.size[lower]) - self.costs[lower]
            else:
                row = self.changed[kink]
                speed = fabs(self.edge[row])
                gain = 2 * self.weights[self.coefficient[row]] + self.surcharge
            slope += speed * gain
            if slope >= -flat and speed > SMALLEST_PIVOT * largest:
                add(self.height, direction * time, &self.edge[0], &self.values[0])
                return kink
            self.kinks += 1
            self.reschedule(kink, INFINITY)
            if kink >= meetings:
                self.signs[row] = -self.signs[row]
                self.reprice(row)
                continue
            self.order[kink], self.order[kink + 1] = lower, upper
            self.rank[lower] = self.rank[upper]
            self.rank[upper] += self.size[lower]
            self.reprice(upper)
            self.reprice(lower)
            if kink > 0:
                self.reschedule(kink - 1, self.meeting(kink - 1, direction))
            if kink + 1 < meetings:
                self.reschedule(kink + 1, self.meeting(kink + 1, direction))
        return NONE

    cdef void exchange(self, Py_ssize_t column, Py_ssize_t kink) noexcept nogil:
        """Give the entering column to the variable that the kink pins, and free that one's row."""
        cdef Py_ssize_t leaving, host = NONE, k, count = 0, member
        cdef double pivot, square, ratio, slope
        cdef double* factors = &self.duals[0]
        if kink < self.blocks - 1:
            leaving, host = self.order[kink], self.order[kink + 1]
            self.rank[host] = self.rank[leaving]
            if self.size[leaving] > self.size[host]:
                leaving, host = host, leaving
            self.size[host] += self.size[leaving]
            self.blocks -= 1
            self.order[kink] = host
            for k in range(kink + 1, self.blocks):
                self.order[k] = self.order[k + 1]
            self.variable[column] = ~self.leader[leaving]
            self.reprice(host)
        else:
            leaving = self.changed[kink]
            self.variable[column] = self.coefficient[leaving]
        self.coefficient[leaving] = self.leader[leaving] = NONE
        self.costs[leaving] = 0
        for k in range(self.height):
            factors[k] = self.costs[k] - self.priced[k]
            self.priced[k], self.changed[count] = self.costs[k], k
            count += factors[k] != 0
        self.add_rows(count, factors, &self.slopes[0])

        memset(factors, 0, self.height * sizeof(double))
        memset(&self.pivot_row[0], 0, self.width * sizeof(double))
        factors[leaving], self.changed[0] = 1, leaving
        if host != NONE:
            factors[host], self.changed[1] = -1, host
        self.add_rows(1 + (host != NONE), factors, &self.pivot_row[0])
        pivot = self.edge[leaving] - (0 if host == NONE else self.edge[host])
        self.copy_row(NONE, leaving)
        self.edge[leaving], self.spare = 0, leaving

        square = ddot(&self.height, &self.edge[0], &ONE, &self.edge[0], &ONE)
        slope = self.slopes[column]
        for k in range(self.width):
            ratio = self.pivot_row[k] / pivot
            self.rights[k, self.pending] = ratio
            self.slopes[k] -= ratio * slope
            self.lengths[k] = max(self.lengths[k], ratio * ratio * square)  # Harris's estimate
        for k in range(self.height):
            self.lefts[k, self.pending] = self.edge[k]
            self.table[k, column] = self.edge[k] / pivot
        self.pending += 1
        for k in range(self.pending):
            self.rights[column, k] = 0
        self.slopes[column], self.lengths[column] = slope / pivot, square / (pivot * pivot)

        if host != NONE:
            if self.first[leaving] != NONE:
                while self.first[leaving] != NONE:
                    member = self.first[leaving]
                    self.first[leaving] = self.following[member]
                    self.add_column(member, -1, column)
                    self.enlist(member, host)
                self.read_column(column)
                self.lengths[column] = ddot(&self.height, &self.edge[0], &ONE, &self.edge[0], &ONE)
            self.enlist(column, host)
        if self.pending == self.delay:
            self.refresh()
