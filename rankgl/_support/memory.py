"""Refusing, before it is allocated, a dense matrix that the machine cannot hold."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> float:
    """The bytes of physical memory, or of the container's limit. Infinite where unknown."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(rows: int, columns: int, what: str) -> None:
    """Raise unless there is room for the matrix, two working copies and three square factors."""
    needed = 8 * 3 * (rows * columns + min(rows, columns) ** 2)
    if needed > memory_limit():
        raise MemoryError(
            f"Holding {what} ({rows:,} rows by {columns:,} columns, dense) needs about "
            f"{needed / 1e9:,.1f} GB, and this machine has {memory_limit() / 1e9:,.1f} GB. "
            "Use a larger alpha, smaller or fewer unpenalized groups, or fewer rows."
        )
