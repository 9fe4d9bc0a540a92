"""How to switch off each of the solver's accelerators, and each rule inside the solver."""

import math
from typing import Any, NamedTuple

from benchmarks.rules.compare import Switch, off
from rankgl._solver import dispatch, path
from rankgl._solver.accelerators.admm.driver import Admm
from rankgl._solver.accelerators.bfgs.driver import Bfgs
from rankgl._solver.accelerators.interior.driver import Interior
from rankgl._solver.accelerators.simplex.driver import Simplex
from rankgl._solver.accelerators.sqp.driver import Sqp


class Rule(NamedTuple):
    """A switch, which can matter only to calls that use this ``method``, if one is named."""

    switch: Switch
    method: str | None = None


def _without(kind: type) -> Rule:
    others = tuple(each for each in dispatch.ACCELERATORS if each is not kind)
    return Rule(off("_solver.dispatch", ACCELERATORS=others), kind.name)


def _rule(where: str, method: str | None = None, **replacements: object) -> Rule:
    return Rule(off(f"_solver.{where}", **replacements), method)


def _in(kind: type, module: str = "driver", **replacements: object) -> Rule:
    return _rule(f"accelerators.{kind.name}.{module}", kind.name, **replacements)


def _last_point(points: list, alpha: float, predict: Any = path._predict) -> Any:
    return predict(points[-1:], alpha)


ROUTES = {
    "ADMM": _without(Admm),
    "BFGS": _without(Bfgs),
    "The interior point method": _without(Interior),
    "The simplex method": _without(Simplex),
    "Pivots from a path's last vertex": _in(
        Simplex, "driver:Simplex", price_from_vertex=staticmethod(lambda *_: math.inf)
    ),
    "SQP": _without(Sqp),
    "Working sets": _rule("rounds:Rounds", _takes_all=lambda _: True),
}
RULES = {
    "A path predicts along a line": _rule("path", "path", _predict=_last_point),
    "Cross-validation strides": Rule(off("_tuning.cross_validation", _STRIDE=1), "path"),
    "No look beyond a fit that nearly interpolates": _rule("path", "path", _NEAR_INTERPOLATION=0),
    "Rough rounds": _rule("rounds", _ROUGH=0, _FINE=0),
    "A round first pays for a pass": _rule("rounds", _PASS_SHARE=0),
    "Groups near to entering stay or join": _rule("working_set", _NEAR=1),
    "Spare columns": _rule("working_set", _SPARE_SHARE=0, _SPARE_ENTRIES=0),
    "More newcomers on a wider X": _rule("working_set", _WIDE_SHARE=0),
    "A tiny alpha takes all columns": _rule("working_set", _MOST_WIDE=0),
    "ADMM: a step for each group": _in(Admm, _STALE=math.inf),
    "ADMM: repairs of the dual point": _in(Admm, _REPAIRS=0),
    "ADMM: steps before the first evaluation": _in(Admm, _BLIND_SHARE=0),
    "ADMM: an inverse in double precision": _in(Admm, "factorization", INVERTED=0),
    "Patched Gram matrices": _rule("accelerators.gram", "path", _PATCHED=math.inf),
    "Simplex: preferred to PALM at a higher price": _rule("dispatch", "simplex", _PALM_RISK=1),
    "Simplex: waits for ADMM's ties": _rule("dispatch", "simplex", _STEPS_TO_TIES=0),
    "Simplex: a dear fit is forgotten": _rule("dispatch", "simplex", _FADING=1),
    "BFGS: no copy of X": _rule(
        "columns:ImplicitColumns", "bfgs", of=staticmethod(lambda *_: None)
    ),
    "BFGS: the extreme ranks leave the model": _in(Bfgs, _TAIL_WEIGHT=1, _TAIL=1e-3),
    "BFGS: no update after a long step": _in(Bfgs, _LONG_STEP=math.inf),
    "Interior point: the rows of most leverage stay": _in(Interior, "aggregation", _LEVERED=1e-9),
    "Interior point: a jammed start is made anew": _in(Interior, "mehrotra", _JAMMED=0),
    "SQP: one Hessian for many alphas": _in(Sqp, _STALE=0),
    "SQP: a Hessian that leads": _in(Sqp, "hessian", _LEAD=1),
    "SQP: a Hessian is corrected in part": _in(Sqp, "hessian", _CORRECTED=0),
    "SQP: a program that drifts is made anew": _in(Sqp, _DRIFTED=math.inf),
}
