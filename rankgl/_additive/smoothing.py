"""One round of empirical Bayes: a new ridge for each block, and the blocks that come and go.

The marginal likelihood is largest where a block's ridge times the norm of its coefficients, its
*weight*, is ``tau * df / |b|`` (MacKay 1992; Wood and Fasiolo 2017). A group lasso with those
weights has the same solution as the ridge. For a block at 0 that expression tends to ``n / g``,
where g is the norm of the block's products with the scores, and the block enters once g
exceeds its weight.

That rule alone would take in every block whose g is above average for noise. So each weight is
drawn towards the pooled one, and raised: the more so, the fewer blocks of its kind are in.

With clusters, a block's own weight is multiplied by its design effect.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .._support.types import Floats
from .blocks import Block
from .dependence import effects_inside, effects_outside
from .random_effects import RandomTerm
from .working import LEVEL, Entrant, WorkingModel

# The power of a block's own weight in the geometric mean with the pooled one, and the factor on it.
_OWN, _CAUTION = 0.75, 1.45
# If y has little noise, a weight is at least this multiple of the block's own. The pooled weight
# is then near 0, and would let in every block.
_LEAST_OF_OWN = 1.1
# The cost of a block in degrees of freedom, for each factor e by which its kind is outnumbered,
# is this times the root of the candidates for each row, and at most 1.
_RARITY = 0.5
# A shrinking block leaves once it has less than this many degrees of freedom.
_NEGLIGIBLE = 0.02
# At most so many columns enter in one round, so that the strongest can account for the others. No
# block counts for more than the second number.
_ENTRANTS, _TYPICAL = 400, 20
# A column is left out if its prior variance is under this share of its error's, but not the first
# few.
_FAINT, _FEWEST = 0.07, 5
# A Gram matrix may take this much work, in rows times squared columns, within these widths.
_WORK, _WIDTHS = 4e9, (300, 750)


def smooth(
    model: WorkingModel,
    candidates: Sequence[Block],
    random: Sequence[RandomTerm] = (),
    admitting: bool = True,
) -> None:
    """Update the ridges, drop and admit blocks, and refit."""
    moved, noise = model.lengths > 0, effects_inside(model)
    model.keep(moved)
    lengths, costs, df = model.lengths, _costs(model, candidates), model.df * noise[moved]
    pooled = model.tau * df.sum() / lengths.sum() if model.blocks else None
    # The cost adds to a block's degrees of freedom, so it matters little to one that has many.
    standing = np.minimum(model.n / (model.n + model.tau * model.ridges) / model.df, 1)
    own_costs = standing * np.array([costs[block.kind] for block in model.blocks])
    ridges = _weights(model, model.blocks, model.tau * df / lengths, pooled, own_costs) / lengths
    inside = set(model.blocks)
    outside = [block for block in candidates if admitting and block not in inside]
    entrants = _entrants(model, outside, pooled, costs)
    kept = (ridges < model.ridges) | (model.df * model.ridges > _NEGLIGIBLE * ridges)
    model.ridges = ridges
    model.keep(kept)
    _resize(model, entrants)
    model.random.update(random, model.z, model.tau, LEVEL)
    model.refit()


def affordable_width(rows: int) -> int:
    """How many columns a Gram matrix may have. It bounds smooth blocks, but never a factor."""
    return int(np.clip((_WORK / rows) ** 0.5, *_WIDTHS))


def gradient_norms(blocks: Sequence[Block], z: Floats) -> Floats:
    """The norm of each block's products with the scores, as far as its signs let it follow."""
    products = (own.correlate(z).clip(0) if own.positive else own.correlate(z) for own in blocks)
    return np.array([np.sqrt(own @ own) for own in products])


def _weights(
    model: WorkingModel, blocks: Sequence[Block], own: Floats, pooled: float | None, costs: Floats
) -> Floats:
    drawn = own if pooled is None else own**_OWN * pooled ** (1 - _OWN)
    least = _LEAST_OF_OWN * own if model.has_little_noise else 0
    # A block of many like columns, such as a large factor, tells its own weight well.
    doubts = np.minimum([_TYPICAL / block.effective_width for block in blocks], 1)
    return own * (np.maximum(_CAUTION * drawn, least) * (1 + costs) / own) ** doubts


def _costs(model: WorkingModel, candidates: Sequence[Block]) -> dict[str, float]:
    offered = Counter(block.kind for block in candidates)
    taken = Counter(block.kind for block in model.blocks)
    rarity = min(_RARITY * (len(candidates) / model.n) ** 0.5, 1.0)
    return {kind: rarity * np.log((offered[kind] + 1) / (taken[kind] + 1)) for kind in offered}


def _entrants(
    model: WorkingModel, outside: list[Block], pooled: float | None, costs: dict[str, float]
) -> dict[Block, float]:
    """The blocks whose gradients most exceed their weights, with the ridges that those imply."""
    norms = np.maximum(gradient_norms(outside, model.z), 1e-9)
    own_costs = np.array([costs[block.kind] for block in outside])
    weights = _weights(model, outside, model.n / norms, pooled, own_costs)
    hopeful = np.flatnonzero(norms > weights)
    effects = effects_outside(model, [outside[index] for index in hopeful])
    weights[hopeful] *= effects ** (1 if pooled is None else _OWN)
    entrants, room = {}, min(_ENTRANTS, model.n / 2)
    for index in np.argsort(weights / norms, kind="stable"):
        if room <= 0 or norms[index] <= 1.02 * weights[index]:
            break
        entrants[outside[index]] = model.n / model.tau / (norms[index] / weights[index] - 1)
        room -= min(len(outside[index].variances), _TYPICAL)
    return entrants


def _resize(model: WorkingModel, entrants: dict[Block, float]) -> None:
    """Give each curve and pair the columns that its prior lets matter, and add the entrants."""
    blocks, ridges = [*model.blocks, *entrants], [*model.ridges, *entrants.values()]
    signals = {
        block: block.variances * (model.n / model.tau / ridge)
        for block, ridge in zip(blocks, ridges, strict=True)
        if block.is_smooth
    }
    ranked = np.sort(np.concatenate([[0], *signals.values()]))[::-1]
    room = affordable_width(len(model.y))
    least = max(_FAINT, ranked[min(room, len(ranked) - 1)])
    widths = np.array([len(block.variances) for block in blocks], dtype=np.intp)
    for index, block in enumerate(blocks):
        if block in signals:
            needed = np.flatnonzero(signals[block] > least).max(initial=0) + 1
            widths[index] = min(max(needed, _FEWEST), widths[index])
    # A block is built anew to widen it. On a tall table that is dear, so it waits for more.
    held, slack = len(model.blocks), _WIDTHS[1] / room
    widening, starts = widths[:held] > slack * model.widths, [model.b[own] for own in model.spans]
    coming = [
        Entrant(blocks[k], ridges[k], np.append(starts[k], np.zeros(widths[k] - len(starts[k]))))
        for k in np.flatnonzero(widening)
    ]
    coming += map(Entrant, entrants, entrants.values(), map(np.zeros, widths[held:]))
    model.narrow(np.minimum(widths[:held], model.widths) * ~widening)
    model.add(coming)
