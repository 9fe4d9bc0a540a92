"""The wording of an additive model's ``summary()``."""

from collections.abc import Sequence
from typing import Any

from .._additive.terms import Term, positions_in
from .._support.notices import listed
from .._support.tables import ROWS_SHOWN, number_text, paragraphs
from ..summary import AdditiveSummary, TermRow
from .effects import Scale, band
from .summarizing import gap_text


def summarize_terms(
    model: Any, terms: list[Term], scales: Sequence[Scale], record: dict[str, Any]
) -> AdditiveSummary:
    """The summary of a fitted additive model."""
    rows = tuple(
        TermRow(label, term["kind"], term["importance"], term["df"])
        for label, term in zip(model.terms_, terms, strict=True)
    )
    used = len(positions_in(terms))
    facts = {
        "Model": f"additive rank regression, {record['scores']} scores, {record['rows']:,} rows",
        "Terms": f"{len(rows):,}, on {used:,} of {model.n_features_in_:,} columns, with "
        f"{sum(row.df for row in rows):.1f} degrees of freedom",
        "Gap": gap_text(model),
        "Intercept": number_text(model.intercept_),
    }
    if record.get("clusters"):
        facts["Model"] += f" in {record['clusters']:,} clusters"
    facts |= record["facts"]
    notes = [
        "Importance is the mean absolute contribution, in the units of y." if rows else "",
        _on_two_levels(terms, scales),
        _on_shared(terms, scales),
        _on_choice(bool(rows), record["select"]),
        *record["warnings"],
    ]
    return AdditiveSummary(facts, rows, paragraphs(notes))


def _on_two_levels(terms: list[Term], scales: Sequence[Scale]) -> str:
    """The difference between the levels of each factor that has two."""
    scale_at, found = {scale.position: scale for scale in scales}, []
    for term in terms[:ROWS_SHOWN]:
        scale = scale_at[term["positions"][0]]
        if term["kind"] == "factor" and len(cells := scale.axis.levels.astype(float)) == 2:
            (first, second), effects = scale.shown(cells), band(term, [scale], [cells])[0]
            found.append(
                f"{scale.name}={second} vs {first} is {number_text(effects[1] - effects[0])}"
            )
    return f"Differences between two levels: {'; '.join(found)}." if found else ""


def _on_shared(terms: list[Term], scales: Sequence[Scale]) -> str:
    name_at = {scale.position: scale.name for scale in scales}
    names = [name_at[term["positions"][0]] for term in terms if term["shared"]]
    if not names:
        return ""
    return (
        f"Other columns all but repeat or cancel the effect of {listed(names)}, so how they share "
        "it is arbitrary. Read those terms together, or drop the columns that repeat."
    )


def _on_choice(has_terms: bool, select: bool) -> str:
    if not has_terms:
        return "No term is beyond chance." if select else "No term helps to predict y."
    if select:
        return ""
    return (
        "The terms were chosen to predict, and the weaker may be noise. For those that are beyond "
        'chance, fit with refine="select".'
    )
