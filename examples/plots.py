"""The pictures, in one figure: python examples/plots.py [file.png]"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rankgl import RankElasticNetCV, RankRegressor, RankRegressorCV, datasets, plot, rank_path

X, y, _, groups = datasets.make_regression(
    300, 6000, covariance="C2", signal="S2", noise="E6", random_state=0
)
model = RankRegressor(groups=groups, tol=1e-9).fit(X, y)

figure = Figure(figsize=(11, 11), layout="constrained")
axes = figure.subplots(3, 2).ravel()
plot.path(rank_path(X, y, groups=groups, alphas=40, alpha_min_ratio=0.07), n_labels=3, ax=axes[0])
plot.null_distribution(model, X, y, n_labels=3, ax=axes[1])
plot.residuals(model, X, y, n_labels=5, ax=axes[2])
plot.convergence(model, ax=axes[3])

rng = np.random.default_rng(0)
small = rng.normal(size=(80, 60))
few, many = small[:, :3].sum(axis=1), small.sum(axis=1) / 4
noise = rng.standard_t(3, 80)
plot.cross_validation(RankRegressorCV(alphas=40).fit(small, few + noise), ax=axes[4])
plot.cross_validation(RankElasticNetCV().fit(small, many + noise), ax=axes[5])

target = Path(sys.argv[1] if sys.argv[1:] else Path(tempfile.mkdtemp()) / "plots.png")
figure.savefig(target, dpi=100)
print("Wrote", target)
