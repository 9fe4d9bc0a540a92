"""The summary of a fitted estimator, with its notes, from its record."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._diagnostics.empty import why_empty
from .._diagnostics.p_values import OBSTACLES, cautions, why_no_scale
from .._inference.standard_errors import infer
from .._input.columns import Columns
from .._input.levels import Levels, Line, factors_of, from_the_mean, lines_of
from .._support.notices import listed
from .._support.tables import paragraphs
from .._support.types import Floats, Indices
from ..inference import Inference
from ..summary import GroupRow, Summary
from .record import Record

_ORIGINS = {
    "fixed": "given",
    "auto": "simulated",
    "cv": "cross-validated",
    "select": "set on the groups that were selected",
    "grow": "set on the grown groups",
    "scad": "chosen by HBIC, with SCAD weights",
    "mcp": "chosen by HBIC, with MCP weights",
}


def summarize(model: Any, record: Record, columns: Columns, reduced: Record | None) -> Summary:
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
    if "clusters" in record:
        facts["Model"] += f" in {record['clusters']:,} clusters"
    facts |= record["facts"]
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
    names, factors = columns.names(), factors_of(columns)
    inference, on_tests = _inference(record, reduced)
    if inference and (evidence := record["evidence"]):
        chosen = bool(down and len(down["rows"]))
        on_tests = cautions(evidence, names, factors, chosen)
        effects = _tested_effects(inference, evidence, names, factors)
    else:
        members = record["members"] if result.latent_coef is None else record["origins"]
        effects = _largest_effects(coef, members, names, factors)
    on_emptiness = ""
    if not any(record["penalized"]):
        on_emptiness = why_empty(
            record["origin"],
            record["closest"],
            emptied=first is not None and any(first._recorded()["penalized"]),
            positive=getattr(model.penalty, "positive", False),
            has_slopes=bool(coef.any()),
        )
    note = paragraphs([on_emptiness, *record["warnings"], *on_tests])
    return Summary(facts, tuple(rows), names, inference, note, tuple(effects))


def _tested_effects(
    inference: Inference, evidence: dict[str, Any], names: list[str], factors: Sequence[Levels]
) -> list[Line]:
    """The intercept and every effect.

    Where the effects have no errors, the slopes stand for them. Those are differences from a mean
    too, in which a level counts by the variance of its indicator.
    """
    (intercept, *_), errors = inference.estimates, inference.standard_errors
    coef, spreads = inference.estimates[1:], evidence["slope_spreads"]
    if evidence["effect_spreads"] is not None:
        coef, spreads = from_the_mean(coef, factors), evidence["effect_spreads"]
    first = Line(-1, "intercept", None, None, intercept, errors[0])
    return [first, *lines_of(names, factors, coef, inference.tau * spreads)]


def _largest_effects(
    coef: Floats, members: list[Indices], names: list[str], factors: Sequence[Levels]
) -> list[Line]:
    """That of each group with these columns."""
    lines = lines_of(names, factors, from_the_mean(coef, factors), coef * np.nan)
    line_of = {line.column: line for line in lines}
    for _, _, columns, _ in factors:  # the first of two levels has no line of its own
        line_of.setdefault(int(columns[0]), line_of[columns[-1]])
    return [max(map(line_of.__getitem__, own), key=lambda x: abs(x.estimate)) for own in members]


def gap_text(model: Any) -> str:
    """A fitted estimator's gap, and whether that certifies it."""
    proof = "certified" if model.result_.converged else f"NOT certified: {model.result_.status}"
    return f"{model.dual_gap_:.1e} ({proof})"


def _inference(record: Record, reduced: Record | None) -> tuple[Inference | None, list[str]]:
    """The inference, or else the reason why there is none."""
    evidence = record["evidence"]
    if reduced is not None:
        _check_nested(record, reduced)
    if evidence is None:
        reason = f"No p-values: {OBSTACLES[str(record['obstacle'])]}."
        unsaid = "clusters" in record and "group_tests(X, y)" in reason
        return None, [reason + " Give group_tests the clusters too." * unsaid]
    estimates = evidence["estimates"]
    if (inference := infer(estimates, evidence, reduced["evidence"] if reduced else None)) is None:
        return None, [f"No p-values: {why_no_scale(evidence)}."]
    return inference, []


def _check_nested(full: Record, reduced: Record) -> None:
    for name, record in (("this model", full), ("reduced", reduced)):
        if record["obstacle"]:
            raise ValueError(f"No test is valid for {name}: {OBSTACLES[record['obstacle']]}.")
    larger, smaller = full["evidence"] or {}, reduced["evidence"] or {}
    same_y = np.array_equal(*(own.get("plain", own["y"]) for own in (larger, smaller)))
    if not same_y and (full["outliers"] or reduced["outliers"]):
        raise ValueError(
            "The two fits differ in y, or weighed down different rows. Fit reduced without "
            "leverage, and with this model's row_weights_ as sample_weight."
        )
    if not same_y or smaller["rank"] >= larger["rank"]:
        raise ValueError(
            "reduced must be fitted to the same y, with only some of these columns, and on the "
            "rows that are complete in this model."
        )
    if (width := larger.get("jitter")) != smaller.get("jitter"):
        raise ValueError(
            "The two fits broke the ties in y differently. Fit both with "
            f"jitter={width or smaller['jitter']:g}."
        )
