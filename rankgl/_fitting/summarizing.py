"""The summary of a fitted estimator, with its notes, from its record."""

from typing import Any

import numpy as np

from .._inference.standard_errors import Unavailable, infer
from .._support.notices import listed
from .._support.tables import paragraphs
from .._support.types import Floats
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
_OBSTACLES = {
    "selection": "the model was selected with the same data, which would make them too small. "
    "Use rankgl.group_tests(X, y)",
    "penalty": "a penalty selects and shrinks the slopes, so tests would not hold their level. "
    "Use rankgl.group_tests(X, y), or alpha=0 on columns chosen beforehand",
    "sign": "positive=True holds the slopes at a boundary, where their errors are not normal",
    "overlap": "without a penalty the groups play no part, so fit with the default penalty instead",
    "scores": "they are available for Wilcoxon scores only",
    "weights": "they are not available with uneven sample weights",
    "gap": "the fit is not certified",
    "ties": "ties in y hold the fit in place, and would shrink the intervals to nothing",
    "stored": "this model was stored by a release that kept no residuals. Fit it again",
}
_EMPTY = {
    "fixed": "no group's score reaches the given alpha. A smaller one lets some in",
    "auto": "no group's score stands out from those of pure noise, which set alpha. For weak "
    "effects, raise alpha_level or try RankRegressorCV",
    "cv": "no alpha that was tried predicted the held-out rows better than an empty fit's",
}
_DEPENDENT = (
    "The columns are linearly dependent, as a factor's levels are. Among them a slope is one of "
    "many that fit alike, and its test is of a contrast. Test them together with "
    "summary(reduced=...)."
)
_CHOSEN_ROWS = (
    "These tests take the remaining rows as given. Those were chosen by their fit, so the tests "
    "are approximate."
)
_UNEVEN = (
    "The errors' spread changes with {!r}, and these tests assume that it is even, so they may be "
    "far too sure. rankgl.group_tests(X, y) allows for that."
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
    if model.jitter:
        facts["Model"] += f", jitter {model.jitter:g}"
    if down := record["weighed_down"]:
        facts["Leverage"] = f"{len(down['rows']):,} of {len(result.dual_coef):,} rows weighed down"
        if len(down["rows"]):
            facts["Leverage"] += f", at position {listed(down['rows'].tolist())}"
    if ridge := getattr(model, "ridge_", getattr(model.penalty, "ridge", 0)):
        facts["Alpha"] += f", with ridge {ridge:g}"
    if first := getattr(model, "first_stage_", None):
        facts["Groups"] += f"; the first stage had {len(first.active_groups_):,}"
    slopes = result._grouped_coef
    rows = map(GroupRow, labels, (slopes[own] for own in record["members"]), record["penalized"])
    inference, note = _inference(np.r_[model.intercept_, coef], record, reduced)
    notes = [_why_empty(model, record), *record["doubts"].values(), note]
    if inference and (column := (record["evidence"] or {}).get("uneven_along")) is not None:
        notes.append(_UNEVEN.format(names[column]))
    if inference and down and len(down["rows"]):
        notes.append(_CHOSEN_ROWS)
    return Summary(facts, tuple(rows), names, inference, paragraphs(notes))


def _why_empty(model: Any, record: Record) -> str:
    """Why no penalized group is active, if none is, and which came closest."""
    closest = record["closest"]
    if any(record["penalized"]) or (model.coef_.any() and not closest):
        return ""
    first = getattr(model, "first_stage_", None)
    if first and any(first._recorded()["penalized"]):
        reason = "the second stage found that none of the first stage's groups earns its place"
    elif record["doubts"]:
        reason = "see below"
    elif closest == []:
        reason = "y is constant, or no column that may enter bears on its ranks"
    else:
        reason = _EMPTY.get(record["origin"], _EMPTY["auto"])
    if getattr(model.penalty, "positive", False):
        reason += ". With positive=True, an effect of the other sign does not count"
    head = "No penalized group was chosen" if model.coef_.any() else "The model is empty"
    shares = ", ".join(f"{label!r} ({pull:.0%})" for label, pull in closest or [])
    tail = f" The closest, by their share of the score needed to enter: {shares}."
    return f"{head}: {reason}.{tail if shares else ''}"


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
    same_y = np.array_equal(larger["y"], smaller["y"])
    if not same_y and (full["weighed_down"] or reduced["weighed_down"]):
        raise ValueError(
            "The two fits differ in y, or weighed down different rows. Fit reduced without "
            "leverage, and with this model's row_weights_ as sample_weight."
        )
    if not same_y or smaller["rank"] >= larger["rank"]:
        raise ValueError("reduced must be fitted to the same y, with only some of these columns.")
