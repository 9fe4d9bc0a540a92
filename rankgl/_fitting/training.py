"""The one route from a user's data, and the options on how to read it, to a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._cleaning.codes import find_codes
from .._cleaning.gaps import Filled
from .._cleaning.jitter import Jittered, at_random, evenly
from .._design import RepeatedDesign
from .._diagnostics.cells import code_warnings
from .._diagnostics.clusters import few_clusters_warnings
from .._diagnostics.text import text_warnings
from .._inference.sandwich import ways_of
from .._input.cells import Factor
from .._input.columns import Columns
from .._input.groups import Groups
from .._input.labels import cluster_codes, cluster_columns, control_labels, control_mask
from .._input.reading import read
from .._input.vectors import check_response, check_row_order
from .._local.units import Units
from .._objective.centred import CentredDesign
from .._objective.problem import Problem
from .._objective.score_functions import Pinball
from .._support.arguments import check_choice, check_flag, check_number
from .._support.notices import warn
from .._support.types import Floats, Indices, Mask, Seed
from ..exceptions import RankGLWarning
from ..penalties import _as_penalty, _Penalty
from ..result import SolveResult
from ..scores import _as_score_function, _Scores


class Training(NamedTuple):
    """Checked training data.

    Where groups overlap, the problem has a column for each of their members. Only ``presented``
    and ``start`` pass between its coefficients and those of X.
    """

    problem: Problem
    y: Floats
    plain: Floats  # y without its jitter
    jitter: float  # its width, or 0
    filled: Filled
    factors: dict[str, Factor]
    warnings: list[RankGLWarning]  # those that arose before the fit
    recipe: "Recipe"
    clusters: tuple[Indices, ...]  # the codes of each kind; the problem has the first

    @property
    def columns(self) -> Columns:
        """Those of X."""
        return self.filled.columns

    @property
    def complete(self) -> Mask:
        """The rows that count, and that have a value in every column."""
        complete = self.problem.X.weights_or_ones > 0
        for rows in self.filled.gaps.values():
            complete[rows] = False
        return complete

    def on(self, rows: Mask) -> "Training":
        """That of some rows, with a jitter of their own."""
        problem = self.problem
        if not rows.all():
            problem = problem.with_rows(rows * problem.X.weights_or_ones)
        y, jitter = self.recipe.jittered(problem.X, self.plain, problem.allowed)
        return self._replace(problem=problem, y=y, jitter=jitter)

    @property
    def ways(self) -> tuple[Units, ...]:
        """The units of the rows that count, if clusters were given."""
        return ways_of([codes[self.problem.rows.counted] for codes in self.clusters])

    def warn(self, warnings: list[RankGLWarning]) -> None:
        """Warn now, since a fit may be long, and keep the warnings for its summary."""
        warn(warnings)
        self.warnings.extend(warnings)

    @property
    def width(self) -> int:
        """The number of slopes that the user sees."""
        return self.problem.design.unrepeated().p

    def presented(self, result: SolveResult) -> SolveResult:
        """A result with one slope for each column of X."""
        design = self.problem.design
        if not isinstance(design, RepeatedDesign):
            return result
        return replace(result, coef=design.merged(result.coef), latent_coef=result.coef)

    def start(self, coef: Floats) -> Floats:
        """The problem's coefficients for those of X, shared by the groups that could be active."""
        groups = self.problem.partition
        if groups.sources is None:
            return coef
        whole = ~groups.touched_by((coef[groups.sources] == 0).astype(np.float64))
        taking = (whole & (self.problem.group_weights < np.inf))[groups.group_of]
        taking |= (np.bincount(groups.sources, taking) == 0)[groups.sources]
        start: Floats = taking * (coef / np.bincount(groups.sources, taking))[groups.sources]
        return start


