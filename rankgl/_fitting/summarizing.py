"""The summary of a fitted estimator, with its notes, from its record."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._diagnostics.empty import why_empty
from .._diagnostics.p_values import OBSTACLES, cautions, why_no_scale
from .._inference.classical import infer
from .._input.columns import Columns
from .._input.levels import Levels, Line, factors_of, from_the_mean, lines_by_column, lines_of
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
    inference, on_tests = _classical(record, reduced)
    if inference and (evidence := record["evidence"]):
        facts |= evidence["facts"]
        inference, effects = _tested(inference, evidence, names, factors)
        on_tests = cautions(evidence, names, inference, bool(down and len(down["rows"])))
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


def _tested(
    classical: Inference, evidence: dict[str, Any], names: list[str], factors: Sequence[Levels]
) -> tuple[Inference, list[Line]]:
    """The inference from the sandwich, and the intercept and every effect with their errors.

    Where it rests on too few rows, and those are independent, the classical error stands in. Where
    that is unknown for effects, the slopes stand for them: they are differences from a mean too.
    """
    inference, effects, spreads = classical, classical.estimates, evidence["slope_spreads"]
    if evidence["effect_spreads"] is not None:
        effects = np.r_[effects[0], from_the_mean(effects[1:], factors)]
        spreads = evidence["effect_spreads"]
    errors = np.r_[classical.standard_errors[0], classical.tau * spreads]
    if sandwich := evidence["sandwich"]:
        alike = not (evidence["clustered"] or evidence["facts"])
        thin = np.isnan(sandwich["of_slopes"]) & sandwich["identified"] & alike
        effects, errors = sandwich["effects"], np.where(thin, errors, sandwich["of_effects"])
        inference = replace(
            classical,
            standard_errors=np.where(thin, classical.standard_errors, sandwich["of_slopes"]),
            df=np.where(thin, classical.df, sandwich["df"]),
        )
        effects = np.where(sandwich["identified"], effects, np.nan)
    first = Line(-1, "intercept", None, None, effects[0], errors[0])
    return inference, [first, *lines_of(names, factors, effects[1:], errors[1:])]


def _largest_effects(
    coef: Floats, members: list[Indices], names: list[str], factors: Sequence[Levels]
) -> list[Line]:
    """That of each group with these columns."""
    lines = lines_of(names, factors, from_the_mean(coef, factors), coef * np.nan)
    line_of = lines_by_column(lines, factors)
    return [max(map(line_of.__getitem__, own), key=lambda x: abs(x.estimate)) for own in members]


def gap_text(model: Any) -> str:
    """A fitted estimator's gap, and whether that certifies it."""
    proof = "certified" if model.result_.converged else f"NOT certified: {model.result_.status}"
    return f"{model.dual_gap_:.1e} ({proof})"


def _classical(record: Record, reduced: Record | None) -> tuple[Inference | None, list[str]]:
    """The classical inference, or else the reason why there is none."""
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
        if (own := record["evidence"]) and (own["clustered"] or own["weighted"]):
            raise ValueError(
                f"The drop in dispersion is not valid for {name}, which has weights or clusters. "
                "Test the columns as one group with rankgl.group_tests, and give it those."
            )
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
