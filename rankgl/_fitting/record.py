"""What an estimator keeps of its fit for ``summary()``.

A record is pickled, so it is a dict of plain data.
"""

from typing import Any, TypedDict

import numpy as np

from .. import exceptions
from .._diagnostics.autocorrelation import autocorrelation_doubts
from .._diagnostics.filled import filling_note
from .._diagnostics.heteroscedasticity import heteroscedastic_column
from .._diagnostics.p_values import obstacle_to_tests
from .._diagnostics.ties import jitter_note
from .._inference.standard_errors import gather_evidence
from .._input.columns import Partition
from .._input.levels import factors_of
from .._local.sandwich import clusters_of
from .._objective.score_functions import Wilcoxon
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice
from .training import Training


class _Optional(TypedDict, total=False):
    clusters: int  # how many, if the fit had any
    origins: list[Indices]  # the columns of X behind the ``members``, if groups overlap


class Record(_Optional):
    """``members`` and ``penalized`` describe the active groups. ``evidence`` is for inference,
    unless there is an ``obstacle``. ``closest`` and ``outliers`` are those of a ``Choice``.
    """

    scores: str
    origin: str
    n_groups: int
    members: list[Indices]
    penalized: list[bool]
    obstacle: str | None
    evidence: dict[str, Any] | None
    closest: list[tuple[Any, float]] | None  # None if the release that made it did not look
    doubts: list[tuple[str, str]]  # each warning's class and message
    outliers: dict[str, Indices] | None


def record_fit(training: Training, choice: Choice) -> Record:
    """The record of the fit that was chosen for this data."""
    problem, coef = training.problem, choice.result.coef
    obstacle, penalized = obstacle_to_tests(problem, choice), problem.penalized & (choice.alpha > 0)
    record = describe(problem.partition, penalized, coef, choice.origin, obstacle)
    record["scores"], record["closest"] = problem.scores.name, list(choice.closest)
    record["doubts"] = [(type(d).__name__, str(d)) for d in (*training.doubts, *choice.doubts)]
    record["outliers"] = choice.outliers._asdict() if choice.outliers else None
    if clusters := clusters_of(problem):
        record["clusters"] = clusters.count
    if problem.partition.sources is not None:
        record["origins"] = [problem.partition.sources[own] for own in record["members"]]
    if obstacle is None:
        free, factors = problem.reweighted(0), factors_of(training.columns)
        evidence = record["evidence"] = gather_evidence(free, training.y, coef, factors)
        residuals = evidence["y"] - evidence["fitted"]
        evidence["uneven_along"] = heteroscedastic_column(free, residuals)
        evidence["notes"] = _notes_on_data(training, free.free.columns, residuals)
    return record


def _notes_on_data(training: Training, columns: Indices, residuals: Floats) -> list[str]:
    """What filled cells, a jitter and the order of the rows do to the classical tests."""
    problem, rows = training.problem, training.problem.rows
    gaps = {name: np.flatnonzero(np.isin(rows.counted, own)) for name, own in training.gaps.items()}
    plain = rows.select(training.plain)
    notes = [
        filling_note({name: own for name, own in gaps.items() if len(own)}, rows.n),
        jitter_note(plain) if (training.y != training.plain).any() else "",
        *autocorrelation_doubts(problem, columns, plain, residuals),
    ]
    return [str(note) for note in notes if note]


def doubts_in(record: Record) -> list[exceptions.RankGLWarning]:
    """The warnings that the fit gave."""
    return [getattr(exceptions, name)(message) for name, message in record["doubts"]]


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
        penalized=penalized[active].tolist(),
        obstacle=obstacle,
        evidence=None,
        closest=None,
        doubts=[],
        outliers=None,
    )
