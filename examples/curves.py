"""Lines, curves and a pair among 50 columns, under Cauchy noise."""

import numpy as np

from rankgl import RankAdditiveRegressor

rng = np.random.default_rng(0)
X = rng.uniform(-2, 2, (600, 50))
truth = 2 * X[:, 0] + 3 * np.sin(2 * X[:, 1]) + 2 * np.abs(X[:, 2]) + X[:, 3] * X[:, 4]

model = RankAdditiveRegressor(refine="select").fit(X, truth + rng.standard_cauchy(600))
print(model.summary())

wave = model.effect(1, np.linspace(-1.5, 1.5, 7))
print("\n   x1  3 sin(2 x1)  effect  95% band")
for x, effect, low, high in zip(wave.values, wave.effect, wave.low, wave.high, strict=True):
    print(f"{x:5.1f}{3 * np.sin(2 * x):13.2f}{effect:8.2f}  {low:.2f} to {high:.2f}")
