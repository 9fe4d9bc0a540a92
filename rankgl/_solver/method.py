"""What the solver asks of a method."""

import math
from collections.abc import Set
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from .._objective.loss import RankLoss, WeightedRankLoss
from .._objective.norm import GroupNorm
from .._objective.problem import Problem
from .._objective.score_functions import ScoreFunction
from .._objective.sparse_norm import SparseGroupNorm
from .._support.blas import dot
from .._support.types import Floats
from .subproblem import Subproblem

MethodName: TypeAlias = Literal["interior", "bfgs", "sqp", "admm", "simplex", "palm"]
Feature: TypeAlias = Literal["groups", "ridge", "positive", "free columns"]


@dataclass
class Iterate:
    """What the methods hand to each other: the paper's (s, beta, z), and a step length.

    ``step`` is the size of s over the size of z. Every step length is a multiple of it, so that
    the iterations do not depend on the units of y.
    """

    s: Floats
    b: Floats
    z: Floats
    step: float


def step_from_moves(of_s: Floats, of_z: Floats, otherwise: float) -> float:
    """The length of a move of s over that of z, if both have moved."""
    squares = dot(of_s, of_s), dot(of_z, of_z)
    return math.sqrt(squares[0] / squares[1]) if all(squares) else otherwise


class Work(NamedTuple):
    """The steps of one iteration, and their price in the units of ``costs``."""

    steps: int
    cost: float


class Support(NamedTuple):
    """The features of a problem that an accelerator handles, and the classes that it knows.

    A subclass of a norm or a loss does not count, since it may rely on more than their methods.
    """

    features: Set[Feature]
    norms: tuple[type[GroupNorm], ...] = GroupNorm, SparseGroupNorm
    losses: tuple[type[RankLoss], ...] = RankLoss, WeightedRankLoss
    scores: type = ScoreFunction

    def covers(self, problem: Problem, grouped: bool) -> bool:
        """Whether it handles a working set of this problem, in which columns may be ``grouped``."""
        present: dict[Feature, object] = {
            "groups": grouped,
            "ridge": problem.ridge,
            "positive": problem.positive,
            "free columns": not problem.group_weights.all(),
        }
        listed = type(problem.norm) in self.norms and type(problem.loss) in self.losses
        listed = listed and isinstance(problem.scores, self.scores)
        return listed and all(name in self.features for name in present if present[name])


class Method:
    """It improves a point, and offers what it finds to the subproblem's bounds. They judge it."""

    name: ClassVar[MethodName]
    support: ClassVar[Support]  # of an accelerator
    # Whether it needs a dense copy of the working set, and not only products with it.
    needs_copy = True
    # Whether it starts best from a path's predicted point, and not from its last one.
    extrapolates = True
    # Whether a rough solve costs it much less than an exact one.
    stops_early = True
    # Whether further iterations are of no use.
    stalled = False

    def start(self, sub: Subproblem, point: Iterate) -> None:
        """Begin on a new working set or at a new alpha. The method will move this ``point``."""
        raise NotImplementedError

    def forget(self) -> None:
        """Let go of whatever would change the next fit, and not only speed it up."""

    def advance(self, target: float, budget: float) -> Work:
        """Take one iteration towards a gap of ``target``, within about this budget if it can."""
        raise NotImplementedError
