"""Moving out of a pair or a triple whatever its variables can show alone.

This is the functional ANOVA of Hooker (2007), under the joint distribution of the training rows.
The margins are found by a regression on the variables' own blocks. That is smoothed as the
model is, so that it does not copy the accidents of the sample into the curves.

An interaction is given by its ``factors``: for each variable, the function that each column takes.
"""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.linalg import khatri_rao

from .._objective.norm import spans_of, starts_of
from .._support.blas import product
from .._support.types import Floats
from .axes import Variable
from .blocks import Block
from .working import inverse_root

# A block that is not in the model takes a margin only at this multiple of its null squared score.
_BEYOND_CHANCE = 12.0
# A margin is smooth, so only so many columns of a curve take it.
_COLUMNS = 20


def tabulated(factors: Sequence[Floats], b: Floats) -> Floats:
    """The interaction with these coefficients, at every combination of states."""
    table = product(_products(factors[:-1]), b[:, None] * factors[-1])
    return table.reshape([own.shape[1] for own in factors])


def along(values: Floats, axis: int, order: int) -> Floats:
    """A vector as an array that varies along one of so many axes."""
    return values.reshape([-1 if k == axis else 1 for k in range(order)])


def summed(table: Floats, *kept: int) -> Floats:
    """A table summed over all its other axes."""
    return np.asarray(np.einsum(f"{'ijk'[: table.ndim]}->{''.join('ijk'[k] for k in kept)}", table))


def column_totals(factors: Sequence[Floats], joint: Floats) -> list[Floats]:
    """For each variable, each column's total in each state, given the rows' ``joint`` weights."""
    found = []
    for k, own in enumerate(factors):
        flat = np.moveaxis(joint, k, 0).reshape(own.shape[1], -1)
        found.append(own * product(flat, _products([*factors[:k], *factors[k + 1 :]])).T)
    return found


def averages(variables: Sequence[Variable], factors: Sequence[Floats]) -> list[Floats]:
    """The monotone variables' margins as if all were independent, which keeps them monotone."""
    means = [(own @ each.shares)[:, None] for own, each in zip(factors, variables, strict=True)]
    others = (np.prod(means[:k] + means[k + 1 :], axis=0) for k in range(len(means)))
    kept = [~variable.unknown * bool(variable.sign) for variable in variables]
    return [(factors[k] - means[k]) * own * kept[k] for k, own in enumerate(others)]


def margins(
    variables: Sequence[Variable],
    surface: Floats,
    joint: Floats,
    totals: Sequence[Floats],
    b: Floats,
    mains: Sequence[Block],
    active: Collection[Block],
) -> dict[Block, Floats]:
    """For each block that takes a margin, the part of each column that it takes, on its states."""
    regression = _Regression(variables, surface, joint, totals, b)
    taken = [block for block in mains if block in active]
    for bends in False, True:
        if others := [m for m in mains if m not in active and (m.kind == "curve") == bends]:
            taken += regression.beyond_chance(others, taken)
    return regression.solve(taken, 2)


def _products(factors: Sequence[Floats]) -> Floats:
    """A row for each combination of one or two variables' states."""
    return factors[0].T if len(factors) == 1 else np.asarray(khatri_rao(factors[0].T, factors[1].T))


def _table(block: Block) -> Floats:
    return block.tables[0][: _COLUMNS if block.is_smooth else None]


class _Regression:
    """Least squares of an interaction on some blocks, with the rows summed by their states."""

    def __init__(
        self,
        variables: Sequence[Variable],
        surface: Floats,
        joint: Floats,
        totals: Sequence[Floats],
        b: Floats,
    ) -> None:
        self._variables, self._totals, self._b = variables, totals, b
        # Only the combinations that have rows count.
        self._states = np.nonzero(joint)
        self._weights, self._surface = joint[self._states], surface[self._states]
        self._surface -= np.average(self._surface, weights=self._weights)
        sides = range(len(variables))
        self._joint = np.block(
            [
                [np.diag(summed(joint, i)) if i == j else summed(joint, i, j) for j in sides]
                for i in sides
            ]
        )

    def solve(self, blocks: Sequence[Block], rounds: int) -> dict[Block, Floats]:
        """The ridge regression, after so many of MacKay's updates of each block's ridge."""
        if not blocks:
            return {}
        sizes = [len(_table(block)) for block in blocks]
        basis = np.vstack(list(map(self._on_all_states, blocks)))
        gram = product(product(basis, self._joint), basis.T)
        products = product(basis, np.hstack(self._totals).T)
        variance = np.average(self._surface**2, weights=self._weights)
        starts, ridges = starts_of(np.array(sizes)), np.ones(len(gram))
        root = inverse_root(np.triu(gram), ridges)
        for _ in range(rounds):
            df = np.add.reduceat(1 - ridges * np.sum(root**2, axis=1), starts[:-1])
            squares = np.add.reduceat((root @ (products @ self._b @ root)) ** 2, starts[:-1])
            ratios = variance * df / np.maximum(squares, 1e-100)
            ridges = np.repeat(np.clip(ratios, 1e-3, 1e12), sizes)
            root = inverse_root(np.triu(gram), ridges)
        parts = np.split(product(root, product(root.T, products)), starts[1:-1])
        return {own: product(part.T, _table(own)) for own, part in zip(blocks, parts, strict=True)}

    def beyond_chance(self, others: Sequence[Block], taken: Sequence[Block]) -> list[Block]:
        """Those of the others that explain what the ``taken`` blocks leave."""
        rest = self._surface.copy()
        for block, table in self.solve(taken, 0).items():
            rest -= (self._b @ table)[self._states[self._side(block)]]
        found = []
        for block in others:
            table, states = _table(block), self._states[self._side(block)]
            score = table @ np.bincount(states, rest * self._weights, table.shape[1])
            null = np.sum(table**2 @ np.bincount(states, rest**2 * self._weights, table.shape[1]))
            if score @ score > _BEYOND_CHANCE * null:
                found.append(block)
        return found

    def _on_all_states(self, block: Block) -> Floats:
        """Its table, with zeros on the states of the other variables."""
        table, sizes = _table(block), np.array([own.axis.size for own in self._variables])
        wide = np.zeros((len(table), sizes.sum()))
        wide[:, spans_of(sizes)[self._side(block)]] = table
        return wide

    def _side(self, block: Block) -> int:
        return self._variables.index(block.variables[0])
