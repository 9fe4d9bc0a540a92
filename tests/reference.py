"""The problem written out slowly and plainly. Nothing here uses rankgl."""

import numpy as np
from scipy import sparse, stats
from scipy.optimize import isotonic_regression


def pairwise_loss(residuals, sample_weight=None):
    """The mean absolute difference over pairs of distinct rows."""
    v = np.ones(len(residuals)) if sample_weight is None else np.asarray(sample_weight, float)
    pairs = np.triu(np.outer(v, v), 1)
    return float((pairs * np.abs(residuals[:, None] - residuals)).sum() / pairs.sum())


def losses_by_fold(residuals, weights):
    """The pairwise loss of all the folds' residuals, shared by each fold's mean part in it."""
    r, v = np.concatenate(residuals), np.concatenate(weights)
    scores = np.sign(r[:, None] - r) @ v
    parts = scores * (r - r[(scores <= 0) & (v > 0)].max())
    split = np.split(parts, np.cumsum([len(own) for own in weights])[:-1])
    means = np.array([np.average(a, weights=b) for a, b in zip(split, weights, strict=True)])
    return pairwise_loss(r, v) * means / means.mean()


def differences(function, point, step=1e-7):
    """The Jacobian by central differences."""
    columns = [function(point + e) - function(point - e) for e in step * np.eye(len(point))]
    return np.column_stack(columns) / (2 * step)


def pinball(q):
    """The loss of a step of height 1 with this share of the weight before and after it."""
    return lambda before, after: np.minimum((1 - q) * before, q * after)


def normal(before, after):
    """The same under normal scores."""
    return stats.norm.pdf(stats.norm.ppf(np.minimum(before, after)))


def dual_length(v, cut, lasso):
    """The least t at which ``v >= 0``, soft-thresholded by ``t * lasso``, is within ``t * cut``."""
    if lasso == 0:
        return np.linalg.norm(v) / cut
    low, high = v.max() / (cut + lasso), np.linalg.norm(v) / (cut + lasso)
    for _ in range(60):
        t = (low + high) / 2
        within = np.linalg.norm(np.maximum(v - t * lasso, 0)) <= t * cut
        low, high = (low, t) if within else (t, high)
    return high


def weighted_median(values, weights):
    """The middle of the points that are closest to the values, in weighted absolute distance."""
    weight_below = np.array([weights[values < each].sum() for each in values]) / weights.sum()
    weight_above = np.array([weights[values > each].sum() for each in values]) / weights.sum()
    best = values[np.maximum(weight_below, weight_above) <= 0.5 + 1e-13]
    return best.min() / 2 + best.max() / 2


def ridge_unit(y, weights):
    """The median absolute deviation, or if that is 0, the same without the rows at the median."""
    distances = np.abs(y - weighted_median(y, weights))
    off = distances > 0
    if not off.any():
        return 1
    return weighted_median(distances, weights) or weighted_median(distances[off], weights[off])


