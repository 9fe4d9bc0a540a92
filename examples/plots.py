"""The four pictures, in one figure: python examples/plots.py [file.png]"""

import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from rankgl import RankRegressor, datasets, plot, rank_path

X, y, _, groups = datasets.make_regression(
    300, 6000, covariance="C2", signal="S2", noise="E6", random_state=0
)
model = RankRegressor(groups=groups, tol=1e-9).fit(X, y)

figure = Figure(figsize=(11, 7.5), layout="constrained")
axes = figure.subplots(2, 2).ravel()
plot.path(rank_path(X, y, groups=groups, alphas=40, alpha_min_ratio=0.07), n_labels=3, ax=axes[0])
plot.null_distribution(model, X, y, n_labels=3, ax=axes[1])
plot.residuals(model, X, y, n_labels=5, ax=axes[2])
plot.convergence(model, ax=axes[3])

target = Path(sys.argv[1] if sys.argv[1:] else Path(tempfile.mkdtemp()) / "plots.png")
figure.savefig(target, dpi=100)
print("Wrote", target)
