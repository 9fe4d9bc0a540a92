"""Standard errors and tests without a penalty, on columns that were chosen beforehand.

The data are those of Efron, Hastie, Johnstone and Tibshirani (2004), as shipped with scikit-learn.
"""

from sklearn.datasets import load_diabetes

from rankgl import RankRegressor

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)

full = RankRegressor(alpha=0).fit(X, y)
print(full.summary())

without_serum = RankRegressor(alpha=0).fit(X[["age", "sex", "bmi", "bp"]], y)
print("\nThe six serum measurements:", full.summary(reduced=without_serum).inference.drop_test)
