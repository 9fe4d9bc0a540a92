"""P-values and intervals, with more columns than rows or with fewer."""

from collections.abc import Hashable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._cleaning.jitter import Jittered, evenly
from ._diagnostics import untested
from ._diagnostics.autocorrelation import autocorrelation_warnings
from ._diagnostics.cells import cleaning_facts, jitter_note
from ._diagnostics.controls import penalized_factor_warnings
from ._diagnostics.solves import convergence_warnings, unsettled_warnings
from ._fitting.study import Study, study_of
from ._fitting.training import Recipe
from ._inference.debiasing import Debiasing, Findings
from ._inference.layout import Layout
from ._inference.pilot import OPTIONS
from ._input.columns import Columns
from ._input.groups import Groups
from ._local.sandwich import Clusters
from ._objective.problem import Problem
from ._support.arguments import check_choice
from ._support.blas import threads_for
from ._support.notices import warn
from ._support.progress import Progress
from ._support.types import Floats, Mask, Seed
from .exceptions import RankGLWarning
from .inference import GroupTests

__all__ = ["group_tests"]


def group_tests(
    X: Any,
    y: ArrayLike,
    *,
    groups: Groups = None,
    controls: Iterable[Hashable] = (),
    clusters: ArrayLike | None = None,
    adjust: Literal["holm", "fdr"] = "holm",
    unknown: Literal["average", "error"] = "average",
    jitter: float | Literal["auto"] | None = "auto",
    leverage: Literal["codes"] | None = "codes",
    random_state: Seed = 0,
    verbose: int = 0,
) -> GroupTests:
    """Test each group given all the others, and give each slope an interval.

    It corrects the bias of a rank group lasso. With more than a quarter as many columns as rows,
    it assumes that few of them matter. The errors may have heavy tails, and a spread that changes
    with X. Nothing is tuned, and the units of X and y play no part.

    Parameters
    ----------
    X : array, sparse matrix or data frame of shape (n, p)
        It is copied to a dense array, unless it has thousands of rows and few columns.
    y : array of shape (n,)
    groups : optional
        As for `RankRegressor`. By default each column stands alone, and a factor is tested whole.
    controls : labels of groups, default=()
        Groups to adjust for without a penalty, which are neither tested nor counted. A factor may
        have thousands of levels. A column of numbers gets one slope, so make identifiers of units
        and periods categorical.
    clusters : array of shape (n,), optional
        A label for each row. Rows with one label may be dependent, as a patient's visits are. By
        default they are the levels of the widest control if it has 30 or more, and else the rows.
    adjust : {"holm", "fdr"}, default="holm"
        What ``adjusted_p_values`` bound: the chance of any false discovery, by Holm's method, or
        the expected share of false ones, by Benjamini and Hochberg's.
    unknown : {"average", "error"}, default="average"
        Filling empty cells would bias the tests, so they use the complete rows, and say how many.
        "error" refuses an empty cell.
    jitter : "auto", float or None, default="auto"
        As for `RankRegressor`. The tests average the ranks over all draws of it.
    leverage : {"codes", None}, default="codes"
        As for `RankRegressor`. A row with a code is not complete.
    verbose : int, default=0
        1 shows progress.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the first fit's draw, if ``jitter`` is a number. It hardly moves the result.

    Warns
    -----
    rankgl.exceptions.RankGLWarning
        If nothing can be tested, cells were set aside, or most rows are incomplete. Also if
        neighbouring rows have alike errors and no ``clusters`` are given, or if a factor had to be
        penalized and should be one of the ``controls``. A single group that has no test gets a
        p-value of NaN, and ``untested`` and the notes say why.

    Examples
    --------
    >>> from rankgl import datasets, group_tests
    >>> data = datasets.make_regression(200, 2000, covariance="C2", noise="E6", random_state=0)
    >>> tests = group_tests(data.X, data.y, groups=data.groups)
    >>> tests.labels[tests.adjusted_p_values < 0.05]
    array([0])
    """
    check_choice("adjust", adjust, ["holm", "fdr"])
    progress = Progress(verbose)
    recipe = Recipe(groups=groups, unknown=unknown, leverage=leverage)
    training = recipe.training(X, y, None, clusters, controls)
    # The ties are broken once it is known which rows are tested.
    recipe = replace(recipe, jitter=jitter, random_state=random_state)
    study = study_of(training._replace(recipe=recipe))
    problem, y, plain, width, *_ = training = study.training
    training.warn(study.warnings)
    # With controls, NumPy's and SciPy's BLAS take turns, and their threads would compete.
    with threads_for(0) if study.controls else nullcontext():
        tests, warnings = _study(study, Jittered(y, width), adjust, progress)
        # The tests feel some ties that a fit does not, such as those within a control's levels.
        if jitter == "auto" and untested.TIED.reason in tests.untested.values() and not width:
            _, width = jittered = evenly(problem.X, plain, problem.allowed, always=True)
            tests, warnings = _study(study, jittered, adjust, progress)
    warn(warnings)
    if study.controls:
        tests = _among_controls(tests, problem, training.columns)
    cleaning = cleaning_facts(training.filled, width, "Left out")
    facts = {"Data": tests.facts["Data"]} | study.facts | cleaning | tests.facts
    return replace(
        tests, facts=facts, notes=[*map(str, training.warnings), *study.notes, *tests.notes]
    )


