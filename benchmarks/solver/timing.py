"""Timing a call here, or in another Python. The other one runs ``serve``."""

import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

from sklearn.exceptions import ConvergenceWarning

from . import calls

# Turns are taken until the first side has had so many seconds, or so many turns.
_BUDGET, _MOST_TURNS = 0.15, 5
# Idle BLAS threads spin for about so long, and would slow the other process.
_REST = 0.12

prepared = lru_cache(1)(calls.prepared)


def seconds(call: str, limit: float = 0) -> float:
    """One run, which is cut off at any ``limit``. A fit that is not certified is an error."""
    run = prepared(call)

    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", ConvergenceWarning)
        signal.setitimer(signal.ITIMER_REAL, limit)
        start = time.perf_counter()
        try:
            run()
        except TimeoutError:
            pass
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    return time.perf_counter() - start


def best_of(sides: Sequence[Callable[[], float]], least: int = 1) -> list[float]:
    """The least seconds of each side, as they take turns."""
    turns: list[list[float]] = []
    while len(turns) < least or (len(turns) < _MOST_TURNS and sum(t[0] for t in turns) < _BUDGET):
        turns.append([side() for side in sides])
    return [min(own) for own in zip(*turns, strict=True)]


class Other:
    """Another Python, with its own rankgl."""

    def __init__(self, python: str) -> None:
        # The checkout goes last on the path, so that its rankgl is not the one imported.
        code = f"import sys; sys.path.append({str(Path(__file__).parents[2])!r}); "
        code += f"import {__name__} as timing; timing.serve()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._process = subprocess.Popen([python, "-I", "-c", code], text=True, **pipes)

    def seconds(self, call: str) -> float:
        """One run there."""
        time.sleep(_REST)
        print(call, file=self._process.stdin, flush=True)
        found = float(self._process.stdout.readline())
        time.sleep(_REST)
        return found


def serve() -> None:
    """Time each call that is named on the standard input."""
    for line in sys.stdin:
        print(seconds(line.strip()), flush=True)
