"""An additive model of the diabetes data, with a tenth of the training responses corrupted.

Each variable becomes a group of spline columns, and is kept or dropped whole. The data are those
of Efron, Hastie, Johnstone and Tibshirani (2004), as shipped with scikit-learn.
"""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LassoCV
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import SplineTransformer

from rankgl import RankRegressor

diabetes = load_diabetes()
X_train, X_test, y_train, y_test = train_test_split(diabetes.data, diabetes.target, random_state=0)

splines = SplineTransformer(n_knots=3, degree=2).fit(X_train)
train, test = splines.transform(X_train), splines.transform(X_test)
variable_of = np.repeat(diabetes.feature_names, train.shape[1] // X_train.shape[1])

corrupted = y_train.copy()
slips = np.random.default_rng(0).choice(len(y_train), len(y_train) // 10, replace=False)
corrupted[slips] *= 10  # a misplaced decimal point

print("\nDiabetes: mean absolute error on held-out rows")
print("responses   rankgl  LassoCV  variables that rankgl keeps")
for name, y in {"clean": y_train, "corrupted": corrupted}.items():
    rank = RankRegressor(groups=variable_of).fit(train, y)
    lasso = LassoCV(max_iter=100_000).fit(train, y)
    errors = [np.abs(model.predict(test) - y_test).mean() for model in (rank, lasso)]
    print(f"{name:10}{errors[0]:8.1f}{errors[1]:9.1f}  {', '.join(rank.active_groups_)}")
