"""Three true columns in one group of 20: the sparse group lasso finds the group and the columns."""

import numpy as np

from rankgl import RankRegressor, datasets, metrics
from rankgl.penalties import SparseGroupLasso

X, y, truth, groups = datasets.make_regression(
    200, 2000, covariance="C2", signal="S3", noise="E5", group_size=20, random_state=0
)

print("l1_ratio  groups  columns  l2 error")
for l1_ratio in (0, 0.5, 0.9):
    model = RankRegressor(SparseGroupLasso(groups, l1_ratio)).fit(X, y)
    counts = f"{len(model.active_groups_):8d}{np.count_nonzero(model.coef_):9d}"
    print(f"{l1_ratio:8.1f}{counts}{metrics.l2_error(truth, model.coef_):10.2f}")
