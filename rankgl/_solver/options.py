"""The solver's settings."""

from dataclasses import dataclass

from .._support.arguments import check_choice, check_count, check_flag, check_number
from .paper.linear import SOLVERS


@dataclass(frozen=True)
class Options:
    """Checked settings. ``rankgl.solve`` documents them."""

    tol: float
    max_iter: int
    working_sets: bool = True
    admm_start: bool = True
    linear_solver: str = "auto"
    brief: bool = False  # nobody will read the results' KKT residuals, or their counts of steps

    def __post_init__(self) -> None:
        check_number("tol", self.tol, below=1)
        check_count("max_iter", self.max_iter)
        check_flag("working_sets", self.working_sets)
        check_flag("admm_start", self.admm_start)
        check_choice("linear_solver", self.linear_solver, ["auto", *SOLVERS])

    @property
    def automatic(self) -> bool:
        """Whether the user leaves the choice of method to us."""
        return self.admm_start and self.linear_solver == "auto"
