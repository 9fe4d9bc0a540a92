"""What every way of choosing a fit returns."""

from typing import NamedTuple

from ..result import Refinement, SolveResult
from .left_out import LeftOut


class Choice(NamedTuple):
    """A fit, where its alpha came from, and every solve behind it, its own included."""

    alpha: float
    origin: str
    result: SolveResult
    solves: list[SolveResult]
    refinement: Refinement | None = None
    left_out: LeftOut = LeftOut([], {})
