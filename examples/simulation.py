"""The paper's simulation: 500 rows, 8,000 columns in groups of 20, four of them active."""

import time

from rankgl import RankRegressor, datasets, metrics

NOISES = {"E2": "normal", "E4": "5% outliers", "E6": "Cauchy"}
DESIGNS = {"C1": "all 0.3", "C2": "AR(0.9)"}

print("correlation  noise        alpha  l2 error  model error  false +  false -      gap  seconds")
for covariance, design in DESIGNS.items():
    for noise, errors in NOISES.items():
        X, y, truth, groups = datasets.make_regression(
            500, 8000, covariance=covariance, noise=noise, random_state=0
        )
        start = time.perf_counter()
        model = RankRegressor(penalty="group", groups=groups).fit(X, y)
        seconds = time.perf_counter() - start
        print(
            f"{design:13}{errors:12}{model.alpha_:6.3f}"
            f"{metrics.l2_error(truth, model.coef_):10.2f}"
            f"{metrics.model_error(truth, model.coef_, X):13.2f}"
            f"{metrics.false_positives(truth, model.coef_):9d}"
            f"{metrics.false_negatives(truth, model.coef_):9d}"
            f"{model.dual_gap_:9.0e}{seconds:9.2f}"
        )
