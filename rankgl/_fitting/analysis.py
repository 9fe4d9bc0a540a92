"""The tests of one study, in the places that its groups and columns have in X."""

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._cleaning.jitter import evenly
from .._diagnostics import untested
from .._diagnostics.cells import jitter_note
from .._diagnostics.dependence import dependence_facts
from .._diagnostics.solves import convergence_warnings, unsettled_warnings
from .._inference.debiasing import Debiasing, Findings
from .._inference.layout import Layout
from .._inference.pilot import OPTIONS
from .._input.levels import Levels
from .._local.units import FEW, Clusters, Units
from .._support.blas import threads_for
from .._support.notices import count_of, listed
from .._support.progress import Progress
from .._support.types import Floats, Mask
from ..exceptions import RankGLWarning
from .study import Study, crowded_factors, study_of

# Comparing within clusters gains once the scores of one cluster are correlated by this much.
_ALIKE = 0.25
# A factor that is adjusted for gets a test of its own if it has no more levels than this.
_MOST_LEVELS = 500


@dataclass
class Analysis:
    """What was ``found``, and the ``reasons`` by group and by column where nothing was.

    With an ``obstacle`` nothing was tested at all. ``correlation`` is that of the scores in a
    cluster, and ``scales`` has the columns' deviations.
    """

    found: Findings
    reasons: NDArray[np.object_]
    column_reasons: NDArray[np.object_]
    units: Units
    factors: tuple[Levels, ...]
    scales: Floats
    jitter: float
    facts: dict[str, str]
    obstacle: untested.Obstacle | None = None
    correlation: float = 0.0
    near_copies: list[list[Any]] = field(default_factory=list)
    warnings: list[RankGLWarning] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def analysis_of(given: Study, progress: Progress) -> tuple[Study, Analysis]:
    """The study as it was run, which may have more controls, and its tests."""
    if not (crowded := crowded_factors(given)).any():
        study, analysis = given, _analysed(given, progress)
    else:
        study = given.with_controls(crowded)
        analysis = _analysed(study, progress)
        _test_crowded(analysis, given, crowded, progress)
    _compare_within_clusters(analysis, study, progress)
    return study, analysis


def analysed_on(layout: Layout, y: Floats, plain: Floats, jitter: float) -> Analysis:
    """That of some responses on a layout, in its own groups and columns."""
    groups, p = layout.groups, len(layout.scales)
    sizes = count_of(len(y), "row"), count_of(p, "column"), count_of(len(groups.labels), "group")
    facts = {"Data": ", ".join(sizes)}
    analysis = Analysis(
        Findings.none(len(groups.labels), p),
        reasons=np.full(len(groups.labels), "", object),
        column_reasons=np.full(p, "", object),
        units=layout.units,
        factors=layout.factors,
        scales=layout.scales,
        jitter=jitter,
        facts=facts,
        obstacle=untested.obstacle_in_data(layout, y, plain),
    )
    if not analysis.obstacle:
        debiasing = Debiasing(layout, y, plain)
        analysis.obstacle = untested.obstacle_in_residuals(debiasing.pilot, y)
    if analysis.obstacle:
        analysis.reasons[:] = analysis.obstacle.reason
        return analysis
    if jitter:
        debiasing.average_over_jitter(jitter)
        analysis.notes.append(jitter_note(plain))
    analysis.found, analysis.near_copies = untested.near_copies(layout, debiasing.findings())
    sandwich, pilot = debiasing.sandwich, debiasing.pilot
    units = analysis.units = sandwich.units
    analysis.reasons, analysis.column_reasons = untested.reasons(layout, analysis.found, units)
    analysis.correlation = units.correlation(pilot.scores / pilot.root)
    analysis.warnings += convergence_warnings(debiasing.solves, OPTIONS, adjustable=False)
    analysis.warnings += unsettled_warnings(debiasing.settled)
    if units.noun == "clusters":
        facts["Data"] += f", {' and '.join(f'{own.count:,}' for own in sandwich.ways[:2])} clusters"
    facts |= dependence_facts(units, not layout.rows.even) | {"Method": debiasing.description()}
    return analysis


