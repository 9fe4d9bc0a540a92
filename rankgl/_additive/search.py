"""The order of the search: main effects, pairs, the rows' weights, and perhaps elimination."""

from collections.abc import Collection, Sequence
from itertools import count
from math import comb
from typing import NamedTuple

import numpy as np

from .._support.progress import Progress
from .axes import Variable
from .blocks import Block, Main, main_blocks
from .dependence import shows_signal
from .elimination import eliminate
from .pairs import Couple, pair_blocks
from .smoothing import smooth
from .spread import variance_weights
from .working import WorkingModel

# The least rounds of smoothing with main effects alone, with pairs, and under new row weights.
_ROUNDS = 4, 3, 2
# If y has little noise, a stage goes on while a round leaves less than this share of tau. Until
# then the residuals are effects that are not yet fitted. With more noise, as on wide data, tau
# may fall because the model overfits. The rule is ours.
_STILL_FALLING = 0.9
# A bend or a pair that ends with fewer degrees of freedom is not worth a reader's attention.
_LEAST_DF = 0.5


class Scope(NamedTuple):
    """What the model may hold. ``couples`` of None allows any pair."""

    variables: Sequence[Variable]
    straight: Collection[Variable]
    couples: Sequence[Couple] | None

    def mains(self) -> list[Main]:
        """The blocks of single variables."""
        return [b for own in self.variables for b in main_blocks(own, own not in self.straight)]


def search(
    model: WorkingModel, scope: Scope, mains: list[Main], select: bool, progress: Progress
) -> int:
    """Bring an empty model to the blocks and the ridges of the final fit. Returns the rounds."""
    candidates: list[Block] = list(mains)
    pairs = comb(len(scope.variables), 2) if scope.couples is None else len(scope.couples)
    done, planned = 0, sum(_ROUNDS)
    # Few clusters let noise look like a weak effect, so weak terms need a sign of a real one.
    select = select or not (model.clusters is None or shows_signal(model, mains))

    def rounds(least: int) -> None:
        nonlocal done, planned
        for number in count(1):
            progress.counted("searching", done, planned)
            before = model.tau
            smooth(model, candidates)
            done += 1
            if number >= least:
                if not model.has_little_noise or model.tau >= _STILL_FALLING * before:
                    break
                planned += 1
        if select:
            eliminate(model, candidates, pairs)

    rounds(_ROUNDS[0])
    candidates += pair_blocks(model, mains, scope.straight, scope.couples) if pairs else []
    rounds(_ROUNDS[1])
    if (weights := variance_weights(model)) is not None:
        model.weigh(weights if model.weights is None else weights * model.weights)
        model.refit()
    rounds(_ROUNDS[2])
    straight = np.array([not block.is_smooth for block in model.blocks], dtype=bool)
    model.keep(straight | (model.df >= _LEAST_DF))
    model.refit()
    smooth(model, candidates, admitting=False)
    progress.ended("searching", f"{len(model.blocks):,} groups, {len(model.b):,} columns")
    return done
