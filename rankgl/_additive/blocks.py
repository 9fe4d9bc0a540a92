"""The groups of the additive model. Each has centred columns with a total variance of 1.

A curve is a sum of cosines of a column's grades, each divided by its frequency. The plain norm of
its coefficients is then the root of the integral of its squared slope, so the group lasso's own
penalty smooths it. A pair is a sum of products of two such bases.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from copy import copy
from typing import Literal, TypeAlias

import numpy as np

from .._support.types import Floats, Indices
from .axes import EMPTY, OTHER, Places, Variable

Kind: TypeAlias = Literal["line", "curve", "factor", "empty", "pair"]

# A curve has a cosine for every so many rows, between these limits.
_ROWS_PER_COSINE, _CURVE = 4, (10, 60)


class Block(ABC):
    """Some columns that enter the model together.

    The columns of a curve or a pair have falling ``variances``, and a model may use only the first.
    """

    kind: Kind
    variances: Floats
    variables: tuple[Variable, ...]

    @property
    def is_smooth(self) -> bool:
        """Whether it is a curve or a pair."""
        return self.kind in ("curve", "pair")

    @abstractmethod
    def columns(self, count: int) -> Floats:
        """The first columns on the training rows, one in each row of the result."""

    @abstractmethod
    def correlate(self, z: Floats) -> Floats:
        """The columns' products with a vector that sums to 0, without building them."""


class Main(Block):
    """Functions of one variable, one in each row of a ``table``."""

    def __init__(self, kind: Kind, variable: Variable, table: Floats) -> None:
        self.kind, self.variables, self.table = kind, (variable,), normalized(table, variable)
        self.variances = self.table**2 @ variable.shares

    def columns(self, count: int) -> Floats:
        return self.variables[0].places.read(self.table[:count])

    def correlate(self, z: Floats) -> Floats:
        return self.table @ self.variables[0].totals(z)


class Pair(Block):
    """Products of two variables' functions: each row of ``left`` times that of ``right``."""

    kind = "pair"

    def __init__(
        self, variables: tuple[Variable, Variable], left: Floats, right: Floats, variances: Floats
    ) -> None:
        self.variables, self.right, self.variances = variables, right, variances / variances.sum()
        self.left: Floats = left / np.sqrt(variances.sum())

    def columns(self, count: int) -> Floats:
        first, second = self.variables
        products = first.places.read(self.left[:count])
        products *= second.places.read(self.right[:count])
        return products

    def correlate(self, z: Floats) -> Floats:
        products: Floats = np.sum(self.left @ self.totals(z) * self.right, axis=1)
        return products

    def first(self, count: int) -> "Pair":
        """The same pair, with only its first columns."""
        shorter = copy(self)
        shorter.left, shorter.right = self.left[:count].copy(), self.right[:count].copy()
        return shorter

    def totals(self, values: Floats) -> Floats:
        """The rows' values summed for each combination of states."""
        first, second = self.variables
        shape = first.axis.size, second.axis.size
        totals = np.zeros(shape[0] * shape[1])
        for cells, shares in joint_corners(first.places, second.places, shape[1]):
            totals += np.bincount(cells, values * shares, len(totals))
        return totals.reshape(shape)


def joint_corners(
    first: Places, second: Places, width: int
) -> Iterator[tuple[Indices, Floats | float]]:
    """``Places.corners`` for two variables, as positions in a flat table of this width."""
    for rows, row_shares in first.corners():
        for columns, column_shares in second.corners():
            yield rows * width + columns, row_shares * column_shares


def main_blocks(variable: Variable, bends: bool) -> Iterator[Main]:
    """A factor's levels, or a number's line, the bend about that line, and its empty cells."""
    if variable.axis.is_factor:
        yield Main("factor", variable, levels(variable))
        return
    if variable.grades.any():
        yield Main("line", variable, line(variable))
    if bends and variable.can_bend:
        yield bend(variable)
    if variable.shares[EMPTY]:
        yield Main("empty", variable, variable.indicators(np.array([EMPTY])))


def levels(variable: Variable) -> Floats:
    """An indicator for each level, and for an empty cell if there is one."""
    return variable.indicators(np.flatnonzero(variable.shares[:OTHER]))


def line(variable: Variable) -> Floats:
    """The variable itself, at variance 1."""
    knots = variable.axis.knots
    return normalized(variable.centred((knots - knots[0])[None] / np.ptp(knots)), variable)


def cosines(variable: Variable, most: int) -> Floats:
    """The smoothest functions of the grades, each over its frequency."""
    frequencies = np.arange(1, min(most, len(variable.grades) - 3) + 1)[:, None]
    return variable.centred(np.cos(np.pi * frequencies * variable.grades) / frequencies)


def bend(variable: Variable) -> Main:
    """The cosines less their straight parts, so that a line alone explains none of it."""
    count = np.clip(len(variable.places.states) // _ROWS_PER_COSINE, *_CURVE)
    table, straight = cosines(variable, count), line(variable)
    return Main("curve", variable, table - (table @ (straight * variable.shares).T) * straight)


def normalized(table: Floats, variable: Variable) -> Floats:
    """A centred table at a total variance of 1."""
    return table / (float(np.sum(table**2 @ variable.shares)) ** 0.5 or 1.0)