def _study(
    study: Study, jittered: Jittered, adjust: str, progress: Progress
) -> tuple[GroupTests, list[RankGLWarning]]:
    training, jitter = study.training, jittered.width
    problem, columns = training.problem, training.columns
    layout = Layout(problem, columns, study.units, progress, bool(jitter), study.controls)
    y, plain = problem.rows.select(jittered.y), problem.rows.select(training.plain)
    return _test(layout, y, plain, jitter, adjust)


def _test(
    layout: Layout, y: Floats, plain: Floats, jitter: float, adjust: str
) -> tuple[GroupTests, list[RankGLWarning]]:
    """The tests, and the warnings about them, which are among their notes too."""
    units, labels = layout.units, layout.groups.labels
    facts = {"Data": f"{len(y):,} rows, {len(layout.scales):,} columns, {len(labels):,} groups"}
    if isinstance(units, Clusters):
        facts["Data"] += f", {units.count:,} clusters"
    if (obstacle := untested.obstacle_in_data(layout, y, plain)) is None:
        debiasing = Debiasing(layout, y)
        obstacle = untested.obstacle_in_residuals(debiasing.pilot, y)
    if obstacle is None:
        if jitter:
            debiasing.average_over_jitter(plain, jitter)
        found, copies = untested.near_copies(layout, debiasing.findings())
        facts["Method"], reasons = debiasing.description(), untested.reasons(layout, found)
        warnings = _pilot_warnings(layout, debiasing, found, plain)
        notes = untested.group_notes(reasons, copies, units) + untested.column_notes(layout, found)
        if len(reasons) == len(labels):
            warnings, notes = [*warnings, RankGLWarning(" ".join(["No p-values.", *notes]))], []
        if jitter and (note := jitter_note(plain)):
            notes.append(note)
    else:
        found, warnings, copies, notes = Findings.none(layout), [obstacle.warning], [], []
        reasons = dict.fromkeys(labels.tolist(), obstacle.reason)
    tests = GroupTests(
        labels=labels,
        p_values=found.p_values,
        adjusted_p_values=_adjusted(found.p_values, adjust),
        adjust=adjust,
        names=layout.columns.names(),
        group_of=layout.groups.group_of,
        coef=found.coef,
        coef_se=found.errors,
        df=found.df,
        untested=reasons,
        near_copies=copies,
        facts=facts,
        notes=[*map(str, warnings), *notes],
        _factors=layout.factors,
        _pair_errors=tuple(found.pair_errors),
    )
    return tests, warnings


def _pilot_warnings(
    layout: Layout, debiasing: Debiasing, found: Findings, plain: Floats
) -> list[RankGLWarning]:
    """Those about the fit that the tests start from."""
    problem, pilot, units = layout.problem, debiasing.pilot, layout.units
    warnings = convergence_warnings(debiasing.solves, OPTIONS, adjustable=False)
    warnings += unsettled_warnings(debiasing.settled) + penalized_factor_warnings(layout, pilot)
    # A control's levels may be periods, and then they do not allow for an order in time.
    if not isinstance(units, Clusters) or (layout.controls and units.part_neighbours):
        tested = np.flatnonzero(~np.isnan(found.p_values)[layout.groups.group_of])
        residuals = pilot.density.residuals
        warnings += autocorrelation_warnings(
            problem, tested, plain, residuals, bool(layout.controls)
        )
    return warnings


def _among_controls(tests: GroupTests, problem: Problem, columns: Columns) -> GroupTests:
    """The tests of some columns, in the places that those have in X. The controls get NaN."""

    def placed(values: Floats, taken: Mask) -> Floats:
        whole = np.full(len(taken), np.nan)
        whole[taken] = values
        return whole

    groups, tested = problem.partition, problem.penalized
    by_column = tested[groups.group_of]
    own = np.flatnonzero(by_column)
    return replace(
        tests,
        labels=groups.labels,
        p_values=placed(tests.p_values, tested),
        adjusted_p_values=placed(tests.adjusted_p_values, tested),
        names=columns.names(),
        group_of=groups.group_of,
        coef=placed(tests.coef, by_column),
        coef_se=placed(tests.coef_se, by_column),
        df=placed(tests.df, by_column),
        controls=tuple(groups.labels[~tested].tolist()),
        _factors=tuple(each._replace(columns=own[each.columns]) for each in tests._factors),
    )


def _adjusted(p_values: Floats, adjust: str) -> Floats:
    """Over the groups that have a test."""
    count = np.count_nonzero(~np.isnan(p_values))
    order, ranks = p_values.argsort(kind="stable")[:count], np.arange(1, count + 1)
    adjusted = p_values.copy()
    if adjust == "holm":
        adjusted[order] = np.maximum.accumulate(p_values[order] * ranks[::-1])
    else:
        adjusted[order] = np.minimum.accumulate((p_values[order] * count / ranks)[::-1])[::-1]
    return np.minimum(adjusted, 1)
