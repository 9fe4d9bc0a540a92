"""The table of general solvers."""

from collections.abc import Iterator
from typing import Any

from ..general import MODELS, key_of
from ..ledger import Ledger
from ..plan import TOL, Plan
from .common import markdown, paragraph, small, source, time_of


def blocks(plan: Plan, ledger: Ledger) -> Iterator[str]:
    yield "# Against general solvers"
    yield source("general", ledger)
    yield paragraph(
        f"""One draw with t(4) noise, at the simulated alpha, which is not timed. Clarabel, through
        CVXPY, gets the loss as a sum over all pairs of rows. HiGHS, through SciPy, gets the dual of
        the pairwise linear program, by its interior point method. Those were the fastest forms that
        we found. Times include building the program. A cell is **seconds (excess)**, where the
        excess is how far the objective is above a proven lower bound, as a share of it. The aim is
        {small(TOL)}. Each solver has {plan.time_limit:g} seconds, and after a time-out it is not
        run on larger problems."""
    )
    for model, (covariance, signal, _, solvers) in MODELS.items():
        yield f"## {model.capitalize()}: design {covariance}, signal {signal}"
        rows = [
            ["{:,} x {:,}".format(*shape)]
            + [_cell(ledger.get(key_of(model, shape, solver))) for solver in solvers]
            for shape in plan.general_shapes
        ]
        yield markdown(["n x p", *solvers], rows)


def _cell(record: dict[str, Any]) -> str:
    if "excess" not in record:
        return time_of(record) if record else "not run"
    short = "" if record["excess"] <= TOL else ", **short of the aim**"
    return f"{time_of(record)} ({small(max(record['excess'], 0))}){short}"
