"""A data frame with a text column, an unpenalized covariate, and splines in a pipeline."""

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from rankgl import ByVariable, RankRegressor
from rankgl.penalties import GroupLasso

rng = np.random.default_rng(0)
frame = pd.DataFrame(
    {
        "age": rng.uniform(20, 80, 400),
        "dose": rng.uniform(0, 3, 400),
        "height": rng.normal(170, 9, 400),
        "site": rng.choice(["north", "south", "west"], 400),
        "ward": rng.choice(list("ABCDE"), 400),
    }
)
y = 0.05 * frame.age + 3 * np.sin(frame.dose) + 2 * (frame.site == "west") + rng.standard_t(2, 400)

# Each text column is one group, and age stays in the model whatever the data say.
model = RankRegressor(GroupLasso(weights={"age": 0})).fit(frame, y)
print(pd.Series(model.named_coef_).round(3).to_string())

# The effect of dose is a hump, which a line misses and a group of splines finds.
numbers = frame[["age", "dose", "height"]]
pipeline = make_pipeline(
    SplineTransformer(n_knots=3).set_output(transform="pandas"),
    RankRegressor(groups=ByVariable(numbers.columns)),
).fit(numbers, y)
print("with splines:", ", ".join(pipeline[-1].active_groups_))
