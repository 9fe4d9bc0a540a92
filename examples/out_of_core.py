"""Genotypes on disk, fitted as a memory map and as a Dask array."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np

from rankgl import RankRegressor

rng = np.random.default_rng(0)
genotypes = rng.integers(3, size=(500, 50_000), dtype=np.int8)
genes = np.arange(50_000) // 10
y = genotypes[:, np.isin(genes, [12, 3456])].sum(axis=1) + rng.standard_t(2, 500)

with tempfile.TemporaryDirectory() as folder:
    np.save(Path(folder) / "genotypes.npy", np.asfortranarray(genotypes))
    mapped = np.load(Path(folder) / "genotypes.npy", mmap_mode="r")
    for name, X in {"memory map": mapped, "Dask": da.from_array(mapped, (-1, 5000))}.items():
        model = RankRegressor(groups=genes).fit(X, y)
        passes = model.result_.total_passes
        print(
            f"{name}: alpha {model.alpha_:.5f}, genes {model.active_groups_}, {passes:.1f} passes"
        )
    del mapped, X
