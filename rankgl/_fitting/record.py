"""What an estimator keeps of its fit for ``summary()``.

A record is pickled, so it is a dict of plain data.
"""

from typing import Any, TypedDict

import numpy as np

from .._diagnostics.cells import cleaning_facts, complete_rows_note, jitter_note
from .._diagnostics.dependence import dependence_facts
from .._diagnostics.p_values import obstacle_to_tests
from .._inference.classical import gather_evidence
from .._inference.unpenalized import errors_of
from .._input.columns import Partition
from .._input.levels import factors_of
from .._local.units import LEAST_UNITS, clusters_of
from .._objective.score_functions import Wilcoxon
from .._solver import Options, run
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice
from ..result import SolveResult
from .training import Training


class _Optional(TypedDict, total=False):
    clusters: int  # how many, if the fit had any


class Record(_Optional):
    """``members`` and ``penalized`` describe the active groups. ``evidence`` is for inference,
    unless there is an ``obstacle``. ``closest`` and ``outliers`` are those of a ``Choice``.
    """

    scores: str
    origin: str
    n_groups: int
    members: list[Indices]
    origins: list[Indices]  # the columns of X behind the members, if groups overlap
    penalized: list[bool]
    obstacle: str | None
    evidence: dict[str, Any] | None
    closest: list[tuple[Any, float]] | None  # None if they were not sought
    facts: dict[str, str]  # the summary's lines on the jitter and the cells
    warnings: list[str]  # each warning's message
    outliers: dict[str, Indices] | None


def record_fit(training: Training, choice: Choice) -> Record:
    """The record of the fit that was chosen for this data."""
    problem, coef = training.problem, choice.result.coef
    obstacle, penalized = obstacle_to_tests(problem, choice), problem.penalized & (choice.alpha > 0)
    record = describe(problem.partition, penalized, coef, choice.origin, obstacle)
    record["scores"], record["closest"] = problem.scores.name, list(choice.closest)
    record["warnings"] = [str(warning) for warning in (*training.warnings, *choice.warnings)]
    record["facts"] = cleaning_facts(training.filled, training.jitter)
    record["outliers"] = choice.outliers._asdict() if choice.outliers else None
    if clusters := clusters_of(problem):
        record["clusters"] = clusters.count
    if problem.partition.sources is not None:
        record["origins"] = [problem.partition.sources[own] for own in record["members"]]
    if obstacle is None:
        try:
            record["evidence"], record["obstacle"] = _evidence(training, choice.result)
        except MemoryError:  # the fit stands without its tests
            record["obstacle"] = "memory"
    return record


def _evidence(training: Training, fit: SolveResult) -> tuple[dict[str, Any] | None, str | None]:
    """What the tests need, from a fit of the complete rows, or else the obstacle."""
    notes, complete = [], training.complete
    if (count := int(complete.sum())) < training.problem.rows.n:
        if count < LEAST_UNITS:
            return None, "incomplete"
        notes.append(
            f"{complete_rows_note(training.filled, count)} So these estimates are not quite those "
            "of coef_, which come from all rows."
        )
        training = training.on(complete)
        fit = run(training.problem, training.y, 0, Options(1e-6, 1000), Progress(0), fit.coef)
        if not fit.converged:
            return None, "gap"
    free, plain = training.problem.reweighted(0), training.problem.rows.select(training.plain)
    factors = factors_of(training.columns)
    evidence = gather_evidence(free, training.y, fit.coef, factors)
    evidence["estimates"] = np.r_[fit.intercept, fit.coef]
    if training.jitter:
        evidence["plain"], evidence["jitter"] = plain, training.jitter
        notes.append(jitter_note(plain))
    evidence |= {
        "notes": list(filter(None, notes)),
        "sandwich": None,
        "facts": {},
        "clustered": False,
    }
    if free.rows.n >= free.free.rank + 3:
        with threads_for(free.rows.n * free.free.rank):
            errors, units = errors_of(free, training.y, training.plain, fit, factors, training.ways)
        evidence["sandwich"] = errors._asdict()
        evidence["facts"] = dependence_facts(units, not free.rows.even)
        evidence["clustered"] = units.noun == "clusters"
    return evidence, None


def describe(
    partition: Partition, penalized: Mask, coef: Floats, origin: str, obstacle: str | None
) -> Record:
    """A record under Wilcoxon scores without evidence."""
    active = partition.touched_by(coef)
    return Record(
        scores=Wilcoxon.name,
        origin=origin,
        n_groups=len(partition.labels),
        members=np.split(partition.columns_of(active), np.cumsum(partition.sizes[active]))[:-1],
        origins=[],
        penalized=penalized[active].tolist(),
        obstacle=obstacle,
        evidence=None,
        closest=None,
        facts={},
        warnings=[],
        outliers=None,
    )
