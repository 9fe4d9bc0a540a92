"""The layout of a pickled estimator, and the steps from each earlier one to the next."""

from typing import Any

# A change of the layout raises this, and adds a step below.
FORMAT_VERSION = 5


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """A stored state in today's layout."""
    state = dict(stored)
    version = state.pop("_format_version")
    if version > FORMAT_VERSION:
        raise ValueError("This model was stored by a newer rankgl. Upgrade rankgl to open it.")
    for step in (_from_1, _from_2, _from_3, _from_4)[version - 1 :]:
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
