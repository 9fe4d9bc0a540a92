"""The summary of a fitted estimator, with its notes, from its record."""

from typing import Any

import numpy as np

from .._diagnostics.empty import why_empty
from .._diagnostics.p_values import OBSTACLES, cautions, why_no_scale
from .._inference.standard_errors import infer
from .._support.notices import listed
from .._support.tables import paragraphs
from .._support.types import Floats
from ..inference import Inference
from ..summary import GroupRow, Summary
from .record import Record, doubts_in

_ORIGINS = {
    "fixed": "given",
    "auto": "simulated",
    "cv": "cross-validated",
    "select": "set on the groups that were selected",
    "grow": "set on the grown groups",
    "scad": "chosen by HBIC, with SCAD weights",
    "mcp": "chosen by HBIC, with MCP weights",
}


def summarize(model: Any, record: Record, names: list[str], reduced: Record | None) -> Summary:
    """The summary of a fitted estimator, given its record and perhaps that of a model within it."""
    result, coef, labels = model.result_, model.coef_, model.active_groups_.tolist()
    facts = {
        "Model": f"rank regression, {record['scores']} scores, {len(result.dual_coef):,} rows",
        "Groups": f"{len(labels):,} of {record['n_groups']:,}, with {np.count_nonzero(coef):,} of "
        f"{len(coef):,} columns",
        "Alpha": f"{model.alpha_:.4g} ({_ORIGINS[record['origin']]})",
        "Gap": gap_text(model),
        "Intercept": f"{model.intercept_:.5g}",
    }
    if model.jitter:
        facts["Model"] += f", jitter {model.jitter:g}"
    if down := record["outliers"]:
        facts["Leverage"] = f"{len(down['rows']):,} of {len(result.dual_coef):,} rows weighed down"
        if len(down["rows"]):
            facts["Leverage"] += f", at position {listed(down['rows'].tolist())}"
    if ridge := getattr(model, "ridge_", getattr(model.penalty, "ridge", 0)):
        facts["Alpha"] += f", with ridge {ridge:g}"
    if first := getattr(model, "first_stage_", None):
        facts["Groups"] += f"; the first stage had {len(first.active_groups_):,}"
    if any(record["penalized"]):
        facts["Slopes"] = "shrunk toward 0 by the penalty"
    slopes = result._grouped_coef
    rows = map(GroupRow, labels, (slopes[own] for own in record["members"]), record["penalized"])
    estimates = np.r_[model.intercept_, coef]
    inference, on_tests = _inference(estimates, record, names, reduced, model.jitter)
    doubts, on_emptiness = doubts_in(record), ""
    if not any(record["penalized"]):
        on_emptiness = why_empty(
            record["origin"],
            doubts,
            record["closest"],
            emptied=first is not None and any(first._recorded()["penalized"]),
            positive=getattr(model.penalty, "positive", False),
            has_slopes=bool(coef.any()),
        )
    note = paragraphs([on_emptiness, *map(str, doubts), *on_tests])
    return Summary(facts, tuple(rows), names, inference, note)


def gap_text(model: Any) -> str:
    """A fitted estimator's gap, and whether that certifies it."""
    proof = "certified" if model.result_.converged else f"NOT certified: {model.result_.status}"
    return f"{model.dual_gap_:.1e} ({proof})"


def _inference(
    estimates: Floats,
    record: Record,
    names: list[str],
    reduced: Record | None,
    jitter: float | None,
) -> tuple[Inference | None, list[str]]:
    """The inference and the notes on it, or else the reason why there is none."""
    evidence, outliers = record["evidence"], record["outliers"]
    if reduced is not None:
        _check_nested(record, reduced)
    if evidence is None:
        return None, [f"No p-values: {OBSTACLES[str(record['obstacle'])]}."]
    if (inference := infer(estimates, evidence, reduced["evidence"] if reduced else None)) is None:
        return None, [f"No p-values: {why_no_scale(evidence)}."]
    return inference, cautions(evidence, names, bool(outliers and len(outliers["rows"])), jitter)


def _check_nested(full: Record, reduced: Record) -> None:
    for name, record in (("this model", full), ("reduced", reduced)):
        if record["obstacle"]:
            raise ValueError(f"No test is valid for {name}: {OBSTACLES[record['obstacle']]}.")
    larger, smaller = full["evidence"] or {}, reduced["evidence"] or {}
    same_y = np.array_equal(larger["y"], smaller["y"])
    if not same_y and (full["outliers"] or reduced["outliers"]):
        raise ValueError(
            "The two fits differ in y, or weighed down different rows. Fit reduced without "
            "leverage, and with this model's row_weights_ as sample_weight."
        )
    if not same_y or smaller["rank"] >= larger["rank"]:
        raise ValueError("reduced must be fitted to the same y, with only some of these columns.")
