"""What can be said of the groups that a fit left out: how close they came, and what barred them."""

from collections.abc import Hashable

import numpy as np

from .._objective.problem import Problem
from .._support.types import Floats
from .._tuning.choice import Choice
from .._tuning.simulation import Null
from ..exceptions import RankGLWarning
from .scale import scale_doubts, shut_out, units_doubts
from .ties import pinned, ties_doubts

_CLOSEST_SHOWN = 3


class LeftOut:
    """The findings on a first stage, given its groups' ``pulls`` and perhaps their ``null`` draws.

    They are reported for a later stage only as far as it leaves the same groups out.
    """

    def __init__(
        self, problem: Problem, y: Floats, first: Choice, pulls: Floats, null: Null | None
    ) -> None:
        self._problem, self._y, self._pulls, self._null = problem, y, pulls, null
        self._simulated = first.origin == "auto"
        self._pinned = pinned(problem, y, first.alpha, first.result)
        self._shut_out = np.empty(0, dtype=np.intp)
        if null is not None and first.alpha:
            self._shut_out = shut_out(problem, first.alpha, pulls, null)

    def noted_in(self, stage: Choice) -> Choice:
        """The stage with the doubts that hold for it and, if it is empty, the closest groups."""
        problem, null = self._problem, self._null
        absent = ~problem.partition.touched_by(stage.result.coef)
        doubts: list[RankGLWarning] = []
        if null is not None:
            doubts += scale_doubts(problem, self._shut_out[absent[self._shut_out]], null)
            if self._simulated and not doubts:
                doubts += units_doubts(problem, null)
        # A pinned slope that has no penalty is seldom exactly 0, so its group is not absent.
        still_pinned = absent | ~problem.penalized | (not len(self._pulls))
        doubts += ties_doubts(problem, self._y, self._pinned[still_pinned[self._pinned]])
        closest = self._closest() if absent[problem.penalized].all() else ()
        return stage._replace(closest=closest).doubted(doubts)

    def _closest(self) -> tuple[tuple[Hashable, float], ...]:
        top = np.argsort(-self._pulls, kind="stable")[:_CLOSEST_SHOWN]
        top = top[self._pulls[top] > 0]
        labels = self._problem.partition.labels[self._problem.penalized][top]
        return tuple(zip(labels.tolist(), self._pulls[top].tolist(), strict=True))
