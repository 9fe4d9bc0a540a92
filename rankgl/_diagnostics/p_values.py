"""When a summary's classical tests are invalid, and what to mind in reading them otherwise."""

from collections.abc import Sequence
from typing import Any

from .._input.levels import Levels
from .._objective.problem import Problem
from .._objective.score_functions import Wilcoxon
from .._tuning.choice import Choice

# Each completes "No p-values: ". A pickled estimator holds the key.
OBSTACLES = {
    "selection": "the model was selected with the same data, which would make them too small. "
    "Use rankgl.group_tests(X, y)",
    "penalty": "a penalty selects and shrinks the slopes, so tests would not hold their level. "
    "Use rankgl.group_tests(X, y), or alpha=0 on columns chosen beforehand",
    "sign": "positive=True holds the slopes at a boundary, where their errors are not normal",
    "overlap": "without a penalty the groups play no part, so fit with the default penalty instead",
    "scores": "they are available for Wilcoxon scores only",
    "weights": "they are not available with uneven sample weights",
    "clusters": "they would take the rows as independent. Use rankgl.group_tests(X, y, "
    "clusters=...)",
    "gap": "the fit is not certified",
    "ties": "ties in y hold the fit in place, and would shrink the intervals to nothing",
    "incomplete": "too few rows are complete, and filled cells would bias the tests",
    "stored": "this model was stored by a release that kept no residuals. Fit it again",
}


def obstacle_to_tests(problem: Problem, choice: Choice) -> str | None:
    """The first of the ``OBSTACLES`` that applies to a new fit."""
    applying = {
        "selection": choice.origin not in ("fixed", "auto"),
        "penalty": choice.alpha > 0 and len(problem.columns) > 0,
        "sign": problem.positive,
        "overlap": problem.partition.sources is not None,
        "scores": not isinstance(problem.scores, Wilcoxon),
        "weights": not problem.rows.even,
        "clusters": problem.clusters is not None,
        "gap": not choice.result.converged,
    }
    return next((name for name, applies in applying.items() if applies), None)


def why_no_scale(evidence: dict[str, Any]) -> str:
    """Why the errors' scale could not be estimated. It too completes "No p-values: "."""
    n, rank = len(evidence["y"]), evidence["rank"]
    if n < rank + 3:
        return f"{n} rows are too few for {rank} slopes and a scale"
    return "the residuals are too few or too often tied to estimate their density"


def cautions(
    evidence: dict[str, Any],
    names: list[str],
    factors: Sequence[Levels],
    rows_were_chosen: bool,
) -> list[str]:
    """The notes under a table of tests."""
    notes = list(evidence["notes"])
    varying = evidence["slope_spreads"] > 0
    if evidence["rank"] < varying.sum() - sum(varying[own.columns].any() for own in factors):
        notes.append(
            "The columns are linearly dependent. Among them a slope is one of many that fit alike, "
            "and its test is of a contrast. Test them together with summary(reduced=...)."
        )
    elif any(len(own.names) > 2 for own in factors):
        notes.append(
            "A factor's levels are linearly dependent. Test it whole with summary(reduced=...)."
        )
    if (column := evidence["uneven_along"]) is not None:
        notes.append(
            f"The errors' spread changes with {names[column]!r}, and these tests assume that it is "
            "even, so they may be far too sure. rankgl.group_tests(X, y) allows for that."
        )
    if rows_were_chosen:
        notes.append(
            "These tests take the remaining rows as given. Those were chosen by their fit, so the "
            "tests are approximate."
        )
    return notes
