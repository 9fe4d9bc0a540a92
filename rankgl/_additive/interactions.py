"""The pairs and triples worth trying, and the products of functions that each is given.

A block's *excess* is its squared gradient over what noise would give. The pairs among the strongest
variables compete on that, and so do the triples of which the model has two pairs. Any other pair
must stand out among all pairs, which finds one whose columns have no effect of their own.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np
from scipy.special import chdtri

from .._design.base import BLOCK_ENTRIES, runs
from .._support.blas import gram, product, symmetric
from .._support.types import Floats
from . import bases
from .axes import Variable
from .blocks import Block, contracted, totals
from .smoothing import affordable_width, gradient_norms
from .working import LEVEL, WorkingModel

Group: TypeAlias = tuple[Variable, ...]

# So many pairs are offered at a time, among so many variables. Half as many triples are.
_OFFERED, STRONGEST = 24, 12
# By a block's number of variables, the cosines of each and the most products.
_SIZES = {2: (20, 300), 3: (6, 150)}
# The size of a variable's own effect, beside its other functions.
_OWN_EFFECT = 0.6


def strongest_first(model: WorkingModel, mains: Sequence[Block]) -> list[Variable]:
    """The variables in the model by the variance of their effects, then the rest by gradient."""
    effects = model.main_effects()
    strong = sorted(effects, key=lambda variable: -variable.shares @ effects[variable] ** 2)
    others = (mains[index].variables[0] for index in np.argsort(-gradient_norms(mains, model.z)))
    return list(dict.fromkeys([*strong, *others]))


def promising(model: WorkingModel, ranked: list[Variable], screen: bool) -> list[Block]:
    """Blocks that the model lacks. ``screen`` also looks at the pairs of the weaker variables."""
    inside = {frozenset(block.variables) for block in model.blocks}
    pairs = [own for own in combinations(ranked[:STRONGEST], 2) if frozenset(own) not in inside]
    triples = [own for own in _sharing_pairs(model) if frozenset(own) not in inside]
    blocks = blocks_for(model, pairs, _OFFERED) + blocks_for(
        model, triples[:_OFFERED], _OFFERED // 2
    )
    return blocks + blocks_for(model, _standing_out(model, ranked) if screen else [])


def blocks_for(
    model: WorkingModel, groups: Iterable[Group], most: int | None = None
) -> list[Block]:
    """The blocks of these pairs or triples, or as many as have the most excess."""
    effects, found = model.main_effects(), []

    @cache
    def functions(variable: Variable, order: int) -> Floats:
        return _functions(variable, order, effects.get(variable))

    for group in groups:
        group = tuple(sorted(group, key=lambda variable: variable.position))
        joint, scores = totals(group, model.masses / model.n), totals(group, model.z)
        for tables in _choices(group, [functions(variable, len(group)) for variable in group]):
            # Only the interaction counts, and not the main effects that uncentred functions bring.
            centred = [t - (t @ own.shares)[:, None] for t, own in zip(tables, group, strict=True)]
            squares = contracted(joint, [table**2 for table in centred])
            variances = squares - contracted(joint, centred) ** 2
            variances[variances <= 1e-9 * squares] = 0
            if total := variances.sum():
                excess = np.sum(contracted(scores, centred) ** 2) / total
                found.append((excess, group, tables, variances))
    return [_block(*own[1:]) for own in sorted(found, key=lambda own: -own[0])[:most]]


def _functions(variable: Variable, order: int, effect: Floats | None) -> Floats:
    """The smoothest functions or the commonest levels, and the variable's own effect.

    The product of two own effects is the interaction that a missing log of y brings (Tukey 1949).
    """
    if variable.axis.is_factor and not variable.sign:
        table = bases.levels(variable)
        table = table[: 1 if len(table) == 2 else None if order == 2 else _SIZES[2][0]]
    else:
        family = bases.rises if variable.sign else bases.cosines
        bends = variable.can_bend or variable.axis.is_factor
        table = family(variable, _SIZES[order][0]) if bends else bases.line(variable)
        table = table if variable.sign else np.vstack([table, bases.empty(variable)])
    table = bases.normalized(table, variable)
    if effect is None or len(table) == 1:
        return table
    return np.vstack([table, _OWN_EFFECT * bases.normalized(effect[None], variable)])


def _choices(group: Group, tables: list[Floats]) -> list[list[Floats]]:
    """The variables' functions for each block that a group may have."""
    if any(variable.sign for variable in group):
        return _monotone(group, tables)
    for k in range(2) if len(group) == 2 else ():
        own, other = group[k], group[1 - k]
        # The levels of a large factor have few rows, so they get a block of slopes alone too.
        if own.can_bend and not own.axis.period and len(other.axis.levels) > _SIZES[2][0]:
            return [tables, [*tables[:k], bases.line(own), *tables[k + 1 :]]]
    return [tables]


