"""Timing a call under a limit."""

import signal
import time
from collections.abc import Callable
from typing import NoReturn, TypeVar

T = TypeVar("T")


def timed(call: Callable[[], T], limit: float = 0, repeats: int = 3) -> tuple[T, float]:
    """What the call returns, and its least time. It is repeated only within the first second.

    TimeoutError is raised after ``limit`` seconds, unless that is 0. Compiled code cannot be
    interrupted, so a solver that stays in it must be given the limit too.
    """
    times: list[float] = []
    handler = signal.signal(signal.SIGALRM, _time_out)
    try:
        while len(times) < repeats and sum(times) < 1:
            signal.setitimer(signal.ITIMER_REAL, limit)
            start = time.perf_counter()
            answer = call()
            times.append(time.perf_counter() - start)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    return answer, min(times)


def _time_out(*_: object) -> NoReturn:
    raise TimeoutError
