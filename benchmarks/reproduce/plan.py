"""How much to run: the paper's sizes, or a small version of every table."""

from dataclasses import dataclass
from pathlib import Path

Shape = tuple[int, int]

# Every solver of one problem is held to this relative distance from the optimum.
TOL = 1e-6


@dataclass(frozen=True)
class Plan:
    """The sizes, draws and limits of a run. The defaults are the paper's sizes."""

    folder: Path = Path("build/reproduce")
    keel: Path | None = None
    time_limit: float = 120
    draws: int = 20
    rival_draws: int = 3
    noises: tuple[str, ...] = ("E1", "E2", "E3", "E4", "E5", "E6")
    accuracy_shape: Shape = (500, 8000)
    scaling_rows: tuple[int, ...] = (250, 500, 1000, 1500, 2000)
    scaling_columns: tuple[int, ...] = (50_000, 100_000, 200_000, 400_000)
    fixed_rows: tuple[int, int] = (500, 2000)
    fixed_columns: tuple[int, int] = (8000, 100_000)
    lasso_shape: Shape = (2000, 8000)
    large_lasso_shapes: tuple[Shape, ...] = ((2000, 20_000), (2000, 40_000), (4000, 40_000))
    keel_sets: tuple[str, ...] | None = None  # all of them
    general_shapes: tuple[Shape, ...] = (
        (50, 200),
        (100, 400),
        (200, 800),
        (400, 1600),
        (500, 8000),
    )


QUICK = Plan(
    folder=Path("build/reproduce-quick"),
    time_limit=10,
    draws=3,
    rival_draws=1,
    noises=("E2", "E6"),
    accuracy_shape=(100, 400),
    scaling_rows=(100, 200, 400),
    scaling_columns=(2000, 4000, 8000),
    fixed_rows=(100, 400),
    fixed_columns=(2000, 8000),
    lasso_shape=(200, 800),
    large_lasso_shapes=((300, 2000),),
    keel_sets=("dee10",),
    general_shapes=((50, 200), (100, 400)),
)
