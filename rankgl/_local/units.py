"""The independent units of the data: rows, or clusters of them.

A variance is estimated from the units' sums. It is corrected for leverage as in Bell and
McCaffrey's (2002) CR2, which for rows is HC2. Its degrees of freedom match two moments, as
Satterthwaite's do for one direction and Pustejovsky and Tipton's (2017) for several. The refusal of
directions that rest on a few units is ours.

Vectors on the rows lie along the last axis. A stack has the shape (blocks, directions, rows).
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._design.base import BLOCK_ENTRIES, runs
from .._objective.problem import Problem
from .._support.types import Floats, Indices, Mask

# A direction rests on too few units if so many of them hold this share of its squares.
FEW, NEARLY_ALL = 4, 0.9
# Fewer units than this cannot tell how much they vary.
LEAST_UNITS = 10
# No unit's part is scaled up for more leverage than this.
MOST_LEVERAGE = 0.9
# The series for CR2 has at most so many terms, which bounds its factor about as the above does.
# It ends once a term is this share of its cluster's scores.
_MOST_TERMS, _SMALL_TERM = 9, 0.003
# A vector is balanced if its means by cluster hold under this share of what chance gives them.
_BALANCED = 0.25
_TINY = 1e-300

# Each unit's leverage: that of its mean, and that of its rows' differences from the mean.
Leverages = tuple[Floats | float, Floats | float]


class Hat(NamedTuple):
    """A fit's hat matrix, as far as it acts inside each unit.

    It is the projection on the orthonormal columns of ``basis``, plus any leverage besides: that
    of each unit's mean, and that of the rows' differences from it.
    """

    basis: Floats
    between: Floats | float = 0.0
    within: Floats | float = 0.0


def inflated(parts: Floats, leverages: Floats | float) -> Floats:
    """The units' parts, scaled up by as much as a fit with these leverages shrinks them."""
    scaled: Floats = parts / np.sqrt(1 - np.minimum(leverages, MOST_LEVERAGE))
    return scaled