@dataclass(frozen=True)
class Recipe:
    """The options that turn data into a problem, under the names that users know them by.

    An estimator hands over its parameters of these names, so a new option is a field here.
    """

    penalty: str | _Penalty = "group"
    groups: Groups = None
    scores: _Scores = "wilcoxon"
    standardize: bool = False
    unknown: str = "error"
    leverage: str | None = None
    jitter: float | str | None = None
    random_state: Seed = 0

    @classmethod
    def of(cls, estimator: Any) -> "Recipe":
        """The recipe in an estimator's parameters."""
        return cls(**{field.name: getattr(estimator, field.name) for field in fields(cls)})

    def problem(self, X: Any, sample_weight: ArrayLike | None = None) -> Problem:
        """The problem, for a caller that has no y."""
        check_row_order(X, sample_weight=sample_weight)
        problem, _, factors = self._read(X, sample_weight, ())
        warn(text_warnings(factors))
        return problem

    def training(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        controls: Any = (),
    ) -> Training:
        """The problem and its responses. ``controls`` are labels of groups, which are made free."""
        check_row_order(X, y=y, sample_weight=sample_weight)
        controls = control_labels(controls)
        problem, filled, factors = self._read(X, sample_weight, controls)
        kinds = []
        for labels in [] if clusters is None else cluster_columns(clusters, problem.design.n):
            check_row_order(X, clusters=labels)
            kinds.append(cluster_codes(labels, problem.design.n))
        if kinds:
            problem = replace(problem, clusters=kinds[0])
        if (is_control := control_mask(controls, problem.partition)).any():
            problem = replace(problem, group_weights=problem.group_weights * ~is_control)
        plain, allowed = check_response(y, problem.design.n), problem.allowed
        if self.leverage is not None:
            check_choice("leverage, if it is not None,", self.leverage, ["codes"])
            if codes := find_codes(filled.X, plain, allowed, filled.columns.numbers):
                filled = filled.without(codes)
                problem = replace(problem, X=_repeated(filled.X, problem.partition.sources))
        response, jitter = self.jittered(filled.X, plain, allowed)
        training = Training(
            problem, response, plain, jitter, filled, factors, [], self, tuple(kinds)
        )
        training.warn(text_warnings(factors) + code_warnings(filled))
        return training

    def training_to_fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None,
        clusters: ArrayLike | None,
        chooses: bool = True,
    ) -> Training:
        """The same for an estimator, which needs enough clusters if it ``chooses`` a model."""
        training = self.training(X, y, sample_weight, clusters)
        if (codes := training.problem.clusters) is None:
            return training
        if len(training.clusters) > 1:
            if chooses:
                raise ValueError(
                    "clusters has two columns, which serve only tests: those of group_tests, and "
                    "of summary() with alpha=0. To choose a model, give one of them."
                )
            return training
        if (sizes := np.bincount(codes[training.problem.rows.counted])).max() == 1:
            return training._replace(problem=replace(training.problem, clusters=None))
        if np.count_nonzero(sizes) == 1:
            raise ValueError(
                "clusters has one label for all rows, so no two are independent. It takes 2 "
                "clusters or more, and 30 are much better."
            )
        training.warn(few_clusters_warnings(sizes[sizes > 0]))
        return training

    def jittered(self, X: CentredDesign, y: Floats, allowed: Indices) -> Jittered:
        """y as it is to be fitted. A quantile of a y on a grid is rightly on that grid."""
        if not (isinstance(self.jitter, str) and self.jitter == "auto"):
            name, width = 'jitter, if it is not "auto" or None,', self.jitter
            width = 0 if width is None else check_number(name, width, positive=False, below=1e306)
            return at_random(y, width, self.random_state)
        if isinstance(_as_score_function(self.scores), Pinball):
            return Jittered(y, 0.0)
        return evenly(X, y, allowed)

    def _read(
        self, X: Any, sample_weight: ArrayLike | None, controls: Sequence[Any]
    ) -> tuple[Problem, Filled, dict[str, Factor]]:
        penalty, scores = _as_penalty(self.penalty, self.groups), _as_score_function(self.scores)
        standardize = check_flag("standardize", self.standardize)
        fills = check_choice("unknown", self.unknown, ["error", "average"]) == "average"
        # Whatever its text looks like, a control is meant to have an effect for each level.
        given = read(X, sample_weight, fills, set(map(str, controls)))
        groups, weights = penalty._bind(given.columns)
        filled = Filled.of(given, with_stats=standardize or self.leverage is not None)
        form = penalty._norm_maker(), standardize, *penalty._ridge_and_sign()
        problem = Problem(_repeated(filled.X, groups.sources), scores, groups, weights, *form)
        return problem, filled, given.factors


def _repeated(X: CentredDesign, sources: Indices | None) -> CentredDesign:
    """X with a copy of a column for each group that it is in."""
    return X if sources is None else CentredDesign(RepeatedDesign(X.design, sources), X.row_weights)