def _monotone(group: Group, tables: list[Floats]) -> list[list[Floats]]:
    """A monotone function stays so if it is multiplied by others that are never negative.

    Monotone ones are so if they are measured up from their least values, or all down from their
    largest. The last table of any other variable is its own effect, which is measured both ways.
    """
    held = [bases.held(table, variable) for table, variable in zip(tables, group, strict=True)]
    up = [own - own.min(axis=1, keepdims=True) for own in held]
    down = [own.max(axis=1, keepdims=True) - own for own in held]
    signed = [k for k, variable in enumerate(group) if variable.sign]
    for k, variable in enumerate(group):
        if not variable.sign:
            bumps = bases.normalized(bases.bumps(variable, _SIZES[len(group)][0]), variable)
            up[k] = down[k] = np.vstack([bumps, up[k][-1], down[k][-1]])
    if len(signed) == 1:
        up[signed[0]] = tables[signed[0]]
        return [up]
    down[signed[0]] = -down[signed[0]]
    return [up, down]


def _block(group: Group, tables: list[Floats], variances: Floats) -> Block:
    """That of the products that have the largest variances."""
    order = np.argsort(-variances.ravel(), kind="stable")
    order = order[: min(_SIZES[len(group)][1], np.count_nonzero(variances))]
    kept = variances.ravel()[order]
    return Block(
        "pair" if len(group) == 2 else "triple",
        group,
        [tables[0] / np.sqrt(kept.sum()), *tables[1:]],
        np.unravel_index(order, variances.shape),
        kept / kept.sum(),
        any(variable.sign for variable in group),
    )


def _sharing_pairs(model: WorkingModel) -> list[Group]:
    """The triples of which the model has two pairs, by the size of the lesser."""
    sizes: dict[Group, float] = defaultdict(float)
    for block, span in zip(model.blocks, model.spans, strict=True):
        if block.kind == "pair":
            sizes[block.variables] += float(
                model.b[span] ** 2 @ block.variances[: span.stop - span.start]
            )
    pairs = sorted(sizes, key=lambda pair: -sizes[pair])
    unions = ({*pair, *other} for k, pair in enumerate(pairs) for other in pairs[:k])
    triples = (sorted(own, key=lambda each: each.position) for own in unions if len(own) == 3)
    return list(dict.fromkeys(map(tuple, triples)))


def _standing_out(model: WorkingModel, ranked: list[Variable]) -> list[Group]:
    """The pairs beyond the strongest variables in which one smooth product is beyond chance."""
    if len(ranked) <= STRONGEST:
        return []
    room = affordable_width(len(model.y))
    ranked, each = ranked[:room], 2 if 2 * len(ranked) <= room else 1
    tables = [_functions(variable, 3, None)[:each] for variable in ranked]
    owners = np.repeat(np.arange(len(ranked)), list(map(len, tables)))
    products, squares, means = np.zeros((3, len(owners), len(owners)))
    for part in runs(len(model.y), 8 * BLOCK_ENTRIES // len(owners)):
        sides = zip(ranked, tables, strict=True)
        B = np.vstack([variable.places.on(part).read(table) for variable, table in sides]).T
        root = np.sqrt(model.masses[part, None] / model.n)
        products += product(B.T, B * model.z[part, None])
        squares += gram(B * B * root)
        means += gram(B * root)
    variances = symmetric(squares - means**2)
    tried = (owners[:, None] < owners) & (owners >= STRONGEST) & (variances > 1e-9 * squares)
    excess = products**2 / model.n / np.where(tried, variances, np.inf)
    i, j = np.nonzero(excess > chdtri(1, LEVEL / max(int(tried.sum()), 1)))
    order = np.argsort(-excess[i, j], kind="stable")
    pairs = dict.fromkeys(zip(owners[i[order]].tolist(), owners[j[order]].tolist(), strict=True))
    return [(ranked[first], ranked[second]) for first, second in list(pairs)[:_OFFERED]]
