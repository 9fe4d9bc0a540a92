"""A path of fits, and alpha by cross-validation beside alpha by simulation."""

from sklearn.model_selection import KFold

from rankgl import RankRegressor, RankRegressorCV, datasets, metrics, rank_path

X, y, truth, groups = datasets.make_regression(
    150, 600, covariance="C2", noise="E5", random_state=0
)

path = rank_path(X, y, groups=groups, alphas=8)
for alpha, norms in zip(path.alphas, path.group_norms, strict=True):
    print(f"alpha {alpha:.3f}: {(norms > 0).sum():2d} groups")

folds = KFold(5, shuffle=True, random_state=0)
models = {
    "simulated": RankRegressor(groups=groups),
    "cross-validated": RankRegressorCV(groups=groups, alphas=30, cv=folds),
}
for name, model in models.items():
    error = metrics.model_error(truth, model.fit(X, y).coef_, X)
    print(f"{name} alpha {model.alpha_:.3f}: {len(model.active_groups_)} groups, error {error:.2f}")
