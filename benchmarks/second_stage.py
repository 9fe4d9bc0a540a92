"""The second stage on the paper's 24 cells: exact recovery, model error and time.

python -m benchmarks.second_stage [--draws 20] [method ...]
"""

import argparse
import time
from itertools import product

import numpy as np

from rankgl import RankRegressor, datasets, metrics

CELLS = list(product(["C1", "C2"], ["S1", "S2"], ["E1", "E2", "E3", "E4", "E5", "E6"]))


def measure(data: datasets.Dataset, refine: str | None) -> list[float]:
    """Whether the groups are exactly the true ones, the model and l2 errors, and the time."""
    start = time.perf_counter()
    model = RankRegressor(groups=data.groups, refine=refine).fit(data.X, data.y)
    seconds = time.perf_counter() - start
    exact = np.array_equal(model.active_groups_, np.unique(data.groups[data.coef != 0]))
    error = metrics.model_error(data.coef, model.coef_, data.X)
    return [exact, error, metrics.l2_error(data.coef, model.coef_), seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["select", "scad", "mcp"])
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    print("Medians over those of the first stage, and the draws with exactly the true groups.")
    print("| cell | refine | exact | model error | l2 error | time |\n" + "|---" * 6 + "|")
    for covariance, signal, noise in CELLS:
        rows = []
        for seed in range(arguments.draws):
            data = datasets.make_regression(
                covariance=covariance, signal=signal, noise=noise, random_state=seed
            )
            rows.append([measure(data, refine) for refine in (None, *arguments.methods)])
        medians, exact = np.median(rows, axis=0)[:, 1:], np.sum(rows, axis=0)[:, 0]
        for k, method in enumerate(arguments.methods, start=1):
            ratios = " | ".join(f"{ratio:.3f}" for ratio in medians[k] / medians[0])
            print(f"| {covariance} {signal} {noise} | {method} | {exact[k]:.0f} | {ratios} |")


if __name__ == "__main__":
    main()
