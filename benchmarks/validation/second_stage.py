"""The second stages on the paper's 24 cells, on two hard designs, and on pure noise.

python -m benchmarks.validation.second_stage [--draws 5] [method ...]
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy.signal import lfilter

from rankgl import RankRegressor, datasets, metrics
from rankgl._support.types import Floats

Draw = Callable[..., datasets.Dataset]
# A design of one cell gets this many times the draws.
MORE_DRAWS = 10


def outliers(random_state: int, size: float = 1) -> datasets.Dataset:
    """100 x 1,000, neighbours correlated 0.5, five true columns, and ten responses far out."""
    rng = np.random.default_rng(random_state)
    X = lfilter([0.75**0.5], [1, -0.5], rng.normal(size=(100, 1020)))[:, 20:]
    coef = np.zeros(1000)
    coef[[0, 1, 3, 6, 10]] = size * np.array([1.5, 0.5, 1, 1.5, 1])
    y = X @ coef + rng.normal(0, 0.5, 100) + 20 * (np.arange(100) < 10)
    return datasets.Dataset(X, y, coef, np.arange(1000))


def weak(random_state: int) -> datasets.Dataset:
    """Design C2 under Cauchy noise, with signal S2 times 0.04."""
    X, y, coef, groups = datasets.make_regression(
        covariance="C2", signal="S2", noise="E6", random_state=random_state
    )
    return datasets.Dataset(X, y - 0.96 * X @ coef, 0.04 * coef, groups)


def paper(covariance: str) -> list[Draw]:
    """The twelve cells of a design."""
    return [
        partial(datasets.make_regression, covariance=covariance, signal=signal, noise=f"E{noise}")
        for signal, noise in product(["S1", "S2"], range(1, 7))
    ]


DESIGNS = {
    "C1": paper("C1"),
    "C2": paper("C2"),
    "Weak": [weak],
    "Outliers": [outliers],
    "Noise": [partial(outliers, size=0)],
}


def measure(data: datasets.Dataset, refine: str | None) -> list[float]:
    """Whether the groups are exactly the true ones, the model and l2 errors, and the time."""
    start = time.perf_counter()
    model = RankRegressor(groups=data.groups, refine=refine).fit(data.X, data.y)
    seconds = time.perf_counter() - start
    exact = np.array_equal(model.active_groups_, np.unique(data.groups[data.coef != 0]))
    error = metrics.model_error(data.coef, model.coef_, data.X)
    return [exact, error, metrics.l2_error(data.coef, model.coef_), seconds]


def span(medians: Floats, firsts: Floats) -> str:
    """The range over the cells of one figure over the first stage's."""
    if not firsts.all():
        return ""
    low, high = (f"{each:.2f}" for each in np.quantile(medians / firsts, [0, 1]))
    return low if low == high else f"{low} to {high}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["grow", "select", "scad", "mcp"])
    parser.add_argument("--draws", type=int, default=5)
    arguments = parser.parse_args()
    methods = [None, *arguments.methods]
    print("| design | `refine` | exactly the true groups | model error | l2 error | time |")
    print("|---" * 6 + "|")
    for name, cells in DESIGNS.items():
        draws = arguments.draws * (MORE_DRAWS if len(cells) == 1 else 1)
        found = np.empty((len(cells), draws, len(methods), 4))
        for (k, cell), draw in product(enumerate(cells), range(draws)):
            data = cell(random_state=10_000 * (k + 1) + draw)
            found[k, draw] = [measure(data, refine) for refine in methods]
        medians, exact = np.median(found, axis=1), found[..., 0].sum(axis=(0, 1))
        for m, method in enumerate(methods):
            ratios = " | ".join(span(medians[:, m, j], medians[:, 0, j]) for j in (1, 2, 3))
            count = f"{exact[m]:.0f} of {len(cells) * draws}"
            head = f' | `"{method}"`' if method else f"{name} | `None`"
            print(f"| {head} | {count} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
