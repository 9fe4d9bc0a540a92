"""A factor of many levels, with an effect for each level and perhaps a slope for each.

Each is a sparse column under a plain ridge, as in a mixed model. Its Hessian is diagonal, so the
work grows only with the rows. The first term is eliminated from the Hessian of the dense columns,
since a column that is constant within levels is known only as well as the levels differ.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from .._objective.norm import spans_of
from .._support.types import Floats
from . import bases
from .axes import Variable


class RandomTerm(NamedTuple):
    """The levels of the first variable, times a ``function`` of the second if there is one."""

    variables: tuple[Variable, ...]
    function: Floats | None
    columns: sparse.csc_array


def random_term(group: tuple[Variable, ...]) -> RandomTerm:
    """A factor's own effects, or its slopes in the first function of another."""
    factor, *others = group
    states, function = factor.everywhere.states, None
    values = np.ones(len(states))
    for other in others:
        if other.axis.is_factor:
            table = bases.levels(other)
        else:
            table = bases.cosines(other, 1) if other.axis.period else bases.line(other)
        function = bases.normalized(table[:1], other)
        values = other.everywhere.read(function[0])
    shape = len(states), factor.axis.size
    return RandomTerm(
        group, function, sparse.csc_array((values, (np.arange(shape[0]), states)), shape)
    )


class RandomEffects:
    """The ``terms`` in a model, with their columns ``Z``, coefficients and ridges side by side."""

    def __init__(self, n: int) -> None:
        self.terms, self.Z = list[RandomTerm](), sparse.csc_array((n, 0))
        self.b, self.ridges, self.precisions = np.zeros((3, 0))

    @property
    def spans(self) -> list[slice]:
        """Where each term lies among the columns."""
        return spans_of(np.array([term.columns.shape[1] for term in self.terms], dtype=np.intp))

    @property
    def df(self) -> Floats:
        """Each column's degrees of freedom."""
        return 1 - self.ridges / self.precisions

    def fitted(self, b: Floats) -> Floats | float:
        """``Z b``."""
        return self.Z @ b if self.terms else 0.0

    def correlate(self, z: Floats) -> Floats:
        """``Z'z``."""
        return np.asarray(self.Z.T @ z) if self.terms else self.b

    def variances(self) -> Floats:
        """That of each row's fitted value, over tau."""
        return np.asarray(self.Z.power(2) @ (1 / self.precisions))

    def absorbed(self, A: Floats, curvatures: Floats) -> Floats:
        """How far each level of the first term falls as a coefficient of A rises by 1.

        It also sets the ``precisions``, which are the diagonal of the Hessian.
        """
        if not self.terms:
            return np.zeros((0, A.shape[1]))
        self.precisions = self.Z.power(2).T @ curvatures + self.ridges
        weighted = self.terms[0].columns.T * curvatures
        sums = np.reshape([weighted @ column for column in A.T], (-1, weighted.shape[0]))
        return np.asarray(sums.T / self.precisions[self.spans[0], None])

    def update(self, candidates: Sequence[RandomTerm], z: Floats, tau: float, level: float) -> None:
        """Take MacKay's step on each ridge, and admit the terms that are beyond chance."""
        df = self.df
        for span in self.spans:
            self.ridges[span] = tau * df[span].sum() / (self.b[span] @ self.b[span] + 1e-100)
        inside = {term.variables for term in self.terms}
        for term in (own for own in candidates if own.variables not in inside):
            # The sum of the products of two rows in one level, and its variance by chance.
            squares = term.columns.power(2)
            own, counts = squares.T @ z**2, squares.sum(axis=0)
            alike = np.sum((term.columns.T @ z) ** 2) - own.sum()
            variance = 2 * (own @ own - np.sum(squares.power(2).T @ z**4))
            if (
                variance > 1e-9 * (own @ own)
                and alike > -ndtri(level / len(candidates)) * variance**0.5
            ):
                ridge = (counts @ counts - squares.power(2).sum()) / alike / tau
                self.terms.append(term)
                self.Z = sparse.hstack([self.Z, term.columns], format="csc")
                self.b = np.append(self.b, np.zeros(len(own)))
                self.ridges = np.append(self.ridges, np.full(len(own), ridge))
