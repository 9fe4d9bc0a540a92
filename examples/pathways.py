"""Genes in several pathways each, of which two pathways act, and only upward."""

import numpy as np

from rankgl import RankRegressor, metrics
from rankgl.penalties import L1, OverlappingGroupLasso

rng = np.random.default_rng(0)
X = rng.normal(size=(250, 1505))
pathways = {f"pathway {k}": range(15 * k, 15 * k + 20) for k in range(100)}
truth = np.zeros(1505)
truth[[*pathways["pathway 3"], *pathways["pathway 40"]]] = 1
y = X @ truth + rng.standard_t(2, 250)

model = RankRegressor(OverlappingGroupLasso(pathways), refine="select").fit(X, y)
print(f"{model.active_groups_.tolist()}: l2 error {metrics.l2_error(truth, model.coef_):.2f}")

for penalty in L1(), L1(positive=True):  # without the pathways, knowing the sign still helps
    coef = RankRegressor(penalty, alpha=0.05).fit(X, y).coef_
    print(f"{penalty}: l2 error {metrics.l2_error(truth, coef):.2f}")
