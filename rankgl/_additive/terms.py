"""The fitted terms as plain data, which is all that a model needs to predict and to be drawn."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from .._support.blas import product
from .._support.types import Floats
from .axes import EMPTY, OTHER, Places, read
from .margins import along, tabulated


class Term(TypedDict):
    """A term, in the units of y. It is pickled, so it is a dict of plain data.

    A main effect has its ``values`` and its standard ``errors`` at each state. Such tables would be
    large for an interaction. Its ``errors`` are each variable's factors, each one's margins, and
    the root of the covariance of the columns that those make. Its ``values`` are the columns'
    coefficients, or else a table too.
    """

    positions: tuple[int, ...]
    kind: str
    values: Floats
    errors: list[Floats]
    unit: float  # that of the errors, whose squares could otherwise overflow
    shares: Floats  # of the training rows in each state; a triple only says where there are any
    df: float
    importance: float
    shared: list[int]  # the positions of the variables whose effects all but repeat this one


def positions_in(terms: Sequence[Term]) -> set[int]:
    """Those of the variables that the terms use."""
    return {position for term in terms for position in term["positions"]}


def values_at(term: Term, places: Sequence[Places]) -> Floats:
    """The term at some cells of each of its variables."""
    b, order = term["values"], len(places)
    if b.ndim == order:
        return read(b, places)
    table = tabulated(term["errors"][:order], b)
    for k, margin in enumerate(term["errors"][order:-1]):
        table -= along(b @ margin, k, order)
    for k in range(order):  # where one variable is unknown, it takes its mean, which is 0
        side = np.moveaxis(table, k, 0)
        side[OTHER if np.moveaxis(term["shares"], k, 0)[EMPTY].any() else EMPTY :] = 0
    return read(table, places)


def errors_at(term: Term, places: Sequence[Places]) -> Floats:
    """The standard errors of ``values_at``."""
    (*pieces, root), order = term["errors"], len(places)
    if order == 1:
        return np.abs(read(root, places)) * term["unit"]
    parts = [own.read(piece) for own, piece in zip([*places] * 2, pieces, strict=True)]
    columns = np.prod(parts[:order], axis=0) - sum(parts[order:])
    return np.asarray(np.linalg.norm(product(root.T, columns), axis=0) * term["unit"])