class Reference:
    """One problem: its objective, and a lower bound from any dual point.

    ``labels`` has one label per column (by default its index), and ``weights`` is by label.
    ``step_loss`` replaces the pairwise loss: a quantile's level, or a function like ``normal``.
    """

    def __init__(
        self,
        X,
        y,
        alpha,
        labels=None,
        weights=None,
        sample_weight=None,
        standardize=False,
        step_loss=None,
        l1_ratio=0,
        ridge=0,
        positive=False,
    ):
        self.level = step_loss if isinstance(step_loss, float) else None
        self.step_loss = pinball(step_loss) if self.level else step_loss
        X = np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=float)
        v = np.ones(len(X)) if sample_weight is None else np.asarray(sample_weight, float)
        self.rows = v > 0
        self.v, X, y = v[self.rows] / v.max(), X[self.rows], np.asarray(y, float)[self.rows]
        self.X, self.y = X - np.median(X, axis=0), y - np.median(y)
        self.X -= np.average(self.X, axis=0, weights=self.v)
        self.scales = np.sqrt(np.average(self.X**2, axis=0, weights=self.v))
        self.scales[self.scales == 0] = 1
        self.units = self.scales if standardize else np.ones(X.shape[1])
        self.positive, self.curvature = positive, np.zeros(X.shape[1])
        curvature = alpha * ridge / ridge_unit(y, self.v) if ridge else 0
        self.lasso, members = np.zeros(X.shape[1]), {}
        for column, label in enumerate(range(X.shape[1]) if labels is None else labels):
            members.setdefault(label, []).append(column)
        self.groups, self.excluded = [], []  # (columns, alpha * weight), and columns
        for label, columns in members.items():
            weight = (weights or {}).get(label, np.sqrt(len(columns)))
            if weight == np.inf:
                self.excluded += columns
            else:
                self.groups.append((columns, alpha * weight * (1 - l1_ratio)))
                self.lasso[columns] = alpha * l1_ratio * (weight > 0)
                self.curvature[columns] = curvature * (weight > 0)

    def loss(self, residuals):
        """By pairs; for many rows, by the pairs that straddle each gap between sorted values."""
        if len(residuals) <= 600 and self.step_loss is None:
            return pairwise_loss(residuals, self.v)
        order = (-residuals).argsort()
        return float(-np.diff(residuals[order]) @ self._straddling(order))

    def _straddling(self, order):
        """The loss of raising the first k rows in this order by 1, for k = 1 to n - 1."""
        v = self.v[order]
        before, after = np.cumsum(v)[:-1], np.cumsum(v[::-1])[::-1][1:]
        if self.step_loss:
            return self.step_loss(before / v.sum(), after / v.sum())
        return before * after / (before @ v[1:])

    def objective(self, coef):
        assert not coef[self.excluded].any()
        assert not (self.positive and (coef < 0).any())
        penalty = sum(cut * np.linalg.norm(coef[c] * self.units[c]) for c, cut in self.groups)
        penalty += self.curvature @ (coef * self.units) ** 2 / 2
        return self.loss(self.X @ coef - self.y) + penalty + self.lasso @ np.abs(coef * self.units)

    def lower_bound(self, z):
        """Shrink z until it is dual feasible, up to the rounding of X'z, or pay a ridge for it."""
        assert not z[~self.rows].any()
        z = z[self.rows] - self.v * z.sum() / self.v.sum()
        order = (-z / self.v).argsort()
        from_top, from_bottom = np.cumsum(z[order])[:-1], -np.cumsum(z[order][::-1])[::-1][1:]
        leading = np.where(np.cumsum(self.v[order])[:-1] < self.v.sum() / 2, from_top, from_bottom)
        excess = max(1.0, (leading / self._straddling(order)).max())
        rounding = 1e-15 * self.scales * np.sqrt(self.v.sum() * (z @ (z / self.v)))
        product = np.maximum(-self.X.T @ z, 0) if self.positive else np.abs(self.X.T @ z)
        beyond, first_excess, charge = np.maximum(product - rounding, 0) / self.units, excess, 0
        for columns, cut in self.groups:
            lasso = self.lasso[columns[0]]
            if cut == lasso == 0:
                assert np.all(
                    product[columns] <= 1e3 * rounding[columns] + 1e-15 * self.scales[columns]
                )
            else:
                excess = max(excess, dual_length(beyond[columns], cut, lasso))
                if curvature := self.curvature[columns[0]]:
                    left = np.linalg.norm(np.maximum(beyond[columns] / first_excess - lasso, 0))
                    charge += max(left - cut, 0) ** 2 / (2 * curvature)
        paying = -self.y @ z / first_excess - charge if self.curvature.any() else -np.inf
        return float(max(-self.y @ z / excess, paying))

    def gap(self, coef, z):
        return 1 - self.lower_bound(z) / self.objective(coef)


def parts(result):
    """The coefficients. Those of overlapping groups are for X with each group's columns in turn."""
    return result.coef if result.latent_coef is None else result.latent_coef


def assert_certified(problem, result, tol=1e-6):
    """The result's own dual point proves its gap, by the arithmetic of this file."""
    assert result.status == "converged"
    gap = problem.gap(parts(result), result.dual_coef)
    assert -1e-12 <= gap <= tol + 1e-12
    assert 0 <= result.gap <= tol
    assert gap - result.gap <= 1e-3 * tol + 1e-12
    # The solver pays a bound on the conjugate of a sparse group lasso with a ridge, not its value.
    if not (problem.curvature.any() and problem.lasso.any()):
        assert result.gap - gap <= 1e-3 * tol + 1e-12


def sample(n=60, p=30, size=3, seed=0, noise="normal"):
    """Correlated columns, responses from the first two groups, and consecutive labels."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
    errors = rng.standard_cauchy(n) if noise == "cauchy" else rng.standard_normal(n)
    return X, X[:, : 2 * size].sum(axis=1) + errors, np.arange(p) // size


def values(rng, n, ties):
    """Random values, which are heavily tied or not at all."""
    return rng.integers(4, size=n).astype(float) if ties else rng.standard_normal(n)


def kkt_residual(X, y, labels, alpha, result):
    """The paper's, under Wilcoxon scores and groups that are numbered from 0."""
    n, b, z, norm = len(y), result.coef, result.dual_coef, np.linalg.norm
    s = (X - X.mean(axis=0)) @ b - (y - np.median(y))
    order, pooled, v = (s + z).argsort(), np.empty(n), b - X.T @ z
    pooled[order] = isotonic_regression((s + z)[order] - np.linspace(-2, 2, n) / n).x
    lengths = np.maximum(np.sqrt(np.bincount(labels, v**2)), 1e-300)
    shrunk = v * np.maximum(1 - alpha * np.sqrt(np.bincount(labels)) / lengths, 0)[labels]
    return max(norm(s - pooled) / (1 + norm(s)), norm(b - shrunk) / (1 + norm(b)))
