"""What the second stages need to know of the first."""

from copy import copy
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from .._objective.problem import Problem
from .._support.types import Floats, Indices
from .._tuning.choice import Choice
from .criterion import Criterion
from .parts import Parts

# The shares of the degrees of freedom that ``narrow`` and ``clear`` allow.
_NARROW, _FEW = 1 / 3, 0.1
# Chance all but never takes a pull to this many times the simulated alpha.
_CLEAR = 1.4


class FirstStage:
    """A first fit, its ``parts``, and the ``criterion`` that judges the fits after it."""

    def __init__(self, problem: Problem, y: Floats, choice: Choice, simulated_alpha: float) -> None:
        self.problem, self.y, self.choice = problem, y, choice
        self.simulated_alpha = simulated_alpha
        self.parts = Parts(problem, choice.result.coef)
        self.criterion = Criterion(problem, y, self.parts.fitted)

    @property
    def df(self) -> int:
        """The degrees of freedom that the unpenalized groups leave."""
        return self.problem.rows.n - 1 - self.problem.free.rank

    @property
    def narrow(self) -> bool:
        """Whether all the active columns can be fitted well without a penalty."""
        return bool(self.parts.widths.sum() <= _NARROW * self.df)

    @property
    def gradients(self) -> Floats:
        """How much each active group's pull would rise if it were left out."""
        return self.parts.gradients(self.criterion.curvature(self.core[1]))

    @property
    def clear(self) -> Indices:
        """The active groups whose pulls are beyond chance, unless they are too many to trust.

        False groups take up noise, each by about the root of its width, and distort the others.
        """
        groups = self.parts.groups
        if not (len(groups) and self.narrow and np.sqrt(self.parts.widths).sum() <= _FEW * self.df):
            return groups[:0]
        clear: Indices = groups[self.choice.alpha + self.gradients > _CLEAR * self.simulated_alpha]
        return clear

    def judging_around(self, fitted: Floats) -> "FirstStage":
        """The same, with outliers judged from a better fit, which may explain some of them."""
        other = copy(self)
        other.criterion = Criterion(self.problem, self.y, fitted)
        return other

    def members(self, count: int | None = None) -> dict[int, Indices]:
        """The nonzero columns of so many of the active groups, the strongest first."""
        parts = self.parts
        return {int(parts.groups[k]): parts.columns[k] for k in parts.by_strength()[:count]}

    @cached_property
    def core(self) -> tuple[int, Floats]:
        """How many of the strongest groups have the least HBIC, and their fitted values.

        Sets whose price alone rules them out are not tried.
        """
        criterion, parts, order = self.criterion, self.parts, self.parts.by_strength()
        least = np.log(criterion.loss(self._stretched(parts.fitted - parts.base)))
        hbic, best, total = [np.log(criterion.loss(parts.base))], parts.base, 0 * parts.base
        for count in range(1, len(order) + 1):
            price = criterion.price(parts.widths[order[:count]])
            if least + price > min(hbic):
                break
            total += parts.vectors[:, order[count - 1]]
            fitted = self._stretched(total)
            hbic.append(np.log(criterion.loss(fitted)) + price)
            best = fitted if hbic[-1] == min(hbic) else best
        return int(np.argmin(hbic)), best

    def _stretched(self, part: Floats) -> Floats:
        """The base plus the best multiple of ``part``.

        Without this, the next group would be credited with undoing the shrinkage of the others.
        """
        base = self.parts.base

        def log_loss(turn: float) -> float:  # its tangent reaches every multiple
            return float(np.log(self.criterion.loss(base + np.tan(turn) * part)))

        turn = minimize_scalar(log_loss, bounds=(0, 1.57), options={"xatol": 1e-7}).x
        fitted: Floats = base + np.tan(turn) * part
        return fitted