def _analysed(study: Study, progress: Progress) -> Analysis:
    training, controls = study.training, study.controls
    problem, select = training.problem, training.problem.rows.select

    def tested(y: Floats, jitter: float) -> Analysis:
        layout = Layout(problem, training.columns, training.ways, progress, bool(jitter), controls)
        return analysed_on(layout, select(y), select(training.plain), jitter)

    # With controls, NumPy's and SciPy's BLAS take turns, and their threads would compete.
    with threads_for(0) if controls else nullcontext():
        analysis = tested(training.y, training.jitter)
        # The tests feel some ties that a fit does not, such as those within a control's levels.
        may_jitter = training.recipe.jitter == "auto" and not training.jitter
        if analysis.obstacle is untested.TIED and may_jitter:
            analysis = tested(*evenly(problem.X, training.plain, problem.allowed, always=True))
    if not training.clusters:
        analysis.facts |= study.naming(analysis.units)
    return _among_controls(analysis, study) if controls else analysis


def _among_controls(analysis: Analysis, study: Study) -> Analysis:
    """The controls take their places in it, with no findings and no reasons."""
    problem, found = study.training.problem, analysis.found
    tested, by_column = problem.penalized, problem.penalized[problem.partition.group_of]
    whole = Findings.none(len(tested), len(by_column), found.correlation_root.shape[1])
    for name, into, values in zip(Findings._fields, whole, found, strict=True):
        into[tested if name in ("p_values", "copies") else by_column] = values
    reasons, column_reasons = np.full(len(tested), "", object), np.full(len(by_column), "", object)
    reasons[tested], column_reasons[by_column] = analysis.reasons, analysis.column_reasons
    own = np.flatnonzero(by_column)
    return replace(
        analysis,
        found=whole,
        reasons=reasons,
        column_reasons=column_reasons,
        factors=tuple(each._replace(columns=own[each.columns]) for each in analysis.factors),
        scales=problem.X.deviations,
    )


def _test_crowded(analysis: Analysis, given: Study, crowded: Mask, progress: Progress) -> None:
    """Test the factors that were adjusted for, by a fit in which they have a penalty.

    That is sound if they have no effect, which is all that a test needs. Its estimates are not.
    """
    problem = given.training.problem
    groups, p_values = problem.partition, analysis.found.p_values
    testable = crowded & (groups.sizes > 1) & (FEW * groups.sizes < problem.rows.n)
    if testable.any() and groups.sizes[crowded].max() <= _MOST_LEVELS and not analysis.obstacle:
        p_values[testable] = _analysed(given, progress).found.p_values[testable]
    analysis.reasons[crowded & np.isnan(p_values)] = untested.CROWDED
    analysis.notes.append(
        f"The levels of {listed(groups.labels[crowded].tolist())} are too many to estimate beside "
        "the other columns. Those are adjusted for them in full, as for controls."
    )


def _compare_within_clusters(analysis: Analysis, study: Study, progress: Progress) -> None:
    """Estimate anew what is balanced within the clusters, with an effect for each cluster.

    In least squares the clusters' means drop out of such an estimate. Among ranks they do not, and
    blur it. On pairs this gives the signed-rank test and its estimate (Hodges and Lehmann, 1962).
    """
    found, training, clusters = analysis.found, study.training, analysis.units
    groups, known = training.problem.partition, ~np.isnan(found.coef)
    wanted = groups.touched_by(known) & ~groups.touched_by(known & ~found.balanced)
    if not (wanted.any() and len(training.clusters) == 1 and analysis.correlation > _ALIKE):
        return
    assert isinstance(clusters, Clusters)
    if (controls := study.controls) and (
        any(clusters.contain(own.codes) for own in controls.factors)
        or controls.rank + clusters.count >= controls.n
    ):
        return
    paired = study_of(training, within_clusters=True)
    within = _analysed(paired, progress)
    wanted &= ~groups.touched_by(known & np.isnan(within.found.coef))
    if not (wanted := wanted & ~np.isnan(within.found.p_values)).any():
        return
    found.p_values[wanted], own = within.found.p_values[wanted], wanted[groups.group_of] & known
    for name in "coef", "errors", "df":
        getattr(found, name)[own] = getattr(within.found, name)[own]
    codes = training.clusters[0]  # a cluster of one row has no part in the second fit
    kept = np.isin(np.unique(codes[training.complete]), codes[paired.training.complete])
    found.correlation_root[own] = 0
    found.correlation_root[np.ix_(own, kept)] = within.found.correlation_root[own]
    analysis.warnings += within.warnings
    analysis.facts["Paired"] = f"{listed(groups.labels[wanted].tolist())}, within each cluster"
