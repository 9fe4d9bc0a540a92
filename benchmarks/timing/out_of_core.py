"""Fit int8 genotypes from disk: as a memory map, in memory, and through a Dask cluster.

    python -m benchmarks.timing.out_of_core [--rows 2000] [--columns 2000000]

It needs a byte under TMPDIR for each genotype, and as much memory for one of the fits. It fails
unless every fit is certified, finds the planted groups, and allocates under 2 GB in this process.
"""

import argparse
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

from benchmarks.suite.memory import peak_bytes
from rankgl import RankRegressor

GROUP_SIZE, PLANTED, CHUNK_COLUMNS = 20, 8, 32_768


def write_genotypes(path: Path, n: int, p: int) -> tuple[np.ndarray, np.ndarray]:
    """Write independent variants by column. Returns y, with t(2) noise, and the planted groups."""
    rng = np.random.default_rng(0)
    X = np.lib.format.open_memmap(path, "w+", np.int8, (n, p), fortran_order=True)
    for first in range(0, p, CHUNK_COLUMNS):
        variants = X.T[first : first + CHUNK_COLUMNS]
        frequencies = rng.integers(25, 128, (len(variants), 1), dtype=np.uint8)  # 0.1 to 0.5
        for _ in range(2):
            variants += rng.integers(256, size=variants.shape, dtype=np.uint8) < frequencies
    X.flush()
    planted = np.sort(rng.choice(p // GROUP_SIZE, PLANTED, replace=False))
    columns = (GROUP_SIZE * planted[:, None] + np.arange(GROUP_SIZE)).ravel()
    return X[:, columns] @ rng.choice([-0.5, 0.5], len(columns)) + rng.standard_t(2, n), planted


def as_dask(path: Path) -> da.Array:
    """Each task maps the file for itself, so no genotype passes through the scheduler."""

    def read(block_info: Any) -> np.ndarray:
        first, stop = block_info[None]["array-location"][1]
        return np.load(path, mmap_mode="r")[:, first:stop]

    chunks = da.core.normalize_chunks((-1, CHUNK_COLUMNS), np.load(path, mmap_mode="r").shape)
    return da.map_blocks(read, chunks=chunks, meta=np.empty((0, 0), np.int8))


def report(name: str, X: Any, y: np.ndarray, planted: np.ndarray) -> bool:
    """Fit twice, for the time and for the memory, and print a row. Returns whether all was well."""
    model = RankRegressor(groups=GROUP_SIZE)
    start = time.perf_counter()
    model.fit(X, y)
    seconds, peak = time.perf_counter() - start, peak_bytes(lambda: model.fit(X, y)) / 1e9
    found, result = np.isin(planted, model.active_groups_).sum(), model.result_
    print(
        f"| {name} | {seconds:.1f} | {peak:.2f} | {result.total_passes:.2f} | {model.alpha_:.7f} | "
        f"{found} of {PLANTED} | {len(model.active_groups_) - found} | {result.gap:.0e} |",
        flush=True,
    )
    return result.converged and found == PLANTED and peak < 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--columns", type=int, default=2_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "genotypes.npy"
        rest = write_genotypes(path, arguments.rows, arguments.columns)
        print("| X | seconds | peak GB | passes | alpha | planted groups | others | gap |")
        print("|---" * 8 + "|")
        passed = report("Memory map", np.load(path, mmap_mode="r"), *rest)
        passed &= report("In memory", np.load(path), *rest)
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
        with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
            client.run(import_module, "rankgl")
            passed &= report("Dask, two workers", as_dask(path), *rest)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
