"""The public calls on the bare problem, which `solve` and ``Reference`` take by default.

No column is standardized, no cell is set aside, and no tie is broken.
"""

from functools import partial

import rankgl

_BARE = {"standardize": False, "jitter": None, "leverage": None}

RankRegressor = partial(rankgl.RankRegressor, **_BARE)
RankRegressorCV = partial(rankgl.RankRegressorCV, **_BARE)
rank_path = partial(rankgl.rank_path, **_BARE)
alpha_max = partial(rankgl.alpha_max, **_BARE)
simulate_alpha = partial(rankgl.simulate_alpha, standardize=False)
