"""What a fit selects when the rows come in clusters, with and without being told of them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from rankgl import RankAdditiveRegressor, RankRegressor
from rankgl._support.types import Floats, Indices

from .designs import NOISES, Generator

TRUE = 3
FITS: dict[str, Callable[[], Any]] = {
    "first stage": RankRegressor,
    "select": lambda: RankRegressor(refine="select"),
    "additive": RankAdditiveRegressor,
    "additive, select": lambda: RankAdditiveRegressor(refine="select"),
}


@dataclass(frozen=True)
class Clustered:
    """Each column and the noise owe a ``shared`` part of their variance to the cluster."""

    count: int
    size: int
    columns: int = 200
    shared: tuple[float, ...] = (0.5,)  # the columns take these in turn; the noise takes a half
    noise: str = "t(3)"
    uneven: bool = False  # the sizes are geometric, with that mean
    memory: float = 0.0  # if not 0, a cluster is a series with this autocorrelation instead
    slope: float = 0.7
    width: int = 1  # of the groups

    def draw(self, signal_size: float, rng: Generator) -> tuple[Floats, Floats, Indices]:
        """X, y and the clusters. The first column of each of the first groups is true."""
        sizes = rng.geometric(1 / self.size, self.count) if self.uneven else self.size
        clusters = np.repeat(np.arange(self.count), sizes)

        def column(shocks: Callable[[Generator, int], Floats], share: float) -> Floats:
            own = shocks(rng, len(clusters))
            if self.memory:
                scale = np.sqrt(1 - self.memory**2)
                return signal.lfilter(
                    [scale], [1, -self.memory], own.reshape(self.count, -1)
                ).ravel()
            return np.sqrt(share) * shocks(rng, self.count)[clusters] + np.sqrt(1 - share) * own

        shares = np.resize(self.shared, self.columns)
        X = np.column_stack([column(NOISES["normal"], share) for share in shares])
        effects = X[:, : TRUE * self.width : self.width].sum(axis=1)
        return X, signal_size * self.slope * effects + column(NOISES[self.noise], 0.5), clusters


CLUSTERED = {
    "30 x 10": Clustered(30, 10),
    "40 x 8, normal": Clustered(40, 8, noise="normal", slope=0.5),
    "100 x 3, Cauchy": Clustered(100, 3, noise="Cauchy", slope=1),
    "40 of uneven sizes": Clustered(40, 8, uneven=True),
    "40 x 8, some columns constant in a cluster": Clustered(40, 8, shared=(0, 0.5, 1)),
    "30 series of 20": Clustered(30, 20, memory=0.8),
    "40 x 8, groups of 4": Clustered(40, 8, width=4),
    "40 x 8, 10 columns": Clustered(40, 8, 10, (0, 0.5, 1)),
    "15 x 10": Clustered(15, 10),
    "300 independent rows": Clustered(300, 1, slope=0.35),
}


class Selected(NamedTuple):
    """Means over the draws. The last two are with signal."""

    empty_on_noise: float
    true_found: float
    false_found: float


def selection_rates(name: str, fit: str, told: bool, seed: int, draws: int) -> Selected:
    """The additive model gets 30 columns at most.

    A fit ignores clusters of one row each, so there the first two rows are made one cluster.
    """
    design, rng = CLUSTERED[name], np.random.default_rng([seed, *name.encode()])
    found = np.empty((draws, 3))
    for own in found:
        noise, effects = (_chosen(design, fit, told, size, rng) for size in (0, 1))
        own[:] = not noise, len(effects & {*range(TRUE)}) / TRUE, len(effects - {*range(TRUE)})
    return Selected(*found.mean(axis=0))


def _chosen(design: Clustered, fit: str, told: bool, size: float, rng: Generator) -> set[Any]:
    X, y, clusters = design.draw(size, rng)
    clusters[1], model = clusters[0], FITS[fit]()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if isinstance(model, RankRegressor):
            model.set_params(groups=design.width).fit(X, y, clusters=clusters if told else None)
            return set(model.active_groups_.tolist())
        model.fit(X[:, :30], y, clusters=clusters if told else None)
    return {term if isinstance(term, tuple) else term // design.width for term in model.terms_}
