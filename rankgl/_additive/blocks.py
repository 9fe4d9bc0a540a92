"""The groups of the additive model. Each has centred columns with a total variance of 1."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from .._support.blas import product
from .._support.types import Floats, Indices
from . import bases
from ._tables import totals_of
from .axes import Places, Variable

Kind: TypeAlias = Literal["line", "curve", "step", "factor", "empty", "pair", "triple"]

# The degree of a polynomial bend.
_DEGREE = 8


@dataclass(eq=False)
class Block:
    """Columns that enter the model together. Each is a product of a function of each variable.

    ``tables`` has each variable's functions, and ``picks`` says which of them each column takes.
    The columns of a smooth block have falling ``variances``, and a model may use only the first.
    Those of a ``positive`` block are monotone, and their coefficients may not be negative.
    """

    kind: Kind
    variables: tuple[Variable, ...]
    tables: list[Floats]
    picks: tuple[Indices, ...]
    variances: Floats
    positive: bool = False

    @property
    def is_smooth(self) -> bool:
        """Whether it is a curve, a pair or a triple."""
        return self.kind == "curve" or not self.is_main

    @property
    def is_main(self) -> bool:
        """Whether it has one variable."""
        return len(self.variables) == 1

    @cached_property
    def effective_width(self) -> float:
        """The number of columns of equal variance that would be as noisy as these."""
        return 1 / max(float(self.variances @ self.variances), 1e-300)

    def negated(self) -> "Block":
        """The block whose columns are the negatives of these."""
        return replace(self, tables=[-self.tables[0], *self.tables[1:]])

    def factors(self, count: int) -> list[Floats]:
        """For each variable, the function that each of the first columns takes."""
        return [table[pick[:count]] for table, pick in zip(self.tables, self.picks, strict=True)]

    def columns(self, count: int, places: Sequence[Places] = ()) -> Floats:
        """The first columns, one in each row of the result. By default on the search's rows."""
        sides = zip(places or places_of(self.variables), self.tables, self.picks, strict=True)
        first, *others = (
            own.read(table[: pick[:count].max() + 1])[pick[:count]] for own, table, pick in sides
        )
        for other in others:
            first *= other
        return first

    def correlate(self, z: Floats) -> Floats:
        """The columns' products with a vector that sums to 0, without building them."""
        if self.is_main:  # on a wide table, the general route would take three times as long
            (table,) = self.tables
            return table @ totals_of(z, [self.variables[0].places], table.shape[1:])
        return self.products(totals(self.variables, z))

    def products(self, totals: Floats) -> Floats:
        """The same, given that vector's totals by state."""
        return contracted(totals, self.tables)[self.picks]

    def tabulate(self, b: Floats) -> Floats:
        """The sum of the first columns with these coefficients, at every state."""
        core = np.zeros([len(table) for table in self.tables])
        core[tuple(pick[: len(b)] for pick in self.picks)] = b
        return contracted(core, [table.T for table in self.tables])


def places_of(variables: Sequence[Variable]) -> list[Places]:
    """Those of the search's rows."""
    return [variable.places for variable in variables]


def totals(variables: Sequence[Variable], values: Floats, everywhere: bool = False) -> Floats:
    """The values of the search's rows, or of all, summed for each combination of states."""
    places = [own.everywhere for own in variables] if everywhere else places_of(variables)
    return totals_of(values, places, [own.axis.size for own in variables])


def contracted(array: Floats, matrices: Sequence[Floats]) -> Floats:
    """An array times a matrix along each of its axes."""
    for matrix in matrices:
        flat = product(matrix, array.reshape(len(array), -1)).T
        array = flat.reshape(*array.shape[1:], len(matrix))
    return array


def main_block(kind: Kind, variable: Variable, table: Floats) -> Block:
    """That of some functions of one variable."""
    table, positive = bases.normalized(table, variable), bool(variable.sign) and kind != "empty"
    variances = table**2 @ variable.shares
    return Block(kind, (variable,), [table], (np.arange(len(table)),), variances, positive)


def main_blocks(variable: Variable) -> Iterator[Block]:
    """A factor's levels, or a number's line, the bend about that line, and its empty cells."""
    axis = variable.axis
    if axis.is_factor and not variable.sign:
        if not variable.has_many_levels:
            yield main_block("factor", variable, bases.levels(variable))
        return
    if len(axis.levels) > 1:
        yield main_block("factor", variable, bases.rises(variable, axis.size))
    if len(axis.values) > 1 and not axis.period:
        yield main_block("line", variable, bases.line(variable))
    if variable.can_bend:
        yield _bend(
            variable, (bases.rises if variable.sign else bases.cosines)(variable, axis.size)
        )
    if len(table := bases.empty(variable)):
        yield main_block("empty", variable, table)


def polynomial_block(variable: Variable) -> Block:
    """A smoother bend than the first, for a curve that is known to many digits."""
    return _bend(variable, bases.polynomials(variable, _DEGREE))


def _bend(variable: Variable, table: Floats) -> Block:
    """The functions less their straight parts, so that a line alone explains none of them."""
    if not (variable.axis.period or variable.sign):
        line = bases.held(bases.line(variable), variable)
        table = table - (table @ (line * variable.shares).T) * line
    return main_block("curve", variable, table)
