"""The error rates, coverage and power of group_tests and of clusters, as tables in Markdown.

python -m benchmarks.significance [PART ...] [--draws 200] [--seed 10000] [--only riboflavin]

The parts are time, real, peers, dependence, bands, panels, selection and designs. ``--only`` picks
among the last.
The designs on real columns need the folder that RANKGL_DATA names, and are skipped without it.
"""

import argparse
import os
import time
import warnings
from collections.abc import Iterator
from functools import partial

from joblib import Parallel, delayed

from rankgl import datasets, group_tests

from .designs import DESIGNS, FAILURES, NOISES, Design, read
from .grouped import (
    print_bands,
    print_dependence,
    print_panels,
    print_peers,
    print_real,
    print_selection,
    print_table,
)
from .real import time_beside_pyfixest
from .study import draw_on_one_table, rates

TABLES = 5
HEADS = [
    "design",
    "noise",
    "false discovery",
    "zeros covered",
    "true slopes covered",
    "power",
    "least squares: power",
    "least squares: false discovery",
    "untested",
]


def rate_rows(designs: dict[str, Design], draws: int, seed: int) -> Iterator[list[str]]:
    """A row for each design and noise."""
    for name in designs:
        jobs = (delayed(draw_on_one_table)(name, seed + k, draws // TABLES) for k in range(TABLES))
        tables = Parallel(n_jobs=-1)(jobs)
        for k, noise in enumerate(NOISES):
            found = rates([draw for table in tables for draw in table[noise]])
            yield [
                "" if k else name,
                noise,
                *(f"{rate:.{1 + (0 < rate < 0.005)}%}" for rate in found),
            ]


def print_times() -> None:
    """The least of three calls."""
    print(time_beside_pyfixest())
    data = datasets.make_regression(500, 8000, covariance="C2", random_state=0)
    cases = {"500 x 8,000 in groups of 20": (data.X, data.y, 20)}
    if "RANKGL_DATA" in os.environ:
        cases["Riboflavin"] = read("riboflavin")[:, :-1], read("riboflavin")[:, -1], None
    warnings.simplefilter("ignore", UserWarning)  # of near copies
    for name, (X, y, groups) in cases.items():
        times = []
        for _ in range(3):
            start = time.perf_counter()
            group_tests(X, y, groups=groups)
            times.append(time.perf_counter() - start)
        print(f"{name}: {min(times):.1f} s")


def print_designs(draws: int, seed: int, only: str) -> None:
    """Those that meet the assumptions, and then those that do not."""
    for designs in DESIGNS, FAILURES:
        wanted = {
            name: design
            for name, design in designs.items()
            if only.lower() in name.lower() and ("RANKGL_DATA" in os.environ or not design.real)
        }
        if wanted:
            print_table(HEADS, rate_rows(wanted, draws, seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="by default, all")
    parser.add_argument("--draws", type=int, default=200, help=f"a multiple of {TABLES}")
    parser.add_argument("--seed", type=int, default=10_000)
    parser.add_argument("--only", default="", help="a part of the designs' names")
    arguments = parser.parse_args()
    if arguments.draws <= 0 or arguments.draws % TABLES:
        parser.error(f"--draws must be a positive multiple of {TABLES}")
    parts = {
        "time": lambda *_: print_times(),
        "real": print_real,
        "peers": print_peers,
        "dependence": print_dependence,
        "bands": print_bands,
        "panels": print_panels,
        "selection": print_selection,
        "designs": partial(print_designs, only=arguments.only),
    }
    if set(arguments.parts) - set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    for part in arguments.parts or (["designs"] if arguments.only else parts):
        parts[part](arguments.draws, arguments.seed)


if __name__ == "__main__":
    main()
