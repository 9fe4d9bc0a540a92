"""The solver's switches still fit the package, and each route's takes its method out."""

import pytest

from benchmarks.solver import calls
from benchmarks.solver.__main__ import used_by
from benchmarks.solver.switches import ROUTES, RULES

# For each method, a quick call that uses it.
CALLS = {
    "interior": "median fit: movies",
    "bfgs": "tall fit: movies",
    "sqp": "group path: chain 400 x 4,000",
}


@pytest.mark.parametrize("name", ROUTES | RULES)
def test_a_call_is_certified_without_it(name):
    switch, method = (ROUTES | RULES)[name]
    call = CALLS.get(method, "lasso CV: cars")
    assert method in used_by(call)[0]
    with switch.applied():
        used = used_by(call)[0]
    if "ACCELERATORS" in switch.replacements:
        assert method not in used


def test_every_call_has_a_kind_and_a_table():
    kinds, tables = zip(*(call.split(": ") for call in calls.FIRST + calls.LATER), strict=True)
    assert set(kinds) == calls.KINDS.keys()
    assert set(tables) <= calls.TABLES.keys()
