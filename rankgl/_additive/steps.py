"""Jumps in a number's effect, which a smooth basis would blur.

The test at each gap between values is that of regression discontinuity: a line and a jump are
fitted to the partial residuals on either side, over windows of several widths. A jump that passes
gets knots and a block of its own, and then takes the effect over from the curve. One that is
only likely leaves the curve as it is, and widens its band.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._support.blas import times
from .._support.types import Floats, Indices
from .axes import Variable
from .blocks import Block, main_block
from .dependence import effects_inside
from .working import LEVEL, Entrant, WorkingModel

# The narrowest window has so many rows on each side.
_NARROWEST = 8
# A smooth curve can look like a jump too. A real one has also left a jump in the residuals, of
# this many standard errors, and has twice as many once it is fitted beside the curve.
_LEFT_OVER = 1.5


class _Jump(NamedTuple):
    """The two values around each end of where a jump may lie, and the two ``beside`` it."""

    ends: Floats
    beside: Floats
    size: float
    is_clear: bool


def add_steps(model: WorkingModel, mains: list[Block]) -> bool:
    """Bring the jumps that are found into the model and among the mains. Returns whether any is."""
    smooth: dict[Variable, Floats] = {}
    noise: dict[Variable, float] = {}  # the root of its design effect
    for block, span, own in zip(model.blocks, model.spans, effects_inside(model), strict=True):
        variable = block.variables[0]
        if block.kind in ("line", "curve") and variable.can_bend and not variable.axis.period:
            smooth[variable] = smooth.get(variable, 0) + times(model.A[:, span], model.b[span])
            noise[variable] = max(noise.get(variable, 1), own**0.5)
    found = [
        (variable, jump)
        for variable, effect in smooth.items()
        for jump in _jumps(model, variable, effect, noise[variable], LEVEL / len(smooth))
        # A jump is no smaller than the rise between two knots, which the curve misses in any case.
        if variable.sign * jump.size >= 0 and abs(jump.size) > np.ptp(effect) / len(variable.grades)
    ]
    clear = [(variable, jump) for variable, jump in found if jump.is_clear]
    found, held = [own for own in found if not own[1].is_clear], len(model.blocks)
    if clear:
        model.add([_step(model, mains, *own) for own in clear])
        model.refit()
        new = slice(-len(clear), None)
        errors = np.sqrt(model.tau * np.diag(model.inverse_hessian(new)))
        kept = np.abs(model.b[new]) > 2 * _LEFT_OVER * errors
        found += [own for own, stays in zip(clear, kept, strict=True) if stays]
        mains[new] = [block for block, stays in zip(mains[new], kept, strict=True) if stays]
        model.keep(np.r_[np.ones(held, dtype=bool), kept])
        model.refit()
    for variable, jump in found:
        variable.jumps.append((jump.ends[1], jump.ends[-2], jump.size))
    return len(model.blocks) > held


def _step(model: WorkingModel, mains: list[Block], variable: Variable, jump: _Jump) -> Entrant:
    """Give a jump its knots and its place among the mains."""
    places = variable.add_knots(np.r_[jump.ends, jump.beside])
    for block in mains:
        if block.variables == (variable,):
            block.tables = [places.read(block.tables[0])]
    rise = np.interp(variable.axis.knots, jump.beside, [0, variable.sign or 1])
    mains.append(step := main_block("step", variable, variable.centred(rise[None])))
    return Entrant(step, model.tau * (np.ptp(step.tables[0]) / jump.size) ** 2, np.zeros(1))


def _jumps(
    model: WorkingModel, variable: Variable, effect: Floats, noise: float, level: float
) -> Iterator[_Jump]:
    """Those that are beyond chance, the clearest first, with no two in one window."""
    cells = variable.cells[variable.rows]
    rows = np.argsort(cells)[: np.count_nonzero(~np.isnan(cells))]
    cells, errors = cells[rows], model.residuals[rows] / model.tau
    unclipped = errors + effect[rows] / model.tau
    errors = np.clip(errors - np.median(errors), -4, 4)  # as in Huber's loss
    new = np.r_[False, np.diff(cells) > 0]
    gaps, ties = np.flatnonzero(new), np.cumsum(new)
    vectors = errors + effect[rows] / model.tau, errors, errors**2
    # Tied rows come in any order, so they take their mean.
    partial, left_over, squares = (
        np.r_[0, np.cumsum((np.bincount(ties, own) / np.bincount(ties))[ties])] for own in vectors
    )
    twice = np.r_[0, np.cumsum(partial[1:] + partial[:-1]) / 2]
    found, width = [], _NARROWEST
    while len(at := gaps[(width <= gaps) & (gaps <= len(cells) - width)]):
        low, high = at - width, at + width
        bar = -ndtri(level * width / len(cells) / np.log2(len(cells)))  # Bonferroni's, by windows
        # The weights go from -1 and 1 at the gap to 1/2 and -1/2 at the window's ends.
        contrast = 1.5 * (twice[high] - twice[low]) / width - 2 * partial[at]
        contrast -= (partial[high] + partial[low]) / 2
        sides = np.maximum(squares[high] - squares[at], squares[at] - squares[low])
        deviations = noise * np.sqrt(np.maximum(sides / width, 1))
        clarity = contrast / deviations / np.sqrt(width / 2)
        near = _NARROWEST * int(np.sqrt(width / _NARROWEST))
        left = (left_over[at + near] - 2 * left_over[at] + left_over[at - near]) / np.sqrt(2 * near)
        for k in np.flatnonzero(
            (np.abs(clarity) > bar) & (left * np.sign(clarity) > _LEFT_OVER * deviations)
        ):
            found.append((abs(clarity[k]), at[k], width, 4 * contrast[k] / width))
        width *= 2
    taken: list[int] = []
    for score, gap, width, size in sorted(found, reverse=True):
        if all(abs(gap - other) > width for other in taken):
            is_clear = score > -ndtri(level / len(gaps) / np.log2(len(cells)) / 10)
            if not is_clear and 20 * width < len(cells):  # a wider window would have made it clear
                continue
            taken.append(gap := _located(unclipped, gaps, gap, width // 2, size))
            # These are the rows in Bai's (1997) 95% interval for its place.
            doubt = int(11 / size**2) if is_clear else width // 2
            ends = np.clip(
                gap + np.array([-2 - doubt, -1 - doubt, doubt, doubt + 1]), 0, len(cells) - 1
            )
            yield _Jump(cells[ends], cells[gap - 1 : gap + 1], size * model.tau, is_clear)


def _located(partial: Floats, gaps: Indices, gap: int, reach: int, size: float) -> int:
    """The gap near this one that best parts the lower rows from the higher."""
    near = partial[gap - reach : gap + reach]
    middle = (np.median(near[:reach]) + np.median(near[reach:])) / 2
    costs = np.cumsum(np.clip((near - middle) / size, -0.5, 0.5))
    gaps = gaps[np.abs(gaps - gap) < reach]
    return int(gaps[costs[gaps - (gap - reach) - 1].argmin()])
