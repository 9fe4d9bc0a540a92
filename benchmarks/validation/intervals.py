"""How often 95% intervals cover, and how often a 5% drop test rejects a true hypothesis.

python -m benchmarks.validation.intervals [--draws 2000]
"""

import argparse

import numpy as np
from scipy import stats

from rankgl import RankRegressor

TRUTH = np.array([5, 1, -1, 0, 0])  # the intercept, and four slopes
NOISES = {"Normal": stats.norm, "t(3)": stats.t(3), "Cauchy": stats.cauchy}


def rates(noise: stats.rv_continuous, n: int, draws: int) -> np.ndarray:
    """The coverage of each of ``TRUTH``, and then the rejections of the last two slopes."""
    rng = np.random.default_rng(0)
    X, outcomes = rng.standard_normal((n, 4)) + 0.3, []
    for _ in range(draws):
        y = TRUTH[0] + X @ TRUTH[1:] + noise.rvs(size=n, random_state=rng)
        full, reduced = (RankRegressor(alpha=0).fit(part, y) for part in (X, X[:, :2]))
        inference = full.summary(reduced).inference
        low, high = inference.intervals().T
        outcomes.append([*((low < TRUTH) & (high > TRUTH)), inference.drop_test.p_value < 0.05])
    return np.mean(outcomes, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2000)
    draws = parser.parse_args().draws
    print("| noise | slopes covered | intercept covered | drop test rejects |\n" + "|---" * 4 + "|")
    for name, noise in NOISES.items():
        intercept, *slopes, rejected = rates(noise, 100, draws)
        print(f"| {name} | {np.mean(slopes):.1%} | {intercept:.1%} | {rejected:.1%} |")


if __name__ == "__main__":
    main()
