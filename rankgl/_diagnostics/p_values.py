"""When a summary's tests are invalid, and what to mind in reading them otherwise."""

from typing import Any

import numpy as np

from .._objective.problem import Problem
from .._objective.score_functions import Wilcoxon
from .._support.notices import listed
from .._support.types import Mask
from .._tuning.choice import Choice
from ..inference import Inference

_STORED = (
    "These tests assume independent errors of one spread, as did the release that stored this "
    "model. Fit it again for tests that do not."
)

# Each completes "No p-values: ". A pickled estimator holds the key.
OBSTACLES = {
    "selection": "the model was selected with the same data, which would make them too small. "
    "Use rankgl.group_tests(X, y)",
    "penalty": "a penalty selects and shrinks the slopes, so tests would not hold their level. "
    "Use rankgl.group_tests(X, y), or alpha=0 on columns chosen beforehand",
    "sign": "positive=True holds the slopes at a boundary, where their errors are not normal",
    "overlap": "without a penalty the groups play no part, so fit with the default penalty instead",
    "scores": "they are available for Wilcoxon scores only",
    "gap": "the fit is not certified",
    "ties": "ties in y hold the fit in place, and would shrink the intervals to nothing",
    "incomplete": "too few rows are complete, and filled cells would bias the tests",
    "memory": "their copies of X would not fit in memory",
    "stored": "this model was stored by a release that kept too little for them. Fit it again",
}


def obstacle_to_tests(problem: Problem, choice: Choice) -> str | None:
    """The first of the ``OBSTACLES`` that applies to a new fit."""
    applying = {
        "selection": choice.origin not in ("fixed", "auto"),
        "penalty": choice.alpha > 0 and len(problem.columns) > 0,
        "sign": problem.positive,
        "overlap": problem.partition.sources is not None,
        "scores": not isinstance(problem.scores, Wilcoxon),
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
    inference: Inference,
    rows_were_chosen: bool,
) -> list[str]:
    """The notes under a table of tests."""
    notes, names = list(evidence["notes"]), ["intercept", *names]
    varying = np.r_[True, evidence["slope_spreads"] > 0]

    def named(columns: Mask) -> str:
        return listed([names[j] for j in np.flatnonzero(columns)])

    if (sandwich := evidence["sandwich"]) is None:
        return [*notes, _STORED]
    if (unidentified := varying & ~sandwich["identified"]).any():
        notes.append(
            f"No estimate for {named(unidentified)}: not identified, since the columns are "
            "linearly dependent. Drop one, or test them as one group with rankgl.group_tests."
        )
    if (thin := varying & ~unidentified & np.isnan(sandwich["of_slopes"])).any():
        noun = "clusters" if evidence["clustered"] else "rows"
        notes.append(
            f"No test of {named(thin)}: the evidence would rest on a handful of {noun}."
            if np.isnan(inference.standard_errors[thin]).all()
            else f"The errors of {named(thin)} assume one spread for all rows, since too few "
            "rows bear on each to tell its own."
        )
    if rows_were_chosen:
        notes.append(
            "These tests take the remaining rows as given. Those were chosen by their fit, so the "
            "tests are approximate."
        )
    return notes
