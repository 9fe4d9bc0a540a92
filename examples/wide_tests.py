"""P-values and intervals with ten times as many columns as rows, under Cauchy noise."""

import numpy as np

from rankgl import group_tests

rng = np.random.default_rng(0)
X = rng.normal(size=(200, 2000))
y = X[:, :3] @ [2, -1.5, 1] + rng.standard_cauchy(200)

tests = group_tests(X, y)
print(tests)
print("\nDiscoveries:", tests.labels[tests.adjusted_p_values < 0.05])
