"""Under equal correlations the first stage keeps many false groups. A second stage drops them."""

from rankgl import RankRegressor, datasets, metrics

X, y, truth, groups = datasets.make_regression(500, 8000, noise="E6", random_state=0)

print("refine  groups  false columns  model error")
for refine in (None, "scad", "mcp", "grow", "select"):
    model = RankRegressor(groups=groups, refine=refine).fit(X, y)
    false, error = (
        metrics.false_positives(truth, model.coef_),
        metrics.model_error(truth, model.coef_, X),
    )
    print(f"{refine!s:8}{len(model.active_groups_):6d}{false:15d}{error:13.2f}")

print(f"\n{model.summary()}")
print("\nThe first stage had groups", model.first_stage_.active_groups_.tolist())