class Units:
    """Each row is a unit."""

    noun = "rows"
    # The excess kurtosis of a score, which is uniform.
    kurtosis = -1.2

    def __init__(self, n: int) -> None:
        self.count = n

    @property
    def few(self) -> int:
        """So many units are too few to hold nearly all of a direction.

        It is less among under 24, where a few often do by chance.
        """
        return min(FEW, max(self.count // 4 - 2, 1))

    @property
    def fitted_as(self) -> "Units":
        """The units within which a fit's leverage is undone."""
        return self

    def contain(self, codes: Indices) -> bool:
        """Whether the rows of each code lie in one unit."""
        return bool(np.bincount(codes).max() == 1)

    def sums(self, values: Floats) -> Floats:
        """The sums over each unit."""
        return values

    def thin(self, stack: Floats) -> Mask:
        """Which blocks rest on a few units."""
        return self.few_hold(self.sums(np.einsum("bkn,bkn->bn", stack, stack)))

    def few_hold(self, squares: Floats) -> Mask:
        """Whether a few units hold nearly all of these squares, which are given unit by unit."""
        most = np.partition(squares, -self.few)[..., -self.few :].sum(axis=-1)
        thin: Mask = most >= NEARLY_ALL * squares.sum(axis=-1)
        return thin

    def spent_on(self, columns: Floats) -> float:
        """How many of these standardized columns, one in a row, vary mostly between clusters."""
        return 0.0

    def leverages(self, hat: Hat, root: Floats) -> Leverages:
        """Those under this hat matrix. ``root`` has those of the rows' weights."""
        return np.einsum("ij,ij->i", hat.basis, hat.basis) + hat.between, 0.0

    def restored(self, scores: Floats, hat: Hat, root: Floats) -> Floats:
        """Scores times ``root``, with the variance that the fit took from them put back."""
        return inflated(scores, self.leverages(hat, root)[0])

    def parts(self, directions: Floats, scores: Floats, others: Floats | float) -> Floats:
        """Uncorrelated parts of the sum of ``directions * scores - others``."""
        return self.sums(directions * scores - others)

    def correlation(self, scores: Floats) -> float:
        """That of two scores in one unit."""
        return 0.0

    def noise(
        self, stacks: Iterable[Floats], correlation: float, leverages: Leverages = (0, 0)
    ) -> Floats:
        """The summed variances of the entries of each block's covariance, at a mean of identity.

        ``stacks`` yields a few of the blocks' directions at a time. These are orthogonal, or 0.
        """
        squares: Any = 0.0
        for stack in stacks:
            own = np.square(stack)
            squares += np.einsum("bkn,bk->bn", own, 1 / (own.sum(axis=2) + _TINY))
        noise: Floats = (2 + self.kurtosis) * np.sum(inflated(squares, leverages[0]) ** 2, axis=1)
        return noise

    def modelling_noise(self, parts: Floats, directions: Indices) -> Floats | float:
        """What a model of the dependence adds to that, for blocks with these parts."""
        return 0.0

    def df(self, noise: Floats, directions: Floats | Indices) -> Floats:
        """The degrees of freedom of a Wishart matrix of that ``noise`` and size."""
        df: Floats = np.clip(directions * (directions + 1) / (noise + _TINY), 1, self.count - 1)
        return df


class Clusters(Units):
    """Rows with one code are a unit."""

    noun = "clusters"

    def __init__(self, codes: Indices) -> None:
        n = len(codes)
        self.members = sparse.csr_array((np.ones(n), (codes, np.arange(n))))
        self.codes, self.sizes = codes, np.bincount(codes)
        self.count = len(self.sizes)

    @classmethod
    def of(cls, labels: Indices | Floats) -> "Clusters":
        """Those of any numbers."""
        return cls(np.unique(labels, return_inverse=True)[1])

    def contain(self, codes: Indices) -> bool:
        home = np.empty(codes.max() + 1, dtype=np.intp)
        home[codes] = self.codes
        return bool(np.array_equal(home[codes], self.codes))

    def sums(self, values: Floats) -> Floats:
        sums: Floats = self.members @ values.reshape(-1, values.shape[-1]).T
        return sums.T.reshape(*values.shape[:-1], self.count)

    def spent_on(self, columns: Floats) -> float:
        return float(np.sum(self.between(columns) > columns.shape[1] / 2))

    def between(self, vectors: Floats) -> Floats:
        """The part of each vector's sum of squares that its means by cluster hold."""
        between: Floats = np.sum(self.sums(vectors) ** 2 / self.sizes, axis=-1)
        return between

    def are_balanced(self, vectors: Floats) -> Mask:
        """Whose means by cluster are far more even than chance makes them, as in a paired trial."""
        by_chance = np.sum(vectors**2, axis=-1) * self.count / len(self.codes)
        return np.asarray(self.between(vectors) < _BALANCED * by_chance)

    def shrinkage(self, spent: Floats | float) -> Floats:
        """The factor by which a fit has lowered the variance of its scores' sums.

        Besides its intercept, it has ``spent`` so many degrees of freedom between the clusters.
        """
        factor: Floats = self.count / np.maximum(self.count - 1 - spent, self.count / 10)
        return factor

    def leverages(self, hat: Hat, root: Floats) -> Leverages:
        means = np.sum(self._products(root, hat.basis) ** 2, axis=1) / self.sums(root**2)
        rest = self.sums(np.einsum("ij,ij->i", hat.basis, hat.basis)) - means
        return means + hat.between, rest / np.maximum(self.sizes - 1, 1) + hat.within

    def restored(self, scores: Floats, hat: Hat, root: Floats) -> Floats:
        """It is ``(I - H)^-1/2`` in each cluster, by the binomial series in H."""
        mean = root / np.sqrt(self.sums(root**2))[self.codes]
        between, within = (np.broadcast_to(each, self.count) for each in hat[1:])
        total, term, small = scores.copy(), scores, _SMALL_TERM**2 * self.sums(scores**2)
        for power in range(1, _MOST_TERMS):
            products = self._products(term, hat.basis)
            along = (between - within) * self.sums(mean * term)
            term = within[self.codes] * term + along[self.codes] * mean
            for rows in runs(len(term), BLOCK_ENTRIES // products.shape[1]):
                term[rows] += np.einsum("ij,ij->i", hat.basis[rows], products[self.codes[rows]])
            term *= 1 - 0.5 / power
            total += term
            if (self.sums(term**2) <= small).all():
                break
        return total

    def correlation(self, scores: Floats) -> float:
        pairs = max(int(np.sum(self.sizes * (self.sizes - 1))), 1)
        return float(np.clip((np.sum(self.sums(scores) ** 2) - np.sum(scores**2)) / pairs, 0, 0.95))

    def noise(
        self, stacks: Iterable[Floats], correlation: float, leverages: Leverages = (0, 0)
    ) -> Floats:
        """A cluster's share of the variance has a part from its mean, and one from within it."""
        between: Any = 0.0
        within = own = count = between
        for stack in stacks:
            squares, means = np.square(stack), self.sums(stack) ** 2 / self.sizes
            inside = (1 - correlation) * np.maximum(self.sums(squares) - means, 0)
            means *= 1 + (self.sizes - 1) * correlation
            totals = np.sum(means + inside, axis=2)
            weights, count = 1 / (totals + _TINY), count + np.count_nonzero(totals, axis=1)
            between = between + np.einsum("bkg,bk->bg", means, weights)
            within = within + np.einsum("bkg,bk->bg", inside, weights)
            own = own + (1 - correlation) * np.einsum("bkn,bk->bn", squares, weights)
        rank = np.maximum(np.minimum(count[:, None], self.sizes - 1), 1)
        noise = (between + within) ** 2 + between**2 + (2 * between + within) * within / rank
        noise += self.kurtosis * self.sums(own**2)
        fitted = between * leverages[0] + within * np.maximum(leverages[1], within / rank)
        leverage = np.minimum(fitted / (between + within + _TINY), MOST_LEVERAGE)
        total: Floats = np.sum(noise / (1 - leverage), axis=1)
        return total

    def _products(self, vector: Floats, basis: Floats) -> Floats:
        """In each cluster, those of a vector with the columns of a basis."""
        weighted = self.members.copy()
        weighted.data = vector[weighted.indices]
        products: Floats = weighted @ basis
        return products


def fewest(ways: Iterable[Units]) -> Units:
    """The kind of which there are the fewest."""
    return min(ways, key=lambda units: units.count)


def clusters_of(problem: Problem) -> Clusters | None:
    """Those of the rows that count, if the problem has any."""
    codes = problem.counted_clusters
    return None if codes is None else Clusters(codes)
