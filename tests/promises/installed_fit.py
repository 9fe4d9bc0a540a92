"""Run by `make test-wheel`: a fit from an installed wheel, with nothing but its dependencies."""

import sysconfig
from pathlib import Path

import rankgl

package = Path(rankgl.__file__).parent
assert package.parent == Path(sysconfig.get_path("platlib")), package
source = Path(__file__).parents[2] / "rankgl"
files = [path for path in source.rglob("*") if path.suffix in (".py", ".pyi", ".typed")]
missing = [path for path in files if not (package / path.relative_to(source)).exists()]
assert files
assert not missing, missing

X, y, _, groups = rankgl.datasets.make_regression(200, 2000, covariance="C2", random_state=0)
model = rankgl.RankRegressor(groups=groups).fit(X, y)
assert model.result_.converged
assert 0 in model.active_groups_
assert rankgl.group_tests(X[:, :400], y, groups=20).p_values.argmin() == 0
wide = rankgl.datasets.make_regression(400, 4000, covariance="C2", random_state=0)
path = rankgl.rank_path(wide.X, wide.y, groups=wide.groups)
assert all(result.converged for result in path.results)
assert any(step.method == "sqp" for result in path.results for step in result.history)
additive = rankgl.RankAdditiveRegressor(refine="select").fit(
    X[:, :5], 3 * abs(X[:, 0]) + X[:, 1999]
)
assert additive.terms_[0] == "curve"
print(f"rankgl {rankgl.__version__} from a wheel of {len(files)} files: gap {model.dual_gap_:.1e}")
