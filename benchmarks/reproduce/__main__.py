"""Rerun the paper's experiments, and write a page of results for each kind.

A run that is stopped goes on where it left off. To measure afresh, delete its folder.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from . import accuracy, general, keel, lasso, pages, scaling
from .ledger import Ledger
from .plan import QUICK, Plan

_PAGES = {
    accuracy: pages.accuracy,
    scaling: pages.scaling,
    lasso: pages.lasso,
    general: pages.general,
}
_TABLES = {table: experiment for experiment in _PAGES for table in experiment.TABLES}


def main(arguments: list[str] | None = None) -> None:
    plan, tables = _parse(arguments)
    plan.folder.mkdir(parents=True, exist_ok=True)
    ledger = Ledger(plan.folder / "measurements.jsonl")
    ledger.note_machine()
    for table in tables:
        if table == "keel" and plan.keel is None:
            print("Leaving out the KEEL sets. Name their folder with --keel, or KEEL= for make.")
            continue
        _TABLES[table].measure(table, plan, ledger)
        print(f"{table} is in {pages.write(_PAGES[_TABLES[table]], plan, ledger)}")


def _parse(arguments: list[str] | None) -> tuple[Plan, list[str]]:
    parser = argparse.ArgumentParser("python -m benchmarks.reproduce", description=__doc__)
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(_TABLES)}, or how their names begin")
    add("--quick", action="store_true", help="small sizes, two noises and few draws")
    add("--keel", type=Path, help="the folder of the KEEL sets, as NAME.csv or NAME.dat")
    add("--folder", type=Path, help=f"for the results (default: {Plan.folder})")
    add("--time-limit", type=int, help=f"seconds for each fit (default: {Plan.time_limit})")
    add("--draws", type=int, help=f"in each accuracy cell (default: {Plan.draws})")
    add("--rival-draws", type=int, help=f"of those, cross-validated (default: {Plan.rival_draws})")
    given = {name: v for name, v in vars(parser.parse_args(arguments)).items() if v is not None}
    starts = given.pop("tables") or [""]
    plan = replace(QUICK if given.pop("quick") else Plan(), **given)
    if min(plan.time_limit, plan.draws, plan.rival_draws) < 1:
        parser.error("--time-limit, --draws and --rival-draws must be 1 or more.")
    for start in starts:
        if not any(table.startswith(start) for table in _TABLES):
            parser.error(f"There is no table {start!r}. Choose from {', '.join(_TABLES)}.")
    tables = [table for table in _TABLES if table.startswith(tuple(starts))]
    if plan.keel and "keel" in tables:
        try:  # now, and not an hour into the run
            for name in plan.keel_sets or keel.SETS:
                keel.read(plan.keel, name)
        except ValueError as error:
            parser.error(str(error))
    return plan, tables


if __name__ == "__main__":
    main()
