"""The order of the search: main effects, steps, interactions, and the rows' weights."""

from collections.abc import Sequence
from itertools import count
from math import comb
from typing import NamedTuple

import numpy as np

from .._objective.score_functions import ScoreFunction
from .._support.progress import Progress
from .._support.types import Floats
from .axes import Variable
from .blocks import Block, polynomial_block
from .dependence import shows_signal
from .elimination import eliminate
from .interactions import STRONGEST, Group, blocks_for, promising, strongest_first
from .random_effects import RandomTerm, random_term
from .smoothing import smooth
from .spread import variance_weights
from .steps import add_steps
from .working import Entrant, WorkingModel

# The least rounds of smoothing with main effects alone, with the first pairs, and later on.
_ROUNDS = 4, 3, 2
# More is sought while the last step left less than this share of tau, but at most so many times.
# That goes for steps and interactions. If y has little noise it goes for a stage's rounds too, as
# the residuals are still effects that are not yet fitted. The rule is ours.
_STILL_FALLING, _OFFERS = 0.93, 5
# A smooth block that ends with fewer degrees of freedom is not worth a reader's attention.
_LEAST_DF = 0.5
# A curve is rich in detail from so many degrees of freedom, or from one in every 12 rows.
_RICH = 4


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
        self.random_groups: list[Group] = [(factor,) for factor in self._large]
        self._random = list[RandomTerm]()
        self._offered: list[Block] = []
        self.rounds = 0

    def run(self) -> None:
        """Take every stage in turn."""
        model = self._model
        self._stage(_ROUNDS[0])
        self._add_polynomials()
        for _ in range(_OFFERS):
            before = model.tau
            if (
                not add_steps(model, self._mains)
                or self._stage(_ROUNDS[2]) > _STILL_FALLING * before
            ):
                break
        for number in range(_OFFERS):
            before = model.tau
            self._offer(first=not number)
            if self._stage(_ROUNDS[2 if number else 1]) > _STILL_FALLING * before:
                break
        if (weights := variance_weights(model)) is not None:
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
        if self._large and len(model.y) == len(self._large[0].cells):  # see random_model
            self._random += map(random_term, self.random_groups[len(self._random) :])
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

    def _add_polynomials(self) -> None:
        """Give each curve that is rich in detail a polynomial too. Their weights then choose."""
        model = self._model
        twins = [
            Entrant(
                twin := polynomial_block(block.variables[0]), ridge, np.zeros(len(twin.variances))
            )
            for block, ridge, df in zip(model.blocks, model.ridges, model.df, strict=True)
            if block.kind == "curve" and df > min(_RICH, model.n / 12) and not block.positive
        ]
        if twins:
            self._mains += [twin.block for twin in twins]
            model.add(twins)
            model.refit()
            self._stage(_ROUNDS[2])

    def _offer(self, first: bool) -> None:
        """Put new interactions among the candidates, in place of those that have not entered."""
        model, named = self._model, self._scope.groups
        inside = [block for block in model.blocks if not block.is_main]
        if named is None:
            ranked = strongest_first(model, self._mains)
            self._offered = inside + promising(model, ranked, screen=first)
            slopes = [(factor, other) for factor in self._large for other in ranked[:STRONGEST]]
        else:
            held = {block.variables for block in inside}
            dense = [own for own in named if own not in held and not {*own} & {*self._large}]
            self._offered = inside + blocks_for(model, dense)
            turned = (own[::turn] for own in named if len(own) == 2 for turn in (1, -1))
            slopes = [(own[0], own[1]) for own in turned if own[0].has_many_levels]
        if first:
            self.random_groups += [
                own for own in slopes if not (own[1].sign or own[1].has_many_levels)
            ]


def random_model(
    residuals: Floats, scores: ScoreFunction, weights: Floats | None, groups: Sequence[Group]
) -> WorkingModel:
    """The random effects alone, on all rows, after a sample that had too few rows to a level."""
    model, terms = WorkingModel(residuals, scores, weights), list(map(random_term, groups))
    for _ in range(_ROUNDS[0]):
        smooth(model, [], terms)
    return model
