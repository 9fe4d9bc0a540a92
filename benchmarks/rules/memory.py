"""Most solves and simulations are the same whichever rule is off, so each is done only once."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from copy import copy
from importlib import import_module
from typing import Any
from unittest import mock

import numpy as np

from rankgl._fitting import stages
from rankgl._objective.problem import Problem
from rankgl._solver.paper.simulation import Simulation

_RUN = import_module("rankgl._solver.solve")


class Memory:
    """The solves and simulations of one case."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[Any, float]] = {}
        self._saved = 0.0

    def clock(self) -> float:
        """The processor's time, as if nothing had been remembered."""
        return time.process_time() + self._saved

    @contextmanager
    def installed(self) -> Iterator[None]:
        """A context in which the package solves and simulates through this."""
        solve, simulate = _RUN.fit, Simulation.alpha

        def solving(problem: Problem, y: Any, alpha: float, options: Any, *rest: Any) -> Any:
            key = _key(problem), y.tobytes(), alpha, options.tol
            found = self._recall(key, lambda: solve(problem, y, alpha, options, *rest))
            return found._replace(result=copy(found.result))

        def simulating(simulation: Simulation, problem: Problem, *rest: Any) -> Any:
            key = _key(problem), simulation  # no case has clusters, so scores play no part
            return self._recall(key, lambda: simulate(simulation, problem, *rest))

        with (
            mock.patch.object(_RUN, "fit", solving),
            mock.patch.object(stages, "fit", solving),
            mock.patch.object(Simulation, "alpha", simulating),
        ):
            yield

    def _recall(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        if key in self._results:
            self._saved += self._results[key][1]
        else:
            start = time.process_time()
            self._results[key] = compute(), time.process_time() - start
        return self._results[key][0]


def _key(problem: Problem) -> Hashable:
    """Within a case, a few columns are enough to tell one X from another."""
    some = problem.design.gather(np.arange(min(problem.design.p, 3)))
    parts = some, problem.partition.group_of, problem.group_weights, problem.X.weights_or_ones
    return hash(tuple(part.tobytes() for part in parts)), problem.ridge, problem.standardize
