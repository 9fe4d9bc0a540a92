"""Moving out of a pair whatever its two variables can show alone.

This is the functional ANOVA of Hooker (2007), under the joint distribution of the training rows. A
pair's margins are found by regressing it on the two variables' own blocks. That regression is
smoothed as the model is, so that it does not copy the accidents of the sample into the curves.
"""

from collections.abc import Collection, Sequence

import numpy as np

from .._objective.norm import starts_of
from .._support.types import Floats
from .blocks import Main, Pair

# A block that is not in the model takes a margin only at this multiple of its null squared score.
_BEYOND_CHANCE = 12.0
_ROUNDS = 2


def margins(
    pair: Pair, b: Floats, joint: Floats, mains: Sequence[Main], active: Collection[Main]
) -> dict[Main, Floats]:
    """For each block that takes a margin, the matrix from the pair's coefficients to its own.

    ``joint`` has the weight of the rows in each combination of the two variables' states.
    """
    regression = _Regression(pair, b, joint)
    taken = [block for block in mains if block in active]
    for bends in False, True:
        if others := [m for m in mains if m not in active and (m.kind == "curve") == bends]:
            taken += regression.beyond_chance(others, taken)
    return regression.solve(taken, _ROUNDS)


class _Regression:
    """Least squares of a pair on some blocks, with the rows summed by their two states."""

    def __init__(self, pair: Pair, b: Floats, joint: Floats) -> None:
        self._pair, self._b, self._joint = pair, b, joint
        self._surface = (pair.left.T * b) @ pair.right
        self._surface -= np.sum(self._surface * joint) / joint.sum()
        self._variance = np.sum(self._surface**2 * joint) / joint.sum()

    def solve(self, blocks: Sequence[Main], rounds: int) -> dict[Main, Floats]:
        """The ridge regression, after so many of MacKay's updates of each block's ridge."""
        if not blocks:
            return {}
        pair, joint, sizes = self._pair, self._joint, [len(block.table) for block in blocks]
        left, right = (np.vstack([self._on(side, block) for block in blocks]) for side in (0, 1))
        across = left @ joint @ right.T
        gram = left * joint.sum(axis=1) @ left.T + right * joint.sum(axis=0) @ right.T
        gram += across + across.T
        products = left @ (pair.left * (pair.right @ joint.T)).T
        products += right @ (pair.right * (pair.left @ joint)).T
        starts, ridges = starts_of(np.array(sizes)), np.ones(len(gram))
        for _ in range(rounds):
            inverse = np.linalg.inv(gram + np.diag(ridges))
            df = np.add.reduceat(1 - ridges * inverse.diagonal(), starts[:-1])
            squares = np.add.reduceat((inverse @ (products @ self._b)) ** 2, starts[:-1])
            ratios = self._variance * df / np.maximum(squares, 1e-100)
            ridges = np.repeat(np.clip(ratios, 1e-3, 1e12), sizes)
        matrix = np.linalg.solve(gram + np.diag(ridges), products)
        return dict(zip(blocks, np.split(matrix, starts[1:-1]), strict=True))

    def beyond_chance(self, others: Sequence[Main], taken: Sequence[Main]) -> list[Main]:
        """Those of the others that explain what the ``taken`` blocks leave."""
        rest = self._surface.copy()
        for block, matrix in self.solve(taken, 0).items():
            rest -= np.expand_dims(matrix @ self._b @ block.table, 1 - self._side(block))
        found = []
        for block in others:
            across = 1 - self._side(block)
            score = block.table @ np.sum(rest * self._joint, axis=across)
            null = np.sum(block.table**2 @ np.sum(rest**2 * self._joint, axis=across))
            if score @ score > _BEYOND_CHANCE * null:
                found.append(block)
        return found

    def _side(self, block: Main) -> int:
        return self._pair.variables.index(block.variables[0])

    def _on(self, side: int, block: Main) -> Floats:
        """The block's table if it is of this side, and else zeros."""
        own = self._side(block) == side
        return block.table if own else np.zeros((len(block.table), self._joint.shape[side]))
