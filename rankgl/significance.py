"""P-values and intervals, with more columns than rows or with fewer."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._diagnostics import untested
from ._diagnostics.cells import cleaning_facts
from ._fitting.analysis import Analysis, analysis_of
from ._fitting.study import study_of
from ._fitting.training import Recipe, Training
from ._input.groups import Groups
from ._support.arguments import check_choice
from ._support.notices import warn
from ._support.progress import Progress
from ._support.types import Floats, Seed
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
    sample_weight: ArrayLike | None = None,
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
    with X. If they are skewed too, a column that widens them shifts the ranks, which is an effect.
    Nothing is tuned, and the units of X and y play no part.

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
    clusters : array or data frame of shape (n,) or (n, 2), optional
        A label for each row. Rows with one label may be dependent, as a patient's visits are. With
        two columns, such as firm and year, so may rows that share either label. By default the
        tests allow for errors that last within a control's levels, or from one row to the next.
    sample_weight : array of shape (n,), optional
        Survey weights, of which only the ratios matter. The standard errors are design-based.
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
        If nothing can be tested, cells were set aside, or most rows are incomplete. A single group
        that has no test gets a p-value of NaN, and ``untested`` and the notes say why.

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
    training = recipe.training(X, y, sample_weight, clusters, controls)
    # The ties are broken once it is known which rows are tested.
    recipe = replace(recipe, jitter=jitter, random_state=random_state)
    study, analysis = analysis_of(study_of(training._replace(recipe=recipe)), progress)
    tests, warnings = _tests(training, analysis, adjust)
    warn(warnings := study.warnings + warnings)
    cleaning = cleaning_facts(training.filled, analysis.jitter, "Left out")
    return replace(
        tests,
        facts={"Data": tests.facts["Data"]} | study.facts() | cleaning | tests.facts,
        notes=[*map(str, training.warnings + warnings), *study.notes, *tests.notes],
    )


def _tests(
    training: Training, analysis: Analysis, adjust: str
) -> tuple[GroupTests, list[RankGLWarning]]:
    """The tests, and the warnings about them."""
    groups, found, warnings = training.problem.partition, analysis.found, analysis.warnings
    reasons = {a: b for a, b in zip(groups.labels.tolist(), analysis.reasons, strict=True) if b}
    names, units = training.columns.names(), analysis.units
    notes = untested.group_notes(reasons, analysis.near_copies, units)
    notes += untested.column_notes(names, analysis.column_reasons, units)
    if analysis.obstacle:
        warnings, notes = [analysis.obstacle.warning], []
    elif np.isnan(found.p_values).all():
        warnings, notes = [*warnings, RankGLWarning(" ".join(["No p-values.", *notes]))], []
    tests = GroupTests(
        labels=groups.labels,
        p_values=found.p_values,
        adjusted_p_values=_adjusted(found.p_values, adjust),
        adjust=adjust,
        names=names,
        group_of=groups.group_of,
        coef=found.coef,
        coef_se=found.errors,
        df=found.df,
        untested=reasons,
        near_copies=analysis.near_copies,
        facts=analysis.facts,
        notes=[*notes, *filter(None, analysis.notes)],
        controls=tuple(groups.labels[~training.problem.penalized].tolist()),
        _factors=analysis.factors,
        _correlation_root=found.correlation_root,
        _deviations=analysis.scales,
    )
    return tests, warnings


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
