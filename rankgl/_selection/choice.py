"""What every way of choosing a fit returns."""

from typing import NamedTuple

from .._support.types import Indices
from ..result import Refinement, SolveResult
from .left_out import LeftOut


class WeighedDown(NamedTuple):
    """The rows that ``leverage="resist"`` left out, and the columns of X that it judged them in."""

    rows: Indices
    columns: Indices


class Choice(NamedTuple):
    """A fit, where its alpha came from, and every solve behind it, its own included."""

    alpha: float
    origin: str
    result: SolveResult
    solves: list[SolveResult]
    refinement: Refinement | None = None
    left_out: LeftOut = LeftOut([], {})
    weighed_down: WeighedDown | None = None
