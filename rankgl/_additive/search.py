"""The order of the search: main effects, steps, interactions, the rows' weights, and elimination."""

from collections.abc import Sequence
from itertools import count
from math import comb
from typing import NamedTuple

import numpy as np

from .._support.progress import Progress
from .axes import Variable
from .blocks import Block
from .dependence import shows_signal
from .elimination import eliminate
from .interactions import Group, blocks_for, promising, strongest_first
from .random_effects import RandomTerm, random_term
from .smoothing import smooth
from .spread import variance_weights
from .steps import add_steps
from .working import WorkingModel

# The least rounds of smoothing with main effects alone, with the first pairs, and at any later stage.
_ROUNDS = 4, 3, 2
# If y has little noise, a stage goes on while a round leaves less than this share of tau. Until
# then the residuals are effects that are not yet fitted. With more noise, as on wide data, tau
# may fall because the model overfits. The rule is ours.
_STILL_FALLING = 0.9
# Steps and interactions are each sought at most so many times, and again only if the last ones
# left less than this share of tau.
_OFFERS, _WORTH_MORE = 5, 0.97
# A smooth block that ends with fewer degrees of freedom is not worth a reader's attention.
_LEAST_DF = 0.5


class Scope(NamedTuple):
    """What the model may hold. ``groups`` of None allows any pair or triple."""

    variables: Sequence[Variable]
    groups: Sequence[Group] | None


class Search:
    """It brings an empty model to the blocks and the ridges of the final fit."""

    def __init__(
        self,
        model: WorkingModel,
        scope: Scope,
        mains: list[Block],
        select: bool,
        progress: Progress,
    ) -> None:
        self._model, self._scope, self._mains, self._progress = model, scope, mains, progress
        # Few clusters let noise look like a weak effect, so weak terms need a sign of a real one.
        self._select = select or not (model.clusters is None or shows_signal(model, mains))
        large = [variable for variable in scope.variables if variable.has_many_levels]
        self._large = sorted(large, key=lambda variable: -variable.axis.size)
        self._random: list[RandomTerm] = list(map(random_term, self._large))
        self._offered: list[Block] = []
        self.rounds = 0

    def run(self) -> None:
        """Take every stage in turn."""
        model = self._model
        self._stage(_ROUNDS[0])
        for _ in range(_OFFERS):
            before = model.tau
            if not add_steps(model, self._mains) or self._stage(_ROUNDS[2]) > _WORTH_MORE * before:
                break
        for number in range(_OFFERS):
            before = model.tau
            self._offer(first=not number)
            if self._stage(_ROUNDS[2 if number else 1]) > _WORTH_MORE * before:
                break
        if (weights := variance_weights(model, self._mains)) is not None:
            model.weigh(weights if model.weights is None else weights * model.weights)
            model.refit()
        self._stage(_ROUNDS[2])
        straight = np.array([not block.is_smooth for block in model.blocks], dtype=bool)
        model.keep(straight | (model.df >= _LEAST_DF))
        model.refit()
        smooth(model, self._mains + self._offered, admitting=False)
        self._progress.ended("searching", f"{len(model.blocks):,} groups, {len(model.b):,} columns")

    def _stage(self, least: int) -> float:
        """Smooth for so many rounds or more. Returns tau."""
        model, candidates = self._model, self._mains + self._offered
        for number in count(1):
            self._progress.counted("searching", self.rounds, max(self.rounds + 2, sum(_ROUNDS)))
            before = model.tau
            smooth(model, candidates, self._random)
            self.rounds += 1
            falling = model.has_little_noise and model.tau < _STILL_FALLING * before
            if number >= least and not falling:
                break
        if self._select:
            variables, named = self._scope
            possible = [len(named) if named else comb(len(variables), order) for order in (2, 3)]
            eliminate(model, candidates, *possible)
        return model.tau

    def _offer(self, first: bool) -> None:
        """Put new interactions among the candidates, in place of those that have not entered."""
        model, named = self._model, self._scope.groups
        inside = [block for block in model.blocks if not block.is_main]
        if named is None:
            ranked = strongest_first(model, self._mains)
            self._offered = inside + promising(model, ranked, screen=first)
            slopes = [(factor, other) for factor in self._large for other in ranked[:12]]
        else:
            held = {block.variables for block in inside}
            dense = [own for own in named if own not in held and not {*own} & {*self._large}]
            self._offered = inside + blocks_for(model, dense)
            turned = (own[::turn] for own in named if len(own) == 2 for turn in (1, -1))
            slopes = [(own[0], own[1]) for own in turned if own[0].has_many_levels]
        if first:
            self._random += [
                random_term(*own) for own in slopes if not (own[1].sign or own[1].has_many_levels)
            ]
