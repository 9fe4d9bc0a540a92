"""The paper's 24 simulated cells: our spread over draws beside its Rank_GLasso rows.

python -m benchmarks.accuracy [--draws 20]
"""

import argparse

import numpy as np

from rankgl import RankRegressor, datasets, metrics

# l2 error and model error under the noises E1 to E6, from Lin, Shi, Xiao and Zhang, tables 1 to 4.
PUBLISHED = {
    ("C1", "S1"): (
        [0.334, 0.751, 0.898, 0.783, 0.841, 1.14],
        [0.0567, 0.290, 0.458, 0.359, 0.408, 0.643],
    ),
    ("C1", "S2"): (
        [0.334, 0.747, 0.892, 0.777, 0.832, 1.13],
        [0.0565, 0.289, 0.454, 0.356, 0.401, 0.635],
    ),
    ("C2", "S1"): (
        [0.453, 0.651, 0.913, 0.756, 0.782, 0.989],
        [0.0571, 0.174, 0.296, 0.261, 0.234, 0.663],
    ),
    ("C2", "S2"): (
        [0.445, 0.621, 0.882, 0.734, 0.747, 0.954],
        [0.0563, 0.172, 0.289, 0.256, 0.228, 0.654],
    ),
}


def one_draw(covariance: str, signal: str, noise: str, seed: int) -> list[float]:
    """alpha, l2 error, model error, false positives and false negatives."""
    X, y, truth, groups = datasets.make_regression(
        covariance=covariance, signal=signal, noise=noise, random_state=seed
    )
    model = RankRegressor(groups=groups).fit(X, y)
    return [
        model.alpha_,
        metrics.l2_error(truth, model.coef_),
        metrics.model_error(truth, model.coef_, X),
        metrics.false_positives(truth, model.coef_),
        metrics.false_negatives(truth, model.coef_),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    draws = parser.parse_args().draws
    print("| cell | alpha | l2 error | paper | model error | paper | false + | false - |")
    print("|---" * 8 + "|")
    for (covariance, signal), published in PUBLISHED.items():
        for number, papers in enumerate(zip(*published, strict=True), start=1):
            rows = [one_draw(covariance, signal, f"E{number}", seed) for seed in range(draws)]
            low, median, high = np.quantile(rows, [0, 0.5, 1], axis=0)
            errors = " | ".join(
                f"{median[k]:.2f} ({low[k]:.2f} to {high[k]:.2f}) | {paper:.2f}"
                for k, paper in enumerate(papers, start=1)
            )
            cell = f"{covariance} {signal} E{number}"
            print(f"| {cell} | {median[0]:.3f} | {errors} | {median[3]:.0f} | {median[4]:.0f} |")


if __name__ == "__main__":
    main()
