"""What ``leverage="resist"`` gains on contaminated X, and what it costs on clean X.

python -m benchmarks.validation.leverage [--draws 100] [--seed 10000] [--only groups]

The error is the root mean square on new clean rows, noise included. Each draw is fitted clean and
without the option, which gives the error that the others are divided by.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from rankgl import RankRegressor
from rankgl._support.types import Floats

from ..significance.designs import Maker, autoregressive, equicorrelated

Generator = np.random.Generator
Spoiler = Callable[[Floats, Floats, Generator], None]
NEW_ROWS = 200


class Design(NamedTuple):
    """The first columns have these ``slopes``. A dear design gets a ``share`` of the draws."""

    make: Maker
    slopes: list[float]
    noise: float
    groups: int | None = None
    share: float = 1


def moved(share: float, by: float, width: int | None, response: float | None) -> Spoiler:
    """The first rows are moved in the first columns, and perhaps given one response."""

    def spoil(X: Floats, y: Floats, rng: Generator) -> None:
        rows = round(share * len(y))
        X[:rows, :width] += by
        if response is not None:
            y[:rows] = response + rng.normal(0, 0.5, rows)

    return spoil


def wild_cells(share: float) -> Spoiler:
    """Cells anywhere are set to 20."""
    return lambda X, y, rng: np.putmask(X, rng.random(X.shape) < share, 20)


FIVE = [3, 1.5, 0, 0, 2, 0, 0, -2, 0, 0, 1]
DESIGNS = {
    "100 x 1,000": Design(autoregressive(100 + NEW_ROWS, 1000, 0.5), FIVE, 0.5),
    "500 x 8,000 in groups, 40 true columns": Design(
        autoregressive(500 + NEW_ROWS, 8000, 0.5), [1] * 20 + [-0.5] * 20, 1, 20, 0.3
    ),
    "The paper's C1 in groups, 80 true columns": Design(
        equicorrelated(500 + NEW_ROWS, 8000, 0.3), [3**0.5] * 80, 1, 20, 0.1
    ),
}
LOG_NORMAL = "None, with log-normal columns"
SPOILERS: dict[str, Spoiler] = {
    "None": moved(0, 0, None, None),
    LOG_NORMAL: moved(0, 0, None, None),
    "10% of rows moved by 10, y = -20": moved(0.1, 10, None, -20),
    "20% of rows moved by 10, y = -20": moved(0.2, 10, None, -20),
    "2% of cells set to 20": wild_cells(0.02),
    "10% of rows moved by 4 in 11 columns, y = -10": moved(0.1, 4, 11, -10),
    "20% of rows moved by 4 in 11 columns, y = -10": moved(0.2, 4, 11, -10),
    "20% of rows moved by 4 in 2 columns, y as it was": moved(0.2, 4, 2, None),
    "20% of rows moved by 2 in 11 columns, y = -10": moved(0.2, 2, 11, -10),
    "35% of rows moved by 4 in 11 columns, y = -10": moved(0.35, 4, 11, -10),
    "10% of cells set to 20": wild_cells(0.1),
}


def one_draw(name: str, kind: str, seed: int, refine: str | None) -> list[float]:
    """The errors clean, spoiled and resisting; the share weighed down; the last two fits' times."""
    design, rng = DESIGNS[name], np.random.default_rng(seed)
    X = np.exp(design.make(rng)) if kind == LOG_NORMAL else design.make(rng)
    y = X[:, : len(design.slopes)] @ design.slopes + rng.normal(0, design.noise, len(X))
    clean, (new_X, new_y) = (X[NEW_ROWS:], y[NEW_ROWS:]), (X[:NEW_ROWS], y[:NEW_ROWS])
    spoiled = clean[0].copy(), clean[1].copy()
    SPOILERS[kind](*spoiled, rng)
    errors, times = [], []
    warnings.simplefilter("ignore", UserWarning)  # of those very rows
    for data, leverage in (clean, None), (spoiled, None), (spoiled, "resist"):
        model = RankRegressor(groups=design.groups, refine=refine, leverage=leverage)
        with threadpool_limits(1):
            start = time.perf_counter()
            model.fit(*data)
            times.append(time.perf_counter() - start)
        errors.append(np.sqrt(np.mean((model.predict(new_X) - new_y) ** 2)))
    return [*errors, np.mean(model.row_weights_ < 1), *times]


def row(name: str, kind: str, seeds: range, refine: str | None) -> list[str]:
    """The cells of the table."""
    found = Parallel(n_jobs=-1)(delayed(one_draw)(name, kind, seed, refine) for seed in seeds)
    clean, plain, resisting, down, *times = np.transpose(found)
    return [
        kind,
        f"{np.median(plain) / np.median(clean):.2f}",
        f"{np.median(resisting) / np.median(clean):.2f}",
        f"{np.sum(resisting <= 1.15 * clean)} of {len(clean)}",
        f"{down.mean():.1%}",
        f"{np.median(times[2] / times[1]):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--seed", type=int, default=10_000)
    parser.add_argument("--only", default="", help="a part of the designs' names")
    parser.add_argument("--refine", default="select")
    arguments = parser.parse_args()
    heads = [
        "contamination",
        "error without",
        "error with",
        "draws within 15%",
        "rows down",
        "time",
    ]
    for name in (name for name in DESIGNS if arguments.only in name):
        print(f"\n{name}\n\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
        count = max(1, round(arguments.draws * DESIGNS[name].share))
        seeds = range(arguments.seed, arguments.seed + count)
        for kind in SPOILERS:
            print("| " + " | ".join(row(name, kind, seeds, arguments.refine)) + " |", flush=True)


if __name__ == "__main__":
    main()
