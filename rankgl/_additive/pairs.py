"""The pairs worth trying, and the products of basis functions that each is given.

A pair's *excess* is its squared gradient over what noise would give. The pairs among the strongest
variables compete on that. Any other pair must stand out among all pairs, which finds an interaction
whose columns have no effect of their own.
"""

from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import chdtri

from .._objective.norm import starts_of
from .._support.blas import gram, product, symmetric
from .._support.types import Floats
from .axes import EMPTY, Variable
from .blocks import Main, Pair, cosines, levels, line, normalized
from .smoothing import affordable_width, gradient_norms
from .working import WorkingModel

Couple: TypeAlias = tuple[Variable, Variable]

# So many pairs are tried, among so many variables.
_PAIRS, _STRONGEST = 36, 12
# One side of a pair has so many cosines or levels, and the variable's own effect at this size.
_COSINES, _LEVELS, _OWN_EFFECT = 10, 30, 0.6
# The most products in a pair.
_PRODUCTS = 120
# The screen of all pairs takes so many functions of each variable, if it can afford them.
_SCREENED = 2
# The chance that noise passes that screen.
_SCREEN_LEVEL = 0.05
_ROWS_AT_ONCE = 4096


class _Side(NamedTuple):
    """A variable's functions for use in pairs."""

    variable: Variable
    table: Floats


def pair_blocks(
    model: WorkingModel,
    mains: Sequence[Main],
    straight: Collection[Variable],
    named: Sequence[Couple] | None,
) -> list[Pair]:
    """Candidates for the model: the ``named`` pairs, or else the most promising."""
    effects = main_effects(model)

    def side(variable: Variable) -> _Side:
        return _Side(variable, _functions(variable, variable in straight, effects.get(variable)))

    if named is None:
        ranked = _by_strength(model, mains, effects)
        sides = [side(variable) for variable in ranked[:_STRONGEST]]
        found = _couples(model, sides, list(combinations(range(len(sides)), 2)))
        found = sorted(found, key=lambda each: -each.excess)[:_PAIRS]
        named = _standing_out(model, ranked, straight)
    else:
        found = []
    found += [each for own in named for each in _couples(model, list(map(side, own)), [(0, 1)])]
    return list(map(_block, found))


def main_effects(model: WorkingModel) -> dict[Variable, Floats]:
    """The effect of each variable in the model, on its states."""
    effects: dict[Variable, Floats] = {}
    for block, span in zip(model.blocks, model.spans, strict=True):
        if isinstance(block, Main):
            (variable,) = block.variables
            effects[variable] = (
                effects.get(variable, 0) + model.b[span] @ block.table[: span.stop - span.start]
            )
    return effects


def _by_strength(
    model: WorkingModel, mains: Sequence[Main], effects: dict[Variable, Floats]
) -> list[Variable]:
    """The variables in the model by the variance of their effects, then the rest by gradient."""
    strong = sorted(effects, key=lambda variable: -variable.shares @ effects[variable] ** 2)
    others = (mains[index].variables[0] for index in np.argsort(-gradient_norms(mains, model.z)))
    return list(dict.fromkeys([*strong, *others]))


def _functions(variable: Variable, straight: bool, effect: Floats | None) -> Floats:
    """The smoothest functions or the commonest levels, and the variable's own effect.

    The product of two own effects is the interaction that a missing log of y brings (Tukey 1949).
    """
    if variable.axis.is_factor:
        table = levels(variable)
        order = np.argsort(-(table**2) @ variable.shares, kind="stable")
        table = table[order[: _LEVELS if len(table) > 2 else 1]]
    else:
        table = line(variable) if straight else cosines(variable, _COSINES)
        if variable.shares[EMPTY]:
            table = np.vstack([table, variable.indicators(np.array([EMPTY]))])
    table = normalized(table, variable)
    if effect is None or len(table) == 1:
        return table
    return np.vstack([table, _OWN_EFFECT * normalized(effect[None], variable)])


class _Found(NamedTuple):
    """Two sides, the variance of each product of their functions, and the pair's excess."""

    first: _Side
    second: _Side
    variances: Floats
    excess: float


def _moments(model: WorkingModel, sides: Sequence[_Side]) -> tuple[Floats, Floats]:
    """For the product of any two functions, its squared gradient and its variance."""
    products, squares, means = np.zeros((3, *[sum(len(side.table) for side in sides)] * 2))
    for start in range(0, len(model.y), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        B = np.vstack([variable.places.on(part).read(table) for variable, table in sides]).T
        root = np.sqrt(model.masses[part, None] / model.n)
        products += product(B.T, B * model.z[part, None])
        squares += gram(B * B * root)
        means += gram(B * root)
    variances = symmetric(squares - means**2)
    return products**2 / model.n, np.where(variances > 1e-9 * symmetric(squares), variances, 0)


def _couples(
    model: WorkingModel, sides: Sequence[_Side], couples: Sequence[tuple[int, int]]
) -> list[_Found]:
    """Those of these couples of sides whose products vary."""
    if not couples:
        return []
    products, variances = _moments(model, sides)
    starts = starts_of(np.array([len(side.table) for side in sides]))
    found = []
    for i, j in couples:
        own = slice(starts[i], starts[i + 1]), slice(starts[j], starts[j + 1])
        if total := variances[own].sum():
            found.append(_Found(sides[i], sides[j], variances[own], products[own].sum() / total))
    return found


def _standing_out(
    model: WorkingModel, ranked: list[Variable], straight: Collection[Variable]
) -> list[Couple]:
    """The pairs beyond the strongest variables in which one smooth product is beyond chance."""
    if len(ranked) <= _STRONGEST:
        return []
    room = affordable_width(len(model.y))
    ranked, each = ranked[:room], _SCREENED if _SCREENED * len(ranked) <= room else 1
    sides = [_Side(own, _functions(own, own in straight, None)[:each]) for own in ranked]
    products, variances = _moments(model, sides)
    owners = np.repeat(np.arange(len(sides)), [len(side.table) for side in sides])
    tried = (owners[:, None] < owners) & (owners >= _STRONGEST) & (variances > 0)
    bar = chdtri(1, _SCREEN_LEVEL / max(int(tried.sum()), 1))
    i, j = np.nonzero(tried & (products > bar * variances))
    order = np.argsort(-products[i, j] / variances[i, j], kind="stable")
    couples = dict.fromkeys(zip(owners[i[order]].tolist(), owners[j[order]].tolist(), strict=True))
    return [(ranked[first], ranked[second]) for first, second in list(couples)[:_PAIRS]]


def _block(found: _Found) -> Pair:
    """The pair of the products that have the largest variances."""
    first, second, variances, _ = found
    if first.variable.position > second.variable.position:
        first, second, variances = second, first, variances.T
    order = np.argsort(-variances.ravel(), kind="stable")
    i, j = np.unravel_index(order[: min(_PRODUCTS, np.count_nonzero(variances))], variances.shape)
    return Pair((first.variable, second.variable), first.table[i], second.table[j], variances[i, j])
