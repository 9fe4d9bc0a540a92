"""The memory guard: what it counts, and the limits that it finds."""

import numpy as np
import pytest
from memory import peak_bytes

from rankgl import solve
from rankgl._support import memory


@pytest.mark.parametrize(
    ("shape", "counted", "options"),
    [
        ((8000, 100), 8000, {"alpha": 0}),
        ((8000, 100), 8000, {"alpha": 1e-4}),
        ((8000, 100), 8000, {"alpha": 0, "linear_solver": "woodbury"}),
        ((3900, 100), 3900, {"alpha": 1e-4}),
        ((8000, 100), 400, {"alpha": 0}),
        ((300, 250), 300, {"alpha": 0}),
        ((900, 10), 900, {"alpha": 0.01, "admm_start": False, "linear_solver": "direct"}),
    ],
)
def test_a_solve_is_refused_below_its_peak_and_runs_at_twice_that(
    monkeypatch, rng, shape, counted, options
):
    X = rng.normal(size=shape)
    y, weights = X[:, 0] + rng.normal(size=len(X)), np.arange(len(X)) < counted

    def call():
        return solve(X, y, "l1", sample_weight=weights, **options)

    _, peak = peak_bytes(call)
    monkeypatch.setattr(memory, "memory_limit", lambda: 2 * peak)
    assert call().converged
    monkeypatch.setattr(memory, "memory_limit", lambda: 0.95 * peak)
    with pytest.raises(MemoryError, match="needs about"):
        call()


@pytest.mark.parametrize(
    ("entry", "mount", "name"),
    [("0::", "", "memory.max"), ("4:cpu,memory:", "memory", "memory.limit_in_bytes")],
)
def test_a_limit_on_a_group_above_this_one(tmp_path, entry, mount, name):
    groups = tmp_path / "sys/fs/cgroup" / mount
    files = {
        tmp_path / "proc/self/cgroup": f"3:pids:/other\n{entry}/slurm/job/step\n",
        groups / "slurm/job/step" / name: "max\n",
        groups / "slurm/job" / name: "4000\n",
        groups / "other" / name: "1\n",
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert list(memory._control_group_limits(tmp_path)) == [4000]
