"""What can be said of the groups that a fit left out: how close they came, and what barred them."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .._objective.problem import Problem
from .._support.notices import listed
from .._support.types import Floats, Indices
from ..result import SolveResult
from .scales import shut_out, units_complaint, widest
from .simulation import Null
from .ties import jitter_advice, pinned

_CLOSEST = 3


class LeftOut(NamedTuple):
    """``closest`` has labels, and pulls that are 1 on entering. The ``doubts`` are to warn of."""

    closest: list[tuple[Hashable, float]]
    doubts: dict[str, str]


class Examination:
    """A look at a first stage, with its groups' ``pulls`` and perhaps their ``null`` draws."""

    def __init__(
        self,
        problem: Problem,
        y: Floats,
        alpha: float,
        result: SolveResult,
        pulls: Floats,
        null: Null | None,
    ) -> None:
        self._problem, self._y, self._pulls, self._null = problem, y, pulls, null
        self._penalized = np.flatnonzero(problem.penalized)
        self._pinned = pinned(problem, y, alpha, result)
        self._narrow = self._penalized[:0]
        if null is not None and alpha:
            self._narrow = self._penalized[shut_out(problem, alpha, pulls, null)]

    def of(self, coef: Floats, simulated: bool) -> LeftOut:
        """The findings that hold for a fit of this stage or a later one."""
        problem, doubts = self._problem, {}
        absent = ~problem.partition.touched_by(coef)
        if self._null is not None and len(narrow := self._narrow[absent[self._narrow]]):
            (wide,) = self._labels(self._penalized[[widest(problem, self._null)]])
            doubts["scale"] = (
                f"The fit leaves out {listed(self._labels(narrow))} because of scale: the evidence "
                f"is far beyond chance, but alpha suits wider columns, such as {wide!r}. The "
                "columns may be in very different units, or be indicators, or one may have a wild "
                "cell. Pass standardize=True to penalize them alike."
            )
        elif (
            self._null is not None and simulated and (said := units_complaint(problem, self._null))
        ):
            doubts["scale"] = said
        still = absent | ~problem.penalized | (not len(self._pulls))
        if len(stuck := self._pinned[still[self._pinned]]):
            doubts["ties"] = (
                f"Ties in y pin the slopes of {listed(self._labels(stuck))} to 0, though the ranks "
                f"of y show an effect. {jitter_advice(problem.rows.select(self._y))}."
            )
        return LeftOut(self._closest() if absent[self._penalized].all() else [], doubts)

    def _closest(self) -> list[tuple[Hashable, float]]:
        top = np.argsort(-self._pulls, kind="stable")[:_CLOSEST]
        top = top[self._pulls[top] > 0]
        return list(zip(self._labels(self._penalized[top]), self._pulls[top].tolist(), strict=True))

    def _labels(self, groups: Indices) -> list[Hashable]:
        return list(self._problem.partition.labels[groups].tolist())
