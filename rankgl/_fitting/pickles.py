"""The layout of a pickled estimator, and the steps from each earlier one to the next.

No other module knows an earlier layout. A field that a public class has gained since has a default
on that class, which an old instance falls back on.
"""

from typing import Any

import numpy as np

from .._input.cells import ANY_TIME
from .._input.columns import Columns
from ..penalties import _as_penalty
from .record import Record, describe

# A change of the layout raises this, and adds a step below.
FORMAT_VERSION = 9


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored state in today's layout."""
    state = dict(stored)
    version = state.pop("_format_version")
    if version > FORMAT_VERSION:
        raise ValueError("This model was stored by a newer rankgl. Upgrade rankgl to open it.")
    steps = _from_1, _from_2, _from_3, _from_4, _from_5, _from_6, _from_7, _from_8
    for step in steps[version - 1 :]:
        step(state)
    return state


def _from_1(state: dict[str, Any]) -> None:
    state.update(scores="wilcoxon", refine=None)
    if "coef_" in state:
        state.update(first_stage_=None, refinement_=None, _record=None)


def _from_2(state: dict[str, Any]) -> None:
    state.update(jitter=None, unknown="error")
    state.setdefault("random_state", 0)
    if "coef_" in state:
        names = state.pop("_variable_names")
        state["_coding"] = {
            "variable_count": state["n_features_in_"],
            "variable_names": names,
            "labels": names,
            "levels": state.pop("_levels"),
        }
        if state["_record"] is not None:
            state["_record"] = {**state["_record"], "closest": None, "doubts": {}}


def _from_3(state: dict[str, Any]) -> None:
    if "refine" in state:  # only RankRegressor has these
        state["leverage"] = None
        if "coef_" in state:
            state["row_weights_"] = None
    if state.get("_record") is not None:
        state["_record"] = {**state["_record"], "weighed_down": None}


def _from_4(state: dict[str, Any]) -> None:
    if state.get("_record") is not None:
        classes = {"scale": "ScaleWarning", "ties": "TiesWarning", "leverage": "LeverageWarning"}
        record = state["_record"] = dict(state["_record"])
        record["doubts"] = [(classes[cause], text) for cause, text in record["doubts"].items()]
        record["outliers"] = record.pop("weighed_down")


def _from_5(state: dict[str, Any]) -> None:
    additive = "interactions" in state
    state.setdefault("leverage", "codes" if additive else None)
    if (stage := state.get("refinement_")) and "hbic" in vars(stage):
        vars(stage)["criterion"] = vars(stage).pop("hbic")
    if "_coding" not in state:
        return
    width = state["jitter_"] = float(state["jitter"] or 0)
    coding = state["_coding"] = dict(state["_coding"])
    coding["fills"] = additive or coding.get("medians") is not None
    if state["_record"] is None:
        return
    facts = {"Jitter": f"{width:.4g} wide, to break the ties in y"} if width else {}
    record = state["_record"] = {**state["_record"], "facts": facts}
    if not additive:
        record["doubts"] = [text for _, text in record["doubts"]]
        return
    axes = state["_axes"] = {j: dict(axis) for j, axis in state["_axes"].items()}
    coding["codes"] = {j: codes for j, axis in axes.items() if len(codes := axis.pop("codes"))}
    if coding["codes"]:
        names = coding["labels"] or [f"x{j}" for j in range(coding["variable_count"])]
        found = (f"{codes.tolist()} in {names[j]!r}" for j, codes in coding["codes"].items())
        record["facts"]["Set aside"] = "; ".join(found)


def _from_6(state: dict[str, Any]) -> None:
    """It also fills in what the formats before 5 did not keep."""
    if "_coding" not in state:
        return
    coding = state["_coding"] = dict(state["_coding"])
    sizes = {name: len(levels) for name, levels in coding["levels"].items()}
    coding.setdefault("times", dict.fromkeys(coding.pop("dated", []), ANY_TIME))
    coding.setdefault("orders", {name: list(range(size)) for name, size in sizes.items()})
    coding.setdefault("shares", {name: np.ones(size) / size for name, size in sizes.items()})
    if state["_record"] is None:
        return
    record = state["_record"] = dict(state["_record"])
    if "coef_" in state:
        record.setdefault("origins", [])
    record["warnings"] = record.pop("doubts")
    if evidence := record.get("evidence"):
        estimates = np.r_[state["intercept_"], state["coef_"]]
        absent: dict[str, Any] = {"estimates": estimates, "notes": [], "effect_spreads": None}
        record["evidence"] = absent | evidence


def _from_7(state: dict[str, Any]) -> None:
    if state.get("_record") is None or "coef_" not in state:
        return
    record = state["_record"] = dict(state["_record"])
    if record["obstacle"] in ("weights", "clusters"):
        record["obstacle"] = "stored"
    if evidence := record["evidence"]:
        plain: dict[str, Any] = {
            "sandwich": None,
            "facts": {},
            "clustered": False,
            "weighted": False,
        }
        record["evidence"] = evidence | plain
        record["evidence"].pop("uneven_along", None)


def _from_8(state: dict[str, Any]) -> None:
    if "terms_" in state:
        state.update(_distribution=None, monotone=None, cyclic=None)
        state["_terms"] = [term | {"shared": []} for term in state["_terms"]]


def rebuilt_record(model: Any, columns: Columns) -> Record:
    """That of a model of format 1, which kept none, from its parameters."""
    partition, weights = _as_penalty(model.penalty, model.groups)._bind(columns)
    if (
        partition.labels[partition.touched_by(model.coef_)].tolist()
        != model.active_groups_.tolist()
    ):
        raise ValueError("The groups were changed after this model was fitted. Fit it again.")
    origin = "auto" if model.alpha == "auto" else "fixed"
    obstacle = "penalty" if model.alpha_ else "stored"
    return describe(partition, (weights > 0) & (model.alpha_ > 0), model.coef_, origin, obstacle)
