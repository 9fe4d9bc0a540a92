"""The one covariance, which every test, interval and band reads.

To first order, an estimate's error is the product of some direction with the rows' scores. The
sandwich splits that product into uncorrelated *parts*, one for each independent unit, and the
covariance is the parts' Gram matrix. It holds whatever the spread of each row's error, and under
survey weights it is the design-based one.

A stack has the shape (blocks, directions, coordinates).
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from .._design.base import BLOCK_ENTRIES, runs
from .._local.space import Coordinates
from .._local.units import Clusters, Hat, Units, fewest
from .._support.blas import gram, symmetric
from .._support.types import Floats, Indices, Mask

# A two-way variance is at least this share of the sum of its two one-way variances.
_LEAST_SHARE = 1 / 3
_TINY = 1e-300


class Fit(Protocol):
    """What the sandwich needs of a fit. Vectors on the rows are times the weights' ``root``."""

    @property
    def root(self) -> Floats: ...

    @property
    def scores(self) -> Floats: ...

    @property
    def space(self) -> Coordinates: ...

    def hat(self, units: Units) -> Hat:
        """Its hat matrix."""

    def projected(self, vectors: Floats) -> Floats:
        """That matrix, times some vectors."""

    def influences(self, directions: Floats) -> tuple[Floats, Floats | float]:
        """A row's influence on a product is the first times its score, less the second."""


def ways_of(codes: Sequence[Indices]) -> tuple[Units, ...]:
    """The units for none, one or two kinds of cluster. Two kinds come with their cells."""
    if not codes:
        return ()
    first, second = Clusters.of(codes[0]), Clusters.of(codes[-1])
    for outer, inner in (first, second), (second, first):
        if outer.contain(inner.codes):
            return (outer if outer.count < len(outer.codes) else Units(outer.count),)
    return first, second, Clusters.of(first.codes * second.count + second.codes)


def root_of(covariance: Floats) -> Floats:
    """A square matrix whose Gram matrix this is."""
    sizes = np.sqrt(np.maximum(np.diag(covariance), _TINY))
    variances, axes = np.linalg.eigh(covariance / sizes / sizes[:, None])
    root: Floats = sizes[:, None] * axes * np.sqrt(np.maximum(variances, 0))
    return root


