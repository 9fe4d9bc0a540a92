"""One fit of a small path, by ADMM, with its certificate.

On a small table the interpreter would take ten times as long as the arithmetic. So this repeats,
for the common case alone, what ``_solver.admm`` and ``_solver.certificate`` do in general. That
case is the group lasso, perhaps with a ridge, on rows of even weight and no unpenalized columns.

The penalty is ``alpha * sum_l (|x_l| + |ridges_l * x_l|^2 / 2)``, where ``x = weights * b``.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport ddot, dgemv, dsymv, dsyrk, sgemv
from scipy.linalg.cython_lapack cimport dposv

from ._prox cimport largest_share, length, pool_into, resort, sorted_sum

import numpy as np

cdef int ONE = 1
cdef double RELAXATION = 1.8
# A group's step on b is this over the penalty's curvature, up to so many times the usual step.
cdef double REACH = 2, MOST_STRETCH = 1e5


cdef inline double dot(const double[::1] u, const double[::1] v) noexcept nogil:
    cdef int size = u.shape[0]
    return ddot(&size, <double*>&u[0], &ONE, <double*>&v[0], &ONE)


cdef inline void copy(const double[::1] source, double[::1] target) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(source.shape[0]):
        target[i] = source[i]


cdef class Certificate:
    """A small problem, and the best primal and dual points that it has been offered at one alpha.

    ``b`` has the ``residuals`` and the group ``lengths``. ``z`` is feasible, and has the
    ``correlation`` and the ``pulls``. The ``dual`` objective has paid the ``conjugate``.
    """

    cdef const double[::1, :] X
    cdef const double[::1] y, scores, weights, ridges
    cdef const Py_ssize_t[::1] starts
    cdef int n, width, groups
    cdef bint ridged
    cdef double latest_penalty
    cdef readonly double alpha, primal, penalty, spread, dual, conjugate
    cdef double[::1] b, residuals, lengths, z, correlation, pulls
    cdef readonly tuple arrays
    # Scratch space.
    cdef double[::1] by_row, ranked, by_column, by_group, moved, headroom, surplus
    cdef Py_ssize_t[::1] primal_order, dual_order
    cdef double[::1, :] effects, matrix

    def __init__(self, X, y, scores, weights, ridges, starts):
        self.X, self.y, self.scores, self.starts = X, y, scores, starts
        self.weights, self.ridges, self.ridged = weights, ridges, ridges.all()
        (self.n, self.width), self.groups = X.shape, len(ridges)
        b, correlation, self.by_column = np.zeros((3, self.width))
        residuals, z, self.by_row, self.ranked, self.moved = np.zeros((5, self.n))
        lengths, pulls, self.by_group, self.surplus = np.zeros((4, self.groups))
        self.arrays = b, residuals, lengths, z, correlation, pulls
        self.b, self.residuals, self.lengths, self.z, self.correlation, self.pulls = self.arrays
        self.primal_order, self.dual_order = np.arange(self.n), np.arange(self.n)
        self.headroom = np.empty(self.n)
        most = min(self.groups, self.n - 1)
        self.effects = np.empty((self.n, most), order="F")
        self.matrix = np.empty((most, most), order="F")

    cdef void restart(self, double alpha) noexcept nogil:
        self.alpha, self.primal, self.dual = alpha, INFINITY, -INFINITY

    cdef inline bint within(self, double tol) noexcept nogil:
        """Whether the relative gap is no more than this."""
        return self.primal - self.dual <= tol * self.primal

    cdef void product(
        self, char* how, double scale, const double[::1] v, double keep, double[::1] out
    ) noexcept nogil:
        """``out = scale * X v + keep * out``, or the same with X' if ``how`` is "T"."""
        cdef double* X = <double*>&self.X[0, 0]
        cdef int n = self.n
        dgemv(how, &n, &self.width, &scale, X, &n, <double*>&v[0], &ONE, &keep, &out[0], &ONE)

    cdef inline double length_of(self, const double[::1] v, int group, bint dual) noexcept nogil:
        return length(v, self.weights, self.starts[group], self.starts[group + 1], dual)

    cdef inline double curvature(self, int group, Py_ssize_t j) noexcept nogil:
        """The ridge's second derivative in one column of a group."""
        return self.alpha * (self.ridges[group] * self.weights[j]) ** 2

    cdef int offer_primal(self, const double[::1] b) except -1 nogil:
        cdef int group
        cdef double size, penalty = 0, objective
        copy(self.y, self.by_row)
        self.product("N", 1, b, -1, self.by_row)
        resort(self.by_row, self.primal_order, self.ranked)
        for group in range(self.groups):
            size = self.by_group[group] = self.length_of(b, group, False)
            penalty += self.alpha * (size + (self.ridges[group] * size) ** 2 / 2)
        objective, self.latest_penalty = sorted_sum(self.ranked, self.scores) + penalty, penalty
        if objective < self.primal:
            self.primal, self.penalty = objective, penalty
            self.spread = (self.ranked[self.n // 4] - self.ranked[self.n - 1 - self.n // 4]) / 2
            copy(b, self.b)
            copy(self.by_row, self.residuals)
            copy(self.by_group, self.lengths)
        return 0

    cdef bint may_prove(self, const double[::1] z, double tol) noexcept nogil:
        """Whether a z near this one could prove the gap, by the Lagrangian at the latest b."""
        return self.primal - dot(z, self.by_row) - self.latest_penalty <= tol * self.primal

    cdef int offer_dual(self, double[::1] z) except -1 nogil:
        """Centre z, and shrink it until it is feasible or, under a ridge, pay for its pulls.

        It leaves ``X'z`` in ``by_column``, and z in decreasing ``dual_order`` in ``ranked``.
        """
        cdef Py_ssize_t i
        cdef int group
        cdef double mean = 0, least, excess, gain, price = 0, over
        for i in range(self.n):
            mean += z[i]
        for i in range(self.n):
            z[i] -= mean / self.n
        resort(z, self.dual_order, self.ranked)
        least = excess = max(largest_share(self.ranked, self.scores, self.n // 2), 1.0)
        self.product("T", 1, z, 0, self.by_column)
        for group in range(self.groups):
            self.by_group[group] = self.length_of(self.by_column, group, True) / self.alpha
            excess = max(excess, self.by_group[group])
            over = self.by_group[group] / least - 1
            if self.ridged and over > 0:
                price += self.alpha * (over / self.ridges[group]) ** 2 / 2
        gain = -dot(self.y, z)
        if self.ridged and gain / least - price > gain / excess:
            excess = least
        else:
            price = 0
        if gain / excess - price > self.dual:
            self.dual, self.conjugate = gain / excess - price, price
            for i in range(self.n):
                self.z[i] = z[i] / excess
            for i in range(self.width):
                self.correlation[i] = self.by_column[i] / excess
            for group in range(self.groups):
                self.pulls[group] = self.by_group[group] / excess
        return 0

    cdef int repair(self, const double[::1] z, const double[::1] b, double leeway) except -1 nogil:
        """Offer z, which was offered last, with the pulls of b's groups and of violators set to 1.

        Rows of neighbouring rank pass amounts to each other, the least that have this effect.
        Passing a link's ``headroom`` raises the dual norm by ``leeway``. Tied rows have the most.
        Returns whether it could, and then the point that it offered is in ``moved``.
        """
        cdef int count, links = self.n - 1, most = self.matrix.shape[0], k, info
        cdef double one = 1, zero = 0, allowed = 0, taken = 0
        cdef double* effects = &self.effects[0, 0]
        cdef double* matrix = &self.matrix[0, 0]
        cdef double* passed = &self.by_row[0]
        cdef Py_ssize_t i
        for i in range(links):
            allowed, taken = allowed + self.scores[i], taken + self.ranked[i]
            self.headroom[i] = max(allowed - taken, 0.0) + leeway * allowed
        count = self.constrain(b)
        if not count:
            return 0
        dsyrk("U", "T", &count, &links, &one, effects, &self.n, &zero, matrix, &most)
        for k in range(count):
            self.matrix[k, k] *= 1 + 1e-13
        dposv("U", &count, &ONE, matrix, &most, &self.surplus[0], &count, &info)
        if info:
            return 0
        dgemv(
            "N", &links, &count, &one, effects, &self.n, &self.surplus[0], &ONE, &zero, passed, &ONE
        )
        copy(z, self.moved)
        for i in range(links):
            self.moved[self.dual_order[i]] -= self.headroom[i] * passed[i]
            self.moved[self.dual_order[i + 1]] += self.headroom[i] * passed[i]
        if not dot(self.moved, self.moved) < INFINITY:
            return 0
        self.offer_dual(self.moved)
        return 1

    cdef int constrain(self, const double[::1] b) noexcept nogil:
        """Write each constraint's ``surplus`` and the ``effects`` on it. 0 if they are too many."""
        cdef int count = 0, group, size
        cdef Py_ssize_t i, j, first
        cdef double pull, above, below, one = 1, zero = 0
        cdef double* effects
        cdef double* headroom = &self.headroom[0]
        cdef Py_ssize_t* order = &self.dual_order[0]
        cdef double* normal = &self.by_row[0]
        for group in range(self.groups):
            first, size = self.starts[group], self.starts[group + 1] - self.starts[group]
            for j in range(first, first + size):
                self.by_column[j] += self.curvature(group, j) * b[j]
            pull = self.length_of(self.by_column, group, True) / self.alpha
            if pull == 0 or (pull <= 1 and self.length_of(b, group, False) == 0):
                continue
            if count == self.matrix.shape[0]:
                return 0
            for j in range(first, first + size):
                self.by_column[j] /= pull * (self.alpha * self.weights[j]) ** 2
            dgemv(
                "N", &self.n, &size, &one, <double*>&self.X[0, first], &self.n,
                &self.by_column[first], &ONE, &zero, normal, &ONE,
            )
            effects, below = &self.effects[0, count], normal[order[0]]
            for i in range(self.n - 1):
                above, below = below, normal[order[i + 1]]
                effects[i] = headroom[i] * (above - below)
            self.surplus[count] = pull - 1
            count += 1
        return count


cdef class NearbyProducts:
    """``X v`` and ``X'v``, where each v is close to the last of its kind.

    The first after ``forget`` is exact. Later ones add the product with the change from there, in
    single precision, so their rounding errors shrink as the steps do.
    """

    cdef Certificate proof
    cdef const float[::1, :] X
    cdef double[:, ::1] origins, images
    cdef float[::1] change, effect
    cdef bint[2] known

    def __init__(self, Certificate proof):
        self.proof, self.X = proof, np.asarray(proof.X).astype(np.float32)
        self.origins, self.images = np.empty((2, 2, max(proof.n, proof.width)))
        self.change, self.effect = np.empty((2, max(proof.n, proof.width)), np.float32)

    cdef inline void forget(self) noexcept nogil:
        self.known[0] = self.known[1] = False

    cdef void take(self, bint transposed, const double[::1] v, double[::1] out) noexcept nogil:
        cdef char* how = "T" if transposed else "N"
        cdef double* origin = &self.origins[transposed, 0]
        cdef double* image = &self.images[transposed, 0]
        cdef float one = 1, zero = 0
        cdef Py_ssize_t i
        if not self.known[transposed]:
            self.known[transposed] = True
            self.proof.product(how, 1, v, 0, out)
            memcpy(origin, &v[0], v.shape[0] * sizeof(double))
            memcpy(image, &out[0], out.shape[0] * sizeof(double))
            return
        for i in range(v.shape[0]):
            self.change[i] = <float>(v[i] - origin[i])
        sgemv(
            how, &self.proof.n, &self.proof.width, &one, <float*>&self.X[0, 0], &self.proof.n,
            &self.change[0], &ONE, &zero, &self.effect[0], &ONE,
        )
        for i in range(out.shape[0]):
            out[i] = image[i] + self.effect[i]


cdef class SmallAdmm:
    """ADMM along a path. Its step on each group's slopes is stretched where the penalty is flat.

    After ``review``, ``wanted`` has the best stretches. The caller inverts for them, as it sees
    fit, and hands both over by ``set_metric``.
    """

    cdef Certificate proof
    cdef const double[::1, :] inverse
    cdef const double[::1] stretch
    cdef readonly object wanted
    cdef double step
    cdef double[::1] wanted_view, s, before_s, z, earlier_z, target, fitted, ranked, space
    cdef double[::1] b, before_b, earlier_b, prior, c, cuts, factors, roots
    cdef Py_ssize_t[::1] order, bounds
    cdef NearbyProducts fit_products

    def __init__(self, Certificate proof):
        self.proof, self.wanted, self.stretch = proof, np.ones(proof.width), np.zeros(proof.width)
        self.wanted_view, self.fit_products = self.wanted, NearbyProducts(proof)
        self.s, self.before_s, self.z, self.earlier_z = np.zeros((4, proof.n))
        self.target, self.fitted, self.ranked, self.space = np.empty((4, proof.n))
        self.b, self.before_b, self.earlier_b, self.prior = np.zeros((4, proof.width))
        self.c, self.cuts, self.factors = np.empty((3, proof.width))
        self.roots = np.empty(proof.groups)
        self.order, self.bounds = np.arange(proof.n), np.empty(proof.n + 1, dtype=np.intp)

    def seed(self, const double[::1] b, const double[::1] z):
        """Take these as the last solution, and the last as the one before."""
        copy(self.proof.b, self.earlier_b)
        copy(self.proof.z, self.earlier_z)
        copy(b, self.proof.b)
        copy(z, self.proof.z)

    def forget(self):
        """Lose the one thing that earlier fits could pass on: the order of tied rows."""
        cdef Py_ssize_t i
        for i in range(self.proof.n):
            self.proof.dual_order[i] = i

    def set_metric(self, stretch, inverse):
        """Take these stretches, and the upper triangle of the inverse that goes with them.

        With S the diagonal ``stretch / n``, it is that of ``X'X + 1 / S``, or if X is wide, that of
        ``X S X' + I``.
        """
        self.stretch, self.inverse = stretch, inverse

    def forecast(self, double alpha, double reach):
        """Go on from the last two solutions by this share of their difference."""
        cdef Certificate proof = self.proof
        cdef Py_ssize_t i, j
        for i in range(proof.n):
            self.z[i] = proof.z[i] + reach * (proof.z[i] - self.earlier_z[i])
        for j in range(proof.width):
            self.b[j] = proof.b[j] + reach * (proof.b[j] - self.earlier_b[j]) if proof.b[j] else 0
        self.seed(proof.b, proof.z)
        proof.restart(alpha)
        proof.offer_primal(self.b)

    def review(self):
        """Go to the best b, and choose the steps there. Returns how far off a stretch is."""
        cdef Certificate proof = self.proof
        cdef Py_ssize_t j
        cdef int group
        cdef double size, bend, off = 1
        copy(proof.b, self.b)
        self.step = self.natural_step()
        for group in range(proof.groups):
            size, bend = proof.lengths[group], 0  # an inactive group's is infinite
            for j in range(proof.starts[group], proof.starts[group + 1]):
                bend += proof.alpha * proof.weights[j] ** 2 / size + proof.curvature(group, j)
            bend *= self.step / proof.n / (proof.starts[group + 1] - proof.starts[group])
            size = min(REACH / bend, MOST_STRETCH) if bend < REACH else 1
            for j in range(proof.starts[group], proof.starts[group + 1]):
                self.wanted_view[j] = size
                off = max(off, size / self.stretch[j], self.stretch[j] / size)
        return off

    cdef double natural_step(self) noexcept nogil:
        """As ``Subproblem.natural_step``, at the best b."""
        cdef Py_ssize_t i, j, n = self.proof.n
        cdef int group
        cdef double fitted = 0, pull = 0, size, resistance
        for i in range(n):
            fitted += (self.proof.residuals[i] + self.proof.y[i]) ** 2
        for group in range(self.proof.groups):
            size = self.proof.lengths[group]
            for j in range(self.proof.starts[group], self.proof.starts[group + 1]):
                if size > 0:
                    resistance = self.proof.alpha * self.proof.weights[j] ** 2 / size
                    pull += ((resistance + self.proof.curvature(group, j)) * self.b[j]) ** 2
        size = min(dot(self.b, self.b), fitted / n)
        resistance = max(pull / 0.3**2, n * dot(self.z, self.z), 1e-300)
        return n * max(self.proof.spread, sqrt(size / resistance), 1e-5 * self.proof.primal)

    def run(self, double tol, Py_ssize_t blind, Py_ssize_t burst, Py_ssize_t limit):
        """Step until the gap is within ``tol``, or to the ``limit``. Returns the steps taken.

        The gap is first taken after the ``blind`` steps, and then after each ``burst`` or more.
        """
        cdef Py_ssize_t steps = 0, look = blind, i
        with nogil:
            self.begin()
            while not self.proof.within(tol) and steps < limit:
                while steps < look:
                    self.advance()
                    steps += 1
                self.fit_products.forget()
                look += max(burst, steps // 5)
                for i in range(self.proof.n):
                    self.z[i] = (self.before_s[i] - self.s[i]) / self.step
                self.proof.offer_primal(self.b)
                if steps < limit and not self.proof.may_prove(self.z, tol):
                    continue
                self.proof.offer_dual(self.z)
                # The constraints are curved, so a second repair removes what the first left.
                if not self.proof.within(tol) and self.proof.repair(self.z, self.b, 2 * tol):
                    if not self.proof.within(tol):
                        self.proof.repair(self.proof.moved, self.b, 2 * tol)
        return steps

    cdef int begin(self) except -1 nogil:
        """Set ADMM's variables from b and z."""
        cdef Py_ssize_t i, j
        cdef int group
        cdef double pull, own, bend
        self.fit_products.forget()
        self.proof.offer_dual(self.z)
        for i in range(self.proof.n):
            self.s[i] = self.proof.residuals[i]
            self.before_s[i] = self.s[i] + self.step * self.z[i]
        for group in range(self.proof.groups):
            for j in range(self.proof.starts[group], self.proof.starts[group + 1]):
                self.c[j] = -self.proof.by_column[j] - self.proof.curvature(group, j) * self.b[j]
            pull = max(self.proof.length_of(self.c, group, True) / self.proof.alpha, 1.0)
            for j in range(self.proof.starts[group], self.proof.starts[group + 1]):
                own = self.stretch[j] * self.step / self.proof.n
                bend = self.proof.curvature(group, j)
                self.before_b[j] = self.b[j] + own * (self.c[j] / pull + bend * self.b[j])
                self.factors[j] = 1 / sqrt(1 + own * bend)  # as in ``RidgedPenalty._absorbed``
                self.cuts[j] = own * self.proof.alpha * self.proof.weights[j] * self.factors[j]
            self.roots[group] = own * self.proof.alpha * self.proof.length_of(self.b, group, False)
        return 0

    cdef int advance(self) except -1 nogil:
        """Reflect both variables in their proxes, fit, move towards the fit, and take proxes."""
        cdef Py_ssize_t i, j, n = self.proof.n, width = self.proof.width
        for i in range(n):
            self.target[i] = 2 * self.s[i] - self.before_s[i] + self.proof.y[i]
        for j in range(width):
            self.prior[j] = 2 * self.b[j] - self.before_b[j]
        self.fit()
        for i in range(n):
            self.before_s[i] += RELAXATION * (self.fitted[i] - self.proof.y[i] - self.s[i])
        for j in range(width):
            self.before_b[j] += RELAXATION * (self.c[j] - self.b[j])
            self.b[j] = self.factors[j] * self.before_b[j]
        self.shrink()
        resort(self.before_s, self.order, self.ranked)
        pool_into(
            self.ranked, self.order, self.proof.scores, self.step, None, self.s, self.bounds,
            self.space,
        )
        return 0

    cdef void shrink(self) noexcept nogil:
        """The penalty's prox of b, with one Newton step on each group's length from the last one.

        The lengths change little from step to step, and the certificate does not rely on them.
        """
        cdef Py_ssize_t j, first, stop
        cdef int group
        cdef double root, squares, slope, inverse, entry
        cdef double* b = &self.b[0]
        cdef double* cuts = &self.cuts[0]
        for group in range(self.proof.groups):
            first, stop = self.proof.starts[group], self.proof.starts[group + 1]
            if stop - first == 1:
                b[first] -= max(-cuts[first], min(b[first], cuts[first]))
                b[first] *= self.factors[first]
                continue
            root, squares, slope = self.roots[group], 0, 0
            for j in range(first, stop):
                inverse = 1 / (root + cuts[j] * cuts[j])
                entry = cuts[j] * b[j] * inverse
                squares += entry * entry
                slope += entry * entry * inverse
            root += (sqrt(squares) - 1) * squares / slope
            self.roots[group] = root = root if slope > 0 and root > 0 else 0
            for j in range(first, stop):
                b[j] = b[j] * self.factors[j] * root / (root + cuts[j] * cuts[j]) + 0.0

    cdef void fit(self) noexcept nogil:
        """Write the c that is near ``prior``, and whose ``fitted`` values are near ``target``."""
        cdef Py_ssize_t i, j, n = self.proof.n, width = self.proof.width
        if width <= n:
            self.fit_products.take(True, self.target, self.c)
            for j in range(width):
                self.prior[j] = self.prior[j] * n / self.stretch[j] + self.c[j]
            self.divide(self.prior, self.c)
            self.fit_products.take(False, self.c, self.fitted)
            return
        self.fit_products.take(False, self.prior, self.fitted)
        for i in range(n):
            self.fitted[i] = self.target[i] - self.fitted[i]
        self.divide(self.fitted, self.space)
        self.fit_products.take(True, self.space, self.c)
        for j in range(width):
            self.c[j] = self.prior[j] + self.stretch[j] / n * self.c[j]
        for i in range(n):
            self.fitted[i] = self.target[i] - self.space[i]

    cdef void divide(self, double[::1] v, double[::1] out) noexcept nogil:
        cdef int size = v.shape[0]
        cdef double one = 1, zero = 0
        cdef double* inverse = <double*>&self.inverse[0, 0]
        dsymv("U", &size, &one, inverse, &size, &v[0], &ONE, &zero, &out[0], &ONE)
