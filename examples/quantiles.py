"""Other scores. Column 0 moves the centre of y, and column 1 only its spread."""

import numpy as np
from scipy import stats

from rankgl import RankRegressor
from rankgl.scores import Quantile

rng = np.random.default_rng(0)
X = rng.uniform(0, 1, (2000, 500))
y = 3 * X[:, 0] + (0.2 + 3 * X[:, 1]) * rng.standard_normal(2000)

choices = {
    "wilcoxon": "wilcoxon",
    "normal": "normal",
    "sign": "sign",
    "bent at 0.75": lambda u: np.minimum(u, 0.75),
    "t(5) quantiles": stats.t(5).ppf,
    "quantile 0.1": Quantile(0.1),
    "quantile 0.9": Quantile(0.9),
}
print("scores          slope 0  slope 1  share of y below the fit  columns")
for name, scores in choices.items():
    model = RankRegressor("l1", scores=scores, refine="select").fit(X, y)
    below = np.mean(y < model.predict(X))
    print(
        f"{name:15}{model.coef_[0]:8.2f}{model.coef_[1]:9.2f}{below:26.2f}  {model.active_groups_}"
    )
