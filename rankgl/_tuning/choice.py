"""What every way of choosing a fit returns."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from .._support.types import Indices
from ..exceptions import RankGLWarning
from ..result import Refinement, SolveResult


class Outliers(NamedTuple):
    """The rows that ``leverage="resist"`` gave weight 0, and the columns that it judged them in."""

    rows: Indices
    columns: Indices


class Choice(NamedTuple):
    """A fit, where its alpha came from, and the solves behind it on all rows, its own included.

    For an empty fit, ``closest`` has the labels of a few groups, and their dual norms over alpha.
    """

    alpha: float
    origin: str
    result: SolveResult
    solves: list[SolveResult]
    refinement: Refinement | None = None
    closest: tuple[tuple[Hashable, float], ...] = ()
    warnings: tuple[RankGLWarning, ...] = ()
    outliers: Outliers | None = None

    def with_warnings(self, warnings: Iterable[RankGLWarning]) -> "Choice":
        """The same choice with more warnings."""
        return self._replace(warnings=(*self.warnings, *warnings))
