"""What an estimator keeps of its fit for ``summary()``.

A record is pickled, so it is a dict of plain data.
"""

from typing import Any, TypedDict

import numpy as np

from .. import exceptions
from .._diagnostics.heteroscedasticity import heteroscedastic_column
from .._diagnostics.p_values import obstacle_to_tests
from .._inference.standard_errors import gather_evidence
from .._input.columns import Partition
from .._objective.score_functions import Wilcoxon
from .._support.types import Floats, Indices, Mask
from .._tuning.choice import Choice
from .training import Training


class Record(TypedDict):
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
    if obstacle is None:
        free = problem.reweighted(0)
        evidence = record["evidence"] = gather_evidence(free, training.y, coef)
        evidence["uneven_along"] = heteroscedastic_column(free, evidence["y"] - evidence["fitted"])
    return record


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
