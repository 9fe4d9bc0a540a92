"""What an estimator keeps of its fit for ``summary()``.

A record is pickled, so it is a dict of plain data.
"""

from typing import Any, TypedDict

import numpy as np

from .._inference.standard_errors import gather_evidence
from .._input.columns import Partition
from .._objective.problem import Problem
from .._objective.score_functions import Wilcoxon
from .._selection.choice import Choice
from .._support.types import Floats, Indices, Mask


class Record(TypedDict):
    """``members`` and ``penalized`` describe the active groups. ``evidence`` is for inference.

    ``closest`` and ``doubts`` are about the groups that were left out.
    """

    scores: str
    origin: str
    n_groups: int
    members: list[Indices]
    penalized: list[bool]
    obstacle: str | None
    evidence: dict[str, Any] | None
    closest: list[tuple[Any, float]] | None  # None if the release that made it did not look
    doubts: dict[str, str]
    weighed_down: dict[str, Indices] | None  # the rows, and the columns that they were judged in


def record_fit(problem: Problem, y: Floats, choice: Choice) -> Record:
    """The record of the fit that was chosen for this data."""
    alpha, origin, result, *_ = choice
    obstacles = {
        "selection": origin not in ("fixed", "auto"),
        "penalty": alpha > 0 and len(problem.columns) > 0,
        "sign": problem.positive,
        "overlap": problem.partition.sources is not None,
        "scores": not isinstance(problem.scores, Wilcoxon),
        "weights": not problem.rows.even,
        "gap": not result.converged,
        "ties": "ties" in choice.left_out.doubts,
    }
    obstacle = next((name for name, applies in obstacles.items() if applies), None)
    record = describe(
        problem.partition, problem.penalized & (alpha > 0), result.coef, origin, obstacle
    )
    record["scores"] = problem.scores.name
    record["closest"], record["doubts"] = list(choice.left_out.closest), {**choice.left_out.doubts}
    record["weighed_down"] = choice.weighed_down._asdict() if choice.weighed_down else None
    if obstacle is None:
        record["evidence"] = gather_evidence(problem.reweighted(0), y, result.coef)
    return record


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
        doubts={},
        weighed_down=None,
    )
