"""Upper and lower bounds on the minimum over a working set, from any points that are offered.

With L the loss and P the penalty::

    primal    minimize  L(X b - y) + alpha P(b)
    dual      maximize  -y'z  subject to  dual_norm_L(z) <= 1  and  dual_norm_P(X'z) <= alpha

The dual's z is centred, and orthogonal to the unpenalized columns. Under a ridge its last
constraint gives way to a charge, the conjugate of alpha P at ``-X'z``. Any z, divided until it is
feasible, bounds the minimum from below. Nothing here trusts the method that made the points.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, fabs, sqrt
from scipy.linalg.cython_blas cimport ddot, dgemv, dsyrk
from scipy.linalg.cython_lapack cimport dposv

from ..._prox cimport RankKernel, length

import numpy as np

from ..._objective.norm import GroupNorm

# The slack of a repair in which any rows may take part, tied or not.
ANY_ROWS = 1e3

cdef int ONE = 1
# Newton's method on the divisor takes a few steps; this only bounds the loop.
cdef int MAX_DIVISOR_STEPS = 50
# A group's constraint is made linear if its dual norm is this close to the limit.
cdef double NEAR = 0.1


cdef inline double dot(const double[::1] u, const double[::1] v) noexcept nogil:
    cdef int size = u.shape[0]
    return ddot(&size, <double*>&u[0], &ONE, <double*>&v[0], &ONE)


cdef inline void assign(const double[::1] source, double[::1] target) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(source.shape[0]):
        target[i] = source[i]


cpdef double relative_gap(double primal, double dual, double at_zero, double terms) noexcept:
    """``(primal - dual) / primal``, never claimed to be below the precision of a double.

    An exact fit leaves an objective of mostly rounding error, which no bound can match to several
    digits. Once the two agree to that error, the gap is relative to the objective at b = 0.
    ``terms`` is the size of what cancels in ``X b``.
    """
    cdef double scale = primal, difference = primal - max(dual, 0.0), gap
    if at_zero == 0:
        return 0
    if difference <= 16 * DBL_EPSILON * (at_zero + min(terms, 1e4 * at_zero)):
        scale = at_zero if primal <= 1e-5 * at_zero else primal
    gap = difference / scale
    return max(gap, 8 * DBL_EPSILON) if gap < INFINITY else INFINITY


cpdef (double, double) best_divisor(
    double gain, double least, const double[::1] dual_norms, const double[::1] stiffness
) noexcept:
    """The divisor of z, ``least`` or more, that proves most, and the ridge's charge there.

    A group's charge is ``(stiffness * (dual_norm / divisor - 1))^2 / 2``, if its dual norm is over
    1. The bound is ``gain / divisor`` less the charges. In t, the divisor's reciprocal, its slope
    is concave and piecewise linear, so Newton's method comes down to the root in a few steps.
    """
    cdef Py_ssize_t k, _step
    cdef double feasible = least, t, before, charge, slope, bend, term, rate
    for k in range(dual_norms.shape[0]):
        feasible = max(feasible, dual_norms[k])
        if stiffness is not None and stiffness[k] == INFINITY:
            least = max(least, dual_norms[k])
    if stiffness is None or not gain > 0:
        return feasible, 0
    t = 1 / least
    for _step in range(MAX_DIVISOR_STEPS):
        charge, slope, bend = 0, gain, 0
        for k in range(dual_norms.shape[0]):
            if t * dual_norms[k] > 1 and stiffness[k] < INFINITY:
                term, rate = stiffness[k] * (t * dual_norms[k] - 1), stiffness[k] * dual_norms[k]
                charge, slope, bend = charge + term**2 / 2, slope - rate * term, bend + rate**2
        if not slope < -1e-8 * gain:
            if t * gain - charge > gain / feasible:
                return 1 / t, charge
            break
        t, before = t + slope / bend, t
        if not t > 1 / feasible or t == before:
            break
    return feasible, 0


cpdef bint transfer(
    RankKernel loss, double[::1] z, double[::1, :] normals, double[::1] surplus, double slack
) except -1:
    """Lower ``normals' z`` by ``surplus``, at little cost to the loss's dual norm of z.

    Rows of neighbouring rank pass amounts to each other. Each such link has a capacity, which
    raises that norm by about ``slack``, and tied rows have more. The amounts over the capacities
    have the least sum of squares. The method is ours.

    It overwrites the three arrays, and returns whether there are such amounts.
    """
    cdef int n = loss.n, count = surplus.shape[0], links = n - 1, info, k
    cdef double[::1] capacity = loss.space[:n], passed = loss.space[n:]
    cdef double[::1, :] matrix = np.empty((count, count)).T
    cdef Py_ssize_t[::1] order = loss.order
    cdef Py_ssize_t i
    cdef double one = 1, zero = 0, allowed = 0, taken = 0
    cdef double* effects = &normals[0, 0]
    loss.rank(z)
    with nogil:
        for i in range(links):
            allowed, taken = allowed + loss.scores[i], taken + loss.mass(i) * loss.ranked[i]
            capacity[i] = max(fabs(allowed) - taken, 0.0) + slack * fabs(allowed)
            capacity[i] *= min(loss.mass(i), loss.mass(i + 1))
        for k in range(count):
            for i in range(n):
                passed[i] = loss.unweighted(normals[order[i], k], order[i])
            for i in range(links):
                normals[i, k] = capacity[i] * (passed[i] - passed[i + 1])
        dsyrk("U", "T", &count, &links, &one, effects, &n, &zero, &matrix[0, 0], &count)
        for k in range(count):
            matrix[k, k] = matrix[k, k] * (1 + 1e-13) if matrix[k, k] > 0 else 1
        dposv("U", &count, &ONE, &matrix[0, 0], &count, &surplus[0], &count, &info)
        if info:
            return False
        dgemv("N", &links, &count, &one, effects, &n, &surplus[0], &ONE, &zero, &passed[0], &ONE)
        for i in range(links):
            z[order[i]] -= loss.unweighted(capacity[i] * passed[i], order[i])
            z[order[i + 1]] += loss.unweighted(capacity[i] * passed[i], order[i + 1])
    return True


@cython.final
cdef class Primal:
    """Coefficients ``b``, with ``residuals = X b - y`` and their groups' ``lengths`` in the norm.

    ``penalty`` is part of the ``objective``. ``spread`` is half the residuals' interquartile range.
    So many ``groups`` are active or unpenalized.
    """

    def __init__(self, n, width, groups):
        self._b, self._lengths = self.b, self.lengths = np.zeros(width), np.zeros(groups)
        self._residuals = self.residuals = np.empty(n)


@cython.final
cdef class Dual:
    """A ``z`` that proves this ``value`` once it is divided by the ``divisor``.

    ``correlation`` is ``X'z``. Each group's ``dual_norms`` of it are over alpha, so that above 1 is
    a violation. ``stiffness`` is that of ``best_divisor``, or None without a ridge.
    """

    def __init__(self, n, width, groups, ridged):
        self._z, self._correlation = self.z, self.correlation = np.zeros(n), np.zeros(width)
        self._dual_norms = self.dual_norms = np.zeros(groups)
        self._stiffness = self.stiffness = np.zeros(groups) if ridged else None


@cython.final
cdef class Bounds:
    """The best ``primal`` and ``dual`` points that were offered at one alpha, and the latest ones.

    A point's arrays are reused once it is neither. The first ``free.rank`` columns are unpenalized.
    The plain group norm is compiled here, and any other is asked through its methods.
    """

    def __init__(self, columns, free, y, root, RankKernel loss, penalty, double at_zero):
        self.columns, self.free, self.rank, self.norm = columns, free, free.rank, penalty.norm
        self.X, self.y, self.root, self.loss, self.at_zero = columns.X, y, root, loss, at_zero
        self.weights, self.starts, self.ridges = self.norm.weights, self.norm.starts, penalty.ridges
        self.plain = type(self.norm) is GroupNorm and not self.norm.positive
        shape = self.n, self.width, self.groups = len(y), len(self.weights), len(self.starts) - 1
        self.raw, self.by_column, self.by_group = map(np.empty, shape)
        self.counts, self.surplus = np.empty(self.groups, np.intc), np.empty(self.width)
        self.normals = np.empty((self.n, 0), order="F")
        self.primals = [Primal(*shape) for _ in range(2)]
        self.duals = [Dual(*shape, penalty.ridges is not None) for _ in range(3)]

    def restart(self, double alpha):
        """Forget all points, and take this alpha."""
        self.primal = self.latest_primal = self.primals[0]
        self.dual = self.latest_dual = self.duals[0]
        self.alpha, self.primal.objective, self.dual.value = alpha, INFINITY, -INFINITY

    @property
    def gap(self):
        """The relative gap that the best points prove."""
        return relative_gap(self.primal.objective, self.dual.value, self.at_zero, self.primal.terms)

    cpdef offer_primal(self, const double[::1] b, const double[::1] residuals=None):
        """Evaluate b, whose ``residuals`` the caller may have at hand."""
        cdef Primal point = self.primals[self.primal is self.primals[0]]
        cdef Py_ssize_t i, j, n = self.n
        cdef int group
        assign(b, point._b)
        if not self.plain:
            assign(self.norm.allowed(point.b), point._b)
        if residuals is None:
            self.product(point._b, point._residuals)
            for i in range(n):
                point._residuals[i] -= self.y[i]
        else:
            assign(residuals, point._residuals)
        self.measure(point._b, False, point._lengths)
        point.penalty = point.terms = point.groups = 0
        for group in range(self.groups):
            point.penalty += self.alpha * point._lengths[group]
            point.groups += point._lengths[group] > 0 or group < self.rank
            for j in range(self.starts[group], self.starts[group + 1]):
                point.penalty += self.curvature(group, j) * point._b[j] ** 2 / 2
                point.terms += fabs(point._b[j])
        point.objective = self.loss.value(point._residuals) + point.penalty
        point.spread = (self.loss.ranked[n // 4] - self.loss.ranked[n - 1 - n // 4]) / 2
        self.latest_primal = point
        # Where the minimizer is not unique, rounding is not to choose among the iterates.
        if point.objective < (1 - 16 * DBL_EPSILON) * self.primal.objective:
            self.primal = point

    cpdef bint may_prove(self, const double[::1] z, double target):
        """Whether a z near this one could prove the gap, by the Lagrangian at the latest b."""
        cdef double most = dot(z, self.latest_primal._residuals) + self.latest_primal.penalty
        return relative_gap(self.primal.objective, most, self.at_zero, self.primal.terms) <= target

    cpdef offer_dual(self, const double[::1] z):
        """Project z on the dual's equality constraints, and divide it into the rest."""
        assign(z, self.raw)
        self.latest_dual = self.take_dual()

    cdef Dual take_dual(self):
        """Evaluate the z in ``raw``."""
        cdef Dual point
        cdef Py_ssize_t i
        cdef double mean = dot(self.raw, self.root) / self.n, rounding, gain, charge, least
        for point in self.duals:
            if point is not self.dual and point is not self.latest_dual:
                break
        for i in range(self.n):
            point._z[i] = self.raw[i] = self.raw[i] - mean * self.root[i]
        if self.rank:
            assign(self.free.remove(point.z), point._z)
        self.correlate(point._z, point._correlation)
        # A tiny weight would magnify the rounding error of X'z into a violation.
        rounding = 2 * DBL_EPSILON * sqrt(self.n * dot(point._z, point._z))
        for i in range(self.width):
            gain = point._correlation[i]
            self.by_column[i] = copysign(max(fabs(gain) - rounding, 0.0), gain) / self.alpha
        self.measure(self.by_column, True, point._dual_norms)
        if self.ridges is not None:
            point._stiffness[:] = 1
            if not self.plain:
                sure = np.asarray(self.by_column)
                assign(self.norm.overshoots(sure, point.dual_norms), point._stiffness)
            for i in range(self.groups):
                point._stiffness[i] *= sqrt(self.alpha) / self.ridges[i]
                point._stiffness[i] = point._stiffness[i] if self.ridges[i] else INFINITY
        gain, least = -dot(self.y, point._z), max(self.loss.dual_norm(point._z), 1.0)
        point.divisor, charge = best_divisor(gain, least, point._dual_norms, point._stiffness)
        point.value = gain / point.divisor - charge
        if point.value > self.dual.value and rounding < INFINITY:
            self.dual = point
        self.last_offered = point
        return point

    def prove(self, const double[::1] z, double target, int most):
        """Offer z, and repair it at ``most`` so often, to reach this gap. Returns how often."""
        cdef int count = 0
        self.offer_dual(z)
        while count < most and self.gap > target and self.repair(target):
            count += 1
        return count

    cpdef bint repair(self, double slack) except -1:
        """Offer the last z once more, moved onto the constraints that it should meet exactly.

        Those are the violated ones, and those of the latest b's groups. Dividing z pays for the
        worst violation in full, so this bound is often a hundred times closer. Under tiny weights
        it is the only useful one. Returns whether ``transfer`` found such a z.
        """
        cdef int count = self.constraints()
        if not (count and transfer(self.loss, self.raw, self.normals, self.surplus[:count], slack)):
            return False
        self.take_dual()
        return True

    cdef int constraints(self) except -1:
        """Write the ``normals`` of those to meet, and the last z's ``surplus``. Returns the count.

        Near its limit a group has one constraint. Far from it, as under a tiny weight, the
        linearization fails, and each column moves by itself to where b says that it belongs.
        """
        cdef double[::1] v = self.by_column, norms = self.by_group, direction, balance
        cdef double[::1] surplus = self.surplus
        cdef Primal point = self.latest_primal
        cdef int group, count = 0, size
        cdef Py_ssize_t j, first
        cdef int[::1] counts = self.counts  # of each group's constraints, negative if it is far
        cdef bint far = False
        cdef double one = 1, zero = 0
        if self.rank:
            self.correlate(self.raw, v)
        else:
            assign(self.last_offered._correlation, v)
        for group in range(self.groups):
            for j in range(self.starts[group], self.starts[group + 1]):
                v[j] = (v[j] + self.curvature(group, j) * point._b[j]) / self.alpha
        self.measure(v, True, norms)
        for group in range(self.groups):
            counts[group] = 0
            if group < self.rank or point._lengths[group] > 0 or norms[group] > 1:
                size = self.starts[group + 1] - self.starts[group]
                counts[group] = 1 if fabs(norms[group] - 1) < NEAR else -size
                count, far = count + abs(counts[group]), far or counts[group] < 0
        if not 0 < count < self.n:
            return 0
        if far:
            balance = self.norm.balance_near(np.asarray(v), point.b, np.asarray(norms))
        direction = v if self.plain else self.norm.dual_gradient(np.asarray(v), np.asarray(norms))
        if count > self.normals.shape[1]:
            self.normals = np.empty((self.n, count), order="F")
        count = 0
        for group in range(self.groups):
            first, size = self.starts[group], self.starts[group + 1] - self.starts[group]
            if counts[group] < 0:
                for j in range(first, first + size):
                    self.normals[:, count] = self.X[:, j]
                    surplus[count] = self.alpha * (v[j] - balance[j])
                    count += 1
            elif counts[group]:
                for j in range(first, first + size if self.plain else first):
                    direction[j] = v[j] / self.weights[j] / norms[group] / self.weights[j]
                dgemv(
                    "N", &self.n, &size, &one, <double*>&self.X[0, first], &self.n,
                    &direction[first], &ONE, &zero, &self.normals[0, count], &ONE,
                )
                surplus[count] = self.alpha * (norms[group] - 1)
                count += 1
        return count

    cdef int measure(self, const double[::1] v, bint dual, double[::1] out) except -1:
        """Write each group's norm of v, or its dual norm."""
        cdef int k
        if self.plain:
            for k in range(self.groups):
                out[k] = length(v, self.weights, self.starts[k], self.starts[k + 1], dual)
        else:
            assign((self.norm.dual_lengths if dual else self.norm.lengths)(np.asarray(v)), out)
        return 0

    cdef int product(self, const double[::1] b, double[::1] out) except -1:
        """Write ``X b``, reading only the runs of columns where b is not 0."""
        cdef int first = 0, size
        cdef double one = 1
        cdef double* X
        cdef double* own
        if self.X is None:
            assign(self.columns.times(np.asarray(b)), out)
            return 0
        with nogil:
            out[:] = 0
            while first < self.width:
                size = 0
                while first + size < self.width and b[first + size] != 0:
                    size += 1
                if size:
                    X, own = <double*>&self.X[0, first], <double*>&b[first]
                    dgemv("N", &self.n, &size, &one, X, &self.n, own, &ONE, &one, &out[0], &ONE)
                first += size + 1
        return 0

    cdef int correlate(self, const double[::1] z, double[::1] out) except -1:
        """Write ``X'z``."""
        cdef double one = 1, zero = 0
        if self.X is None:
            assign(self.columns.correlate(np.asarray(z)), out)
        elif self.width:
            with nogil:
                dgemv(
                    "T", &self.n, &self.width, &one, <double*>&self.X[0, 0], &self.n,
                    <double*>&z[0], &ONE, &zero, &out[0], &ONE,
                )
        return 0
