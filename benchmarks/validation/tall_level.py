"""The level of the simulated alpha on tall data, whose draws are shifts of one shuffle.

    python -m benchmarks.validation.tall_level [--rows 100000] [--seeds 100] [--draws 10000]

Each seed's alpha is judged by the share of independent shuffles whose pull passes it.
"""

import argparse

import numpy as np

from rankgl import simulate_alpha


def designs(n: int) -> dict[str, np.ndarray]:
    """Standardized columns that could make shifted draws alike, or far from normal."""
    rng, time = np.random.default_rng(0), np.linspace(0, 1, n)[:, None]
    columns = {
        "normal": rng.normal(size=(n, 20)),
        "one trend": time,
        "trends and seasons": np.c_[time ** np.arange(1, 6), np.sin(time * np.geomspace(6, n, 15))],
        "random walks": rng.normal(size=(n, 20)).cumsum(axis=0),
        "Cauchy": rng.standard_cauchy((n, 20)),
        "log-normal": rng.lognormal(0, 3, (n, 20)),
        "dummies on three rows": (np.arange(n)[:, None] // 3 == np.arange(20)) * 1.0,
    }
    return {name: (X - X.mean(axis=0)) / X.std(axis=0) for name, X in columns.items()}


def null_pulls(matrices: list[np.ndarray], draws: int) -> np.ndarray:
    """For each matrix, the largest gradient under each of some independent shuffles."""
    rng, n = np.random.default_rng(1), len(matrices[0])
    scores, pulls = (2 * n - 4 * np.arange(1, n + 1) + 2) / (n * (n - 1)), []
    for _ in range(draws // 50):
        shuffled = rng.permuted(np.tile(scores, (50, 1)), axis=1)
        pulls.append([np.abs(shuffled @ X).max(axis=1) for X in matrices])
    return np.hstack(pulls)


def levels(X: np.ndarray, pulls: np.ndarray, seeds: int) -> np.ndarray:
    """Each seed's real level, at a nominal 0.1."""
    alphas = [simulate_alpha(X, alpha_safety=1, random_state=seed) for seed in range(seeds)]
    return np.array([np.mean(pulls > alpha) for alpha in alphas])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("rows", 100_000), ("seeds", 100), ("draws", 10_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    named = designs(arguments.rows)
    print("500 independent draws would have a mean of 0.102 and a deviation of 0.013.")
    for name, pulls in zip(named, null_pulls([*named.values()], arguments.draws), strict=True):
        found = levels(named[name], pulls, arguments.seeds)
        print(f"{name:24} mean {found.mean():.3f}, deviation {found.std():.3f}", flush=True)


if __name__ == "__main__":
    main()
