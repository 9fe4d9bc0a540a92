"""Slopes as a person reports them: each level of a factor with what it is compared with."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support.types import Floats, Indices
from .columns import Columns

MEAN = "mean"
ON_THE_MEAN = '"vs mean" compares a level with the mean effect of its factor over the rows.'


class Levels(NamedTuple):
    """A factor's levels in the order of its dtype, with their columns and shares of the rows."""

    label: str | int
    names: list[str]
    columns: Indices
    shares: Floats


class Line(NamedTuple):
    """One effect. A number has no ``level``, and nothing that it stands ``versus``."""

    column: int
    name: str
    level: str | None
    versus: str | None
    estimate: float
    se: float

    @property
    def title(self) -> str:
        """Its name, with the comparison."""
        return self.name if self.versus is None else f"{self.name} vs {self.versus}"


def factors_of(columns: Columns) -> tuple[Levels, ...]:
    """Each factor among the columns."""
    found, start = [], 0
    for label in columns.labels or []:
        names = columns.levels.get(str(label), [])
        if count := len(names):
            order = np.array(columns.orders[str(label)])
            shares = columns.shares[str(label)]
            found.append(Levels(label, [names[k] for k in order], start + order, shares[order]))
        start += count or 1
    return tuple(found)


def from_the_mean(coef: Floats, factors: Sequence[Levels]) -> Floats:
    """A copy, with each level less its factor's mean. The first axis is that of the columns."""
    centred = coef.copy()
    for _, _, columns, shares in factors:
        centred[columns] -= shares @ coef[columns]
    return centred


def lines_of(
    names: list[str], factors: Sequence[Levels], estimates: Floats, errors: Floats
) -> list[Line]:
    """The effects in the order of X, given those ``from_the_mean`` and their standard errors.

    A factor of two levels has one line, for the second less the first. Their differences from the
    mean are opposite multiples of that, so their errors add.
    """
    lines = {
        j: [Line(j, name, None, None, estimates[j], errors[j])] for j, name in enumerate(names)
    }
    for _, levels, columns, _ in factors:
        own = [
            Line(j, names[j], level, MEAN, estimates[j], errors[j])
            for j, level in zip(columns.tolist(), levels, strict=True)
        ]
        if len(own) == 2:
            estimate, se = own[1].estimate - own[0].estimate, own[1].se + own[0].se
            own = [own[1]._replace(versus=levels[0], estimate=estimate, se=se)]
        lines |= {j: [] for j in columns.tolist()} | {int(columns.min()): own}
    return [line for own in lines.values() for line in own]


def lines_by_column(lines: Sequence[Line], factors: Sequence[Levels]) -> dict[int, Line]:
    """Each column's effect. The first of two levels has none of its own, and gets the second's."""
    line_of = {line.column: line for line in lines}
    for _, _, columns, _ in factors:
        line_of.setdefault(int(columns[0]), line_of[columns[-1]])
    return line_of
