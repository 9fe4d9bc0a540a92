"""P-values and intervals, with more columns than rows or with fewer."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._diagnostics import untested
from ._diagnostics.autocorrelation import autocorrelation_doubts
from ._diagnostics.filled import rows_to_test
from ._diagnostics.leverage import pilot_doubts
from ._diagnostics.row_order import row_order_doubts
from ._diagnostics.solves import convergence_doubts
from ._diagnostics.ties import jitter_note
from ._fitting.training import Recipe
from ._inference.debiasing import Debiasing, Findings
from ._inference.layout import Layout
from ._inference.pilot import OPTIONS
from ._input.groups import Groups, cluster_codes
from ._input.vectors import jittered
from ._local.sandwich import Clusters, Units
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
    clusters: ArrayLike | None = None,
    adjust: Literal["holm", "fdr"] = "holm",
    unknown: Literal["error", "average"] = "error",
    jitter: float | None = None,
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
    clusters : array of shape (n,), optional
        A label for each row. Rows with one label may be dependent, as a patient's visits are.
    adjust : {"holm", "fdr"}, default="holm"
        What ``adjusted_p_values`` bound: the chance of any false discovery, by Holm's method, or
        the expected share of false ones, by Benjamini and Hochberg's.
    unknown : {"error", "average"}, default="error"
        With "average", X may have empty cells. Filling them would bias the tests, so their rows are
        left out, unless those are a handful or, with a warning, the majority.
    jitter : float, optional
        As for `RankRegressor`. The tests average the ranks over all draws of it.
    verbose : int, default=0
        1 shows progress.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the one draw of ``jitter`` that the first fit takes. It hardly moves the result.

    Warns
    -----
    rankgl.exceptions.RankGLWarning
        If a group has no test. Its p-value is NaN, and ``untested`` says why. Also if neighbouring
        rows have alike errors and no ``clusters`` are given, or if far-out rows decide a test.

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
    training = Recipe(groups=groups, unknown=unknown).training(X, y)
    n = len(training.y)
    rows, doubts, notes = rows_to_test(training.gaps, n)
    units = Units(int(rows.sum()))
    if clusters is not None:
        units = Clusters(np.unique(cluster_codes(clusters, n)[rows], return_inverse=True)[1])
    training.warn(row_order_doubts(X, clusters=clusters) + doubts)
    problem = training.problem if rows.all() else training.problem.with_rows(rows.astype(float))
    layout = Layout(problem, training.columns, units, progress, jittered=bool(jitter))
    tests, doubts = _test(layout, problem.rows.select(training.y), adjust, jitter, random_state)
    warn(doubts)
    return replace(tests, notes=[*map(str, training.doubts), *notes, *tests.notes])


def _test(
    layout: Layout, plain: Floats, adjust: str, jitter: float | None = None, seed: Seed = 0
) -> tuple[GroupTests, list[RankGLWarning]]:
    """The tests, and the doubts about them, which are among their notes too."""
    y = jittered(plain, jitter, seed)
    units, labels = layout.units, layout.groups.labels
    facts = {"Data": f"{len(y):,} rows, {len(layout.scales):,} columns, {len(labels):,} groups"}
    if isinstance(units, Clusters):
        facts["Data"] += f", {units.count:,} clusters"
    if (obstacle := untested.obstacle_in_data(units, y, plain)) is None:
        debiasing = Debiasing(layout, y)
        obstacle = untested.obstacle_in_residuals(debiasing.pilot, y)
    if obstacle is None:
        scaled = layout.problem.rows.lift(debiasing.y)
        if jitter:
            debiasing.average_over_jitter(plain, jitter)
        found, facts["Method"] = debiasing.findings(), debiasing.description()
        reasons, copies = (
            untested.reasons(layout, found),
            untested.near_copies(layout, found.copies),
        )
        doubts = convergence_doubts(debiasing.solves, OPTIONS, adjustable=False)
        doubts += untested.group_doubts(reasons, copies, units)
        first = debiasing.solves[0]
        doubts += pilot_doubts(
            layout.problem, scaled, layout.columns.names(), first, layout.positions
        )
        if not isinstance(units, Clusters):
            tested = np.flatnonzero(~np.isnan(found.p_values)[layout.groups.group_of])
            residuals = debiasing.pilot.density.residuals
            doubts += autocorrelation_doubts(layout.problem, tested, plain, residuals)
        notes = untested.column_notes(layout, found)
        if jitter and (note := jitter_note(plain)):
            notes.append(note)
    else:
        found, doubts, copies, notes = Findings.none(layout), [obstacle.doubt], [], []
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
        notes=[*map(str, doubts), *notes],
    )
    return tests, doubts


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
