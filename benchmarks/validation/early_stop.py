"""What cross-validation loses by its looser folds and its early stop, against the whole grid.

python -m benchmarks.validation.early_stop
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks.suite import sets
from rankgl import RankRegressorCV, alpha_max
from rankgl.datasets import make_regression


def compare(X: np.ndarray, y: np.ndarray, groups: np.ndarray | None = None) -> tuple[int, float]:
    """The alphas tried, and the chosen one's loss on the whole grid over the least there."""
    grid = alpha_max(X, y, groups=groups) * np.geomspace(
        1, 1e-3 if len(X) > X.shape[1] else 1e-2, 100
    )
    short, whole = (RankRegressorCV(groups=groups, alphas=own).fit(X, y) for own in (100, grid))
    losses = whole.loss_path_.mean(axis=1)
    return len(short.alphas_), losses[np.abs(grid - short.alpha_).argmin()] / losses.min()


def simulated(seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Few rows and heavy tails, where the held-out loss is at its roughest."""
    rng = np.random.default_rng(seed)
    X, y, _, groups = make_regression(
        int(rng.choice([30, 60, 120])),
        int(rng.choice([40, 200])),
        covariance=str(rng.choice(["C1", "C2", "C3"])),
        signal=str(rng.choice(["S3", "S4"])),
        noise=str(rng.choice(["E2", "E4", "E6"])),
        group_size=4,
        random_state=seed,
    )
    return X, y, groups if seed % 4 == 0 else None


def main() -> None:
    problems = {
        "real sets that the rule was chosen on": map(sets.load, sets.SEEN.values()),
        "other real sets": map(sets.load, sets.UNSEEN.values()),
        "simulations": map(simulated, range(60)),
    }
    for title, data in problems.items():
        tried, ratios = np.array(Parallel(-1)(delayed(compare)(*each) for each in data)).T
        print(
            f"{len(tried)} {title}: median {np.median(tried):.0f} alphas tried; worst loss "
            f"{ratios.max():.4f}, and {np.sum(ratios > 1.005)} above 1.005",
            flush=True,
        )


if __name__ == "__main__":
    main()
