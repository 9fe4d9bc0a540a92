"""Refusing, before it is allocated, dense work that the machine cannot hold."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

# At the peak of a solve: the columns, their unpenalized basis, ADMM's single-precision copy, and
# those of a Newton step or a repair of the bound.
_COPIES = 5
_SQUARE_FACTORS, _VECTORS = 4, 40
# Without a copy of X: the share of its rows that are held at a time, and the p x p matrices.
_ROWS_COPIED, _MOMENT_SQUARES = 0.12, 12
# What an additive model holds for a cell of X, and at most for a column's basis functions.
_CELL_BYTES, _TABLE_BYTES = 32, 35_000


@cache
def memory_limit() -> float:
    """The bytes of physical memory, or of a control group's limit. Infinite where unknown."""
    limits = [float("inf"), *_control_group_limits(Path("/"))]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limit for limit in limits if limit > 0)


def _control_group_limits(root: Path) -> Iterator[int]:
    """The limits on this process's group and on every group above it, as Slurm nests them."""
    entries = ["0::/", "0:memory:/"]  # a container's own, in either version
    with suppress(OSError):
        entries += (root / "proc/self/cgroup").read_text().splitlines()
    for entry in entries:
        controllers, _, group = entry.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(ValueError, OSError):
                yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())


def solve_bytes(rows: int, columns: int, idle_rows: int = 0) -> int:
    """The peak of a solve on dense columns. Rows of weight 0 are gathered, and then let go."""
    squares = _SQUARE_FACTORS * min(rows, columns) ** 2
    return 8 * ((_COPIES * rows + idle_rows) * columns + squares + _VECTORS * (rows + idle_rows))


def require_memory(rows: int, columns: int, what: str, idle_rows: int = 0) -> None:
    """Raise unless there is room to solve on these columns."""
    require_bytes(
        solve_bytes(rows, columns, idle_rows),
        f"Holding {what} ({rows + idle_rows:,} rows by {columns:,} columns, dense)",
        "Use a larger alpha, smaller or fewer unpenalized groups, or fewer rows.",
    )


def require_moments(rows: int, columns: int) -> None:
    """Raise unless there is room to solve on the moments of a tall X."""
    require_bytes(
        8 * (_VECTORS * rows + int(_ROWS_COPIED * rows * columns) + _MOMENT_SQUARES * columns**2),
        f"A fit of {rows:,} rows by {columns:,} columns",
        "Use fewer rows or columns.",
    )


def require_variables(rows: int, columns: int) -> None:
    """Raise unless there is room for an additive model's dense cells, places and tables."""
    require_bytes(
        (_CELL_BYTES * rows + min(_TABLE_BYTES, 140 * rows)) * columns,
        f"An additive model of {rows:,} rows by {columns:,} columns",
        "Use fewer rows or columns, or the linear RankRegressor, which keeps X as it is stored.",
    )


def require_bytes(needed: int, task: str, cure: str) -> None:
    """Raise unless the machine has so many bytes."""
    if needed > memory_limit():
        raise MemoryError(
            f"{task} needs about {needed / 1e9:,.1f} GB, and this machine has "
            f"{memory_limit() / 1e9:,.1f} GB. {cure}"
        )
