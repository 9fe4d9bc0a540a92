"""The two scaling figures: a default fit's time against the columns, and against the rows."""

from functools import partial
from itertools import product

from rankgl import RankRegressor, datasets

from .clock import timed
from .ledger import Key, Ledger
from .plan import Plan, Shape

TABLES = ("scaling",)
GROUP_SIZE = 100


def measure(table: str, plan: Plan, ledger: Ledger) -> None:
    """Fit whatever the ledger lacks."""
    shapes = [
        *product(plan.fixed_rows, plan.scaling_columns),
        *product(plan.scaling_rows, plan.fixed_columns),
    ]
    for shape, noise in product(shapes, plan.noises):
        if ledger.lacks(key_of(shape, noise)):
            ledger.add(key_of(shape, noise), **_fit(shape, noise))


def key_of(shape: Shape, noise: str) -> Key:
    return Key("scaling", f"{noise} {shape[0]}x{shape[1]}", "rankgl")


def _fit(shape: Shape, noise: str) -> dict[str, float]:
    X, y, _, _ = datasets.make_regression(
        *shape, noise=noise, group_size=GROUP_SIZE, random_state=0
    )
    model, seconds = timed(partial(RankRegressor(groups=GROUP_SIZE).fit, X, y))
    return {
        "seconds": seconds,
        "converged": model.result_.converged,
        "active_columns": int((model.coef_ != 0).sum()),
    }