def centred_gram(columns: Floats, centre: Floats, factors: Floats) -> Floats:
    """The upper Gram matrix of columns less their centre, with a factor on each row and no copy."""
    upper = np.zeros((len(centre),) * 2)
    for rows in runs(len(columns), 8 * BLOCK_ENTRIES // len(centre)):
        upper += gram((columns[rows] - centre) * factors[rows, None])
    return upper


def widened(root: Floats, along: Floats, factors: Floats) -> Floats:
    """A covariance's root, with the errors that have the roots ``along`` raised by some factors.

    Any other error grows as far as it is correlated with those, so that sums of slopes stay right.
    """
    if not (chosen := (factors > 1).reshape(-1, factors.shape[-1]).any(axis=0)).any():
        return root
    along, added = along[..., chosen, :], factors[..., chosen] - 1
    along = along * ((added > 0) / (np.linalg.norm(along, axis=-1) + _TINY))[..., None]
    shared = np.maximum(np.sum((along @ along.swapaxes(-1, -2)) ** 2, axis=-1), 1)
    wider: Floats = root + (root @ along.swapaxes(-1, -2)) * (added / shared)[..., None, :] @ along
    return wider


class Sandwich:
    """That of a fit over some ``ways``, with a factor of ``inflation`` on its variances.

    ``scores`` has the fit's for each way, corrected for leverage and without the weights.
    """

    def __init__(self, fit: Fit, ways: tuple[Units, ...], inflation: float = 1.0) -> None:
        self.fit, self.ways, self._scale = fit, ways, np.sqrt(inflation)
        self._hats = [(units, fit.hat(units.fitted_as)) for units in ways]
        self._leverages = [units.leverages(hat, fit.root) for units, hat in self._hats]
        self._correlations = [units.correlation(fit.scores / fit.root) for units in ways]
        self.scores = self._restored(fit.scores)

    @property
    def units(self) -> Units:
        """The kind of which there are the fewest."""
        return fewest(self.ways)

    def parts(self, stack: Floats) -> Floats:
        """Those of each direction, way by way. They are linear in it."""
        return self.parts_on_rows(self.fit.space.lift(stack))

    def parts_on_rows(self, directions: Floats) -> Floats:
        """The same for directions on the rows."""
        return self._parts_of(*self.fit.influences(directions), self.scores)

    def of_mean(self, scores: Floats) -> tuple[Floats, float]:
        """The parts of the mean of some other scores of the fit, and its degrees of freedom."""
        one = np.ones(1, dtype=np.intp)
        root, size = self.fit.root, np.linalg.norm(scores) / np.sqrt(len(scores)) + _TINY
        stack = root[None, None] / np.sqrt(len(root))
        parts = self._parts_of(stack, 0.0, self._restored(scores / size))
        df = self._df(lambda way: self._noise(way, [stack * root]), parts, one)
        return parts * (size / np.sqrt(len(root))), float(df[0])

    def root(self, parts: Floats) -> Floats:
        """A matrix whose Gram matrix is the covariance, for each block of parts.

        Two ways add their covariances, less that of their cells, which both have counted (Cameron,
        Gelbach and Miller, 2011). The true one is at least half of that sum, so where chance takes
        the difference far lower, it is raised. That keeps it positive definite.
        """
        if len(self.ways) == 1:
            return parts
        both, cells = np.split(parts, [self.ways[0].count + self.ways[1].count], axis=-1)
        lengths = np.linalg.norm(both, axis=-1, keepdims=True) + _TINY
        axes, sizes, _ = np.linalg.svd(both / lengths, full_matrices=False)
        inverse = 1 / np.where(sizes > 1e-7 * sizes[..., :1], sizes, np.inf)
        cells = inverse[..., None] * (axes.swapaxes(-1, -2) @ (cells / lengths))
        counted, turns = np.linalg.eigh(cells @ cells.swapaxes(-1, -2))
        turns *= np.sqrt(np.maximum(1 - counted, _LEAST_SHARE))[..., None, :]
        root: Floats = lengths * (axes * sizes[..., None, :]) @ turns
        return root

    def covariance(self, columns: Floats, centre: Floats) -> Floats:
        """That of many columns on the rows, less their ``centre`` and without the weights' roots.

        It never holds all their parts for single rows, and is for a fit whose rows move no others.
        """
        root, width = self.fit.root, len(centre)
        if isinstance(self.units, Clusters):
            stacks = (
                (columns.T[j] - centre[j, None]) * root for j in runs(width, self.fit.space.batch)
            )
            return symmetric(gram(self.root(np.vstack([*map(self.parts_on_rows, stacks)])).T))
        return symmetric(centred_gram(columns, centre, self._scale * self.scores[0] * root**2))

    def df(self, stack: Floats, parts: Floats) -> Floats:
        """The degrees of freedom of each block's covariance. Its directions are orthonormal, or 0.

        With two ways they are the fewer of the two.
        """
        count = np.count_nonzero(stack.any(axis=2), axis=1)
        return self._df(lambda way: self.noise(way, stack), parts, count)

    def of_each(self, stack: Floats) -> tuple[Floats, Floats]:
        """The parts of any directions, and each one's degrees of freedom: NaN if it is too thin."""
        lengths = np.linalg.norm(stack, axis=2, keepdims=True) + _TINY
        alone = (stack / lengths).reshape(-1, 1, stack.shape[2])
        parts = self.parts(alone)
        df = self.df(alone, parts)
        df[self.thin(alone)[:, 0]] = np.nan
        return parts.reshape(*stack.shape[:2], -1) * lengths, df.reshape(stack.shape[:2])

    def noise(self, way: int, stack: Floats) -> Floats:
        """That of each block's covariance in one way."""
        return self._noise(way, self._lifted(stack))

    def thin(self, stack: Floats) -> Mask:
        """Which directions rest on a few units."""
        thin = np.zeros(stack.shape[:2], dtype=bool)
        for part in runs(stack.shape[1], self.fit.space.batch):
            lifted = self.fit.space.lift(stack[:, part]) * self.fit.root
            for units in self.ways[:2]:
                found = units.thin(lifted.reshape(-1, 1, lifted.shape[2]))
                thin[:, part] |= found.reshape(lifted.shape[:2])
        return thin

    def _noise(self, way: int, stacks: Iterable[Floats]) -> Floats:
        return self.ways[way].noise(stacks, self._correlations[way], self._leverages[way])

    def _df(self, noise: Callable[[int], Floats], parts: Floats, count: Indices) -> Floats:
        found = [
            units.df(noise(way) + units.modelling_noise(parts, count), count)
            for way, units in enumerate(self.ways[:2])
        ]
        df: Floats = np.min(found, axis=0)
        return df

    def _restored(self, scores: Floats) -> list[Floats]:
        root = self.fit.root
        return [units.restored(scores, hat, root) / root for units, hat in self._hats]

    def _parts_of(self, directions: Floats, others: Floats | float, scores: list[Floats]) -> Floats:
        directions = directions * self.fit.root
        parts = [
            units.parts(directions, own, others)
            for units, own in zip(self.ways, scores, strict=True)
        ]
        return np.asarray(self._scale * np.concatenate(parts, axis=-1))

    def _lifted(self, stack: Floats) -> Iterator[Floats]:
        for part in runs(stack.shape[1], self.fit.space.batch):
            yield self.fit.space.lift(stack[:, part]) * self.fit.root
