"""What an estimator keeps of its fit for ``summary()``, and the summary made from it.

A record is pickled, so it is a dict of plain data.
"""

import textwrap
from typing import Any, TypedDict

import numpy as np

from .._inference.standard_errors import Unavailable, gather_evidence, infer
from .._input.columns import Partition
from .._objective.problem import Problem
from .._objective.score_functions import Wilcoxon
from .._support.types import Floats, Indices, Mask
from ..inference import Inference
from ..result import SolveResult
from ..summary import GroupRow, Summary

_ORIGINS = {
    "fixed": "given",
    "auto": "simulated",
    "cv": "cross-validated",
    "select": "simulated on the groups that HBIC selected",
    "scad": "chosen by HBIC, with SCAD weights",
    "mcp": "chosen by HBIC, with MCP weights",
}
_OBSTACLES = {
    "selection": "the model was selected with the same data, which would make them too small",
    "penalty": "a penalty selects and shrinks the slopes, so tests would not hold their level. "
    "Use alpha=0 on columns chosen beforehand",
    "scores": "they are available for Wilcoxon scores only",
    "weights": "they are not available with uneven sample weights",
    "gap": "the fit is not certified",
    "stored": "this model was stored by a release that kept no residuals. Fit it again",
}
_DEPENDENT = (
    "The columns are linearly dependent, as a factor's levels are. Among them a slope is one of "
    "many that fit alike, and its test is of a contrast. Test them together with "
    "summary(reduced=...)."
)


class Record(TypedDict):
    """``members`` and ``penalized`` describe the active groups. ``evidence`` is for inference."""

    scores: str
    origin: str
    n_groups: int
    members: list[Indices]
    penalized: list[bool]
    obstacle: str | None
    evidence: dict[str, Any] | None


def record_fit(
    problem: Problem, y: Floats, alpha: float, origin: str, result: SolveResult
) -> Record:
    """The record of a fit. ``origin`` says where alpha came from."""
    obstacles = {
        "selection": origin not in ("fixed", "auto"),
        "penalty": alpha > 0 and len(problem.columns) > 0,
        "scores": not isinstance(problem.scores, Wilcoxon),
        "weights": not problem.rows.even,
        "gap": not result.converged,
    }
    obstacle = next((name for name, applies in obstacles.items() if applies), None)
    record = describe(
        problem.partition, problem.penalized & (alpha > 0), result.coef, origin, obstacle
    )
    record["scores"] = problem.scores.name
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
    )


def summarize(model: Any, record: Record, names: list[str], reduced: Record | None) -> Summary:
    """The summary of a fitted estimator, given its record and perhaps that of a model within it."""
    result, coef, labels = model.result_, model.coef_, model.active_groups_.tolist()
    proof = "certified" if result.converged else f"NOT certified: {result.status}"
    facts = {
        "Model": f"rank regression, {record['scores']} scores, {len(result.dual_coef):,} rows",
        "Groups": f"{len(labels):,} of {record['n_groups']:,}, with {np.count_nonzero(coef):,} of "
        f"{len(coef):,} columns",
        "Alpha": f"{model.alpha_:.4g} ({_ORIGINS[record['origin']]})",
        "Gap": f"{model.dual_gap_:.1e} ({proof})",
        "Intercept": f"{model.intercept_:.5g}",
    }
    if first := getattr(model, "first_stage_", None):
        facts["Groups"] += f"; the first stage had {len(first.active_groups_):,}"
    rows = map(GroupRow, labels, (coef[own] for own in record["members"]), record["penalized"])
    inference, note = _inference(np.r_[model.intercept_, coef], record, reduced)
    return Summary(facts, tuple(rows), names, inference, textwrap.fill(note, 80))


def _inference(
    estimates: Floats, record: Record, reduced: Record | None
) -> tuple[Inference | None, str]:
    """The inference and a note on it, or else the reason why there is none."""
    evidence = record["evidence"]
    if reduced is not None:
        _check_nested(record, reduced)
    if evidence is None:
        return None, f"No p-values: {_OBSTACLES[str(record['obstacle'])]}."
    try:
        inference = infer(estimates, evidence, reduced["evidence"] if reduced else None)
    except Unavailable as reason:
        return None, f"No p-values: {reason}."
    dependent = evidence["rank"] < np.count_nonzero(evidence["slope_spreads"] > 0)
    return inference, _DEPENDENT if dependent else ""


def _check_nested(full: Record, reduced: Record) -> None:
    for name, record in (("this model", full), ("reduced", reduced)):
        if record["obstacle"]:
            raise ValueError(f"No test is valid for {name}: {_OBSTACLES[record['obstacle']]}.")
    larger, smaller = full["evidence"] or {}, reduced["evidence"] or {}
    if not np.array_equal(larger["y"], smaller["y"]) or smaller["rank"] >= larger["rank"]:
        raise ValueError("reduced must be fitted to the same y, with only some of these columns.")
