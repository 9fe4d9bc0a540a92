"""Take many random hard problems through every route of the package.

    python -m benchmarks.checks.stress [--count 2000] [--first 0] [--of tall-fits] [--jobs 2]

It fails if a call crashes, hangs or claims a gap that it does not have, or if more than one in a
thousand falls short of the tolerance. A seed that it prints is rerun by ``--first SEED --count 1``.
"""

import argparse
import faulthandler
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple
from unittest import mock

from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from benchmarks.checks import verdicts
from benchmarks.checks.hard_problems import HardProblem, draw
from benchmarks.reproduce.clock import timed
from rankgl._solver.dispatch import Dispatcher

SECONDS_TO_HANG = 120


class Route(NamedTuple):
    """It gets so many of every 200 problems, in the shape that ``draw`` makes of the rest."""

    judge: Callable[[HardProblem], list[str]]
    share: int
    scale: int = 1
    tall: bool = False
    wide: bool = False


def with_sqp(problem: HardProblem) -> list[str]:
    """Those on a path that takes SQP wherever it is supported, though it is too small to pay."""
    with mock.patch.object(Dispatcher, "_sqp_pays", return_value=True):
        return verdicts.path_verdicts(problem)


ROUTES = {
    "fits": Route(verdicts.fit_verdicts, 80),
    "large-fits": Route(verdicts.fit_verdicts, 4, scale=12),
    "tall-fits": Route(verdicts.fit_verdicts, 10, tall=True),
    "paths": Route(verdicts.path_verdicts, 20),
    "wide-paths": Route(verdicts.path_verdicts, 2, wide=True),
    "sqp-paths": Route(with_sqp, 3, wide=True),
    "tall-paths": Route(verdicts.path_verdicts, 1, tall=True),
    "searches": Route(verdicts.search_verdicts, 6),
    "wide-searches": Route(verdicts.search_verdicts, 1, wide=True),
    "tests": Route(verdicts.significance_verdicts, 28),
    "tall-tests": Route(verdicts.significance_verdicts, 4, tall=True),
    "controls": Route(verdicts.control_verdicts, 14, scale=3),
    "clusters": Route(verdicts.cluster_verdicts, 6, scale=3),
    "additive": Route(verdicts.additive_verdicts, 10, scale=5),
    "tables": Route(verdicts.table_verdicts, 10, scale=8),
    "tall-tables": Route(verdicts.table_verdicts, 1, tall=True),
}
_TURNS = [name for name, route in ROUTES.items() for _ in range(route.share)]


def run(seed: int, name: str) -> list[str]:
    """The verdicts on one problem. A time-out or an unexpected warning counts as a crash."""
    route = ROUTES[name]
    problem = draw(seed, route.scale, route.tall, route.wide)
    faulthandler.dump_traceback_later(2 * SECONDS_TO_HANG, exit=True)  # for a hang in compiled code
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", ".*(through every row|far beyond|minority|empty in all)")
        try:
            found, _ = timed(lambda: route.judge(problem), SECONDS_TO_HANG, repeats=1)
        except Exception as error:
            found = ["crashed", repr(error)]
    faulthandler.cancel_dump_traceback_later()
    if found[0] != "certified":
        print(
            f"{name} {seed} {problem.dense.shape}: {found}; {', '.join(problem.kinds)}", flush=True
        )
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--of", choices=ROUTES, help="one route for all the problems")
    parser.add_argument("--jobs", type=int, help="processes; by default one for each core")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    names = [arguments.of or _TURNS[seed % len(_TURNS)] for seed in seeds]
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for name, found in zip(names, pool.map(run, seeds, names, chunksize=5), strict=True):
            tallies[name].update(found)
    for name, tally in tallies.items():
        counts = "; ".join(f"{count} {verdict}" for verdict, count in tally.most_common())
        print(f"{name}, {names.count(name)} problems: {counts}")
    total = sum(tallies.values(), Counter[str]())
    return int(
        total["crashed"] + total["false claim"] > 0 or total["fell short"] > len(seeds) / 1000
    )


if __name__ == "__main__":
    sys.exit(main())
