"""Run by `make test-wheel`: a fit from an installed wheel, with nothing but its dependencies."""

import sysconfig
from pathlib import Path

import rankgl

package = Path(rankgl.__file__).parent
assert package.parent == Path(sysconfig.get_path("platlib")), package
for name in ("py.typed", "_prox.pyi", "_ssn.pyi"):
    assert (package / name).exists(), name

X, y, _, groups = rankgl.datasets.make_regression(200, 2000, covariance="C2", random_state=0)
model = rankgl.RankRegressor(groups=groups).fit(X, y)
assert model.result_.converged
assert 0 in model.active_groups_
print(f"rankgl {rankgl.__version__} from a wheel: gap {model.dual_gap_:.1e}")
