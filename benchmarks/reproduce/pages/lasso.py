"""The lasso tables and the KEEL sets, and their summary."""

from collections.abc import Iterator
from typing import Any

from ...parts import digits
from ..lasso import SOLVERS
from ..ledger import Ledger
from ..plan import TOL, Plan
from .common import ELSEWHERE, NOISES, markdown, paragraph, published, small, source, time_of

_TITLES = {
    "lasso-C3": "Design C3, signals S3 and S4",
    "lasso-C2-S3": "Design C2, signal S3",
    "lasso-C3-S4": "Design C3, signal S4",
    "keel": "KEEL sets",
}
_Case = dict[str, dict[str, Any]]  # a measurement by each solver


def blocks(plan: Plan, ledger: Ledger) -> Iterator[str]:
    tables = {table: cases for table in _TITLES if (cases := _cases(table, ledger))}
    yield "# The rank lasso against PPMM"
    yield source("lasso keel", ledger)
    yield paragraph(
        f"""Each case is one draw, at the simulated alpha, which is not timed. "PALM alone" is
        rankgl without working sets and without the ADMM start. No code for PPMM is public, so ours
        is a reconstruction from the paper's outline, on rankgl's kernels and with step rules that
        we tuned: see `benchmarks/reproduce/ppmm.py`. All three stop on the same certificate, at a
        gap of {small(TOL)} of the objective. Separate code then recomputes that gap, and a cell
        says so if it falls short. The time limit is {plan.time_limit:g} seconds, unless a cell
        names another."""
    )
    yield paragraph(
        """Each solver's time over rankgl's, as a range over the cases that both finished, and how
        often PPMM was faster than PALM alone:"""
    )
    header = ["table", "rankgl (s)", "PALM alone", "PPMM", "PPMM ahead of PALM alone"]
    yield markdown(header, (_summary(table, cases) for table, cases in tables.items()))
    yield paragraph(
        f"""Below, a cell is **seconds (KKT residual, gap)**, both by the paper's definitions. Its
        gap divides by one plus both objectives. Its solvers stop on the KKT residual, so theirs is
        often the smaller. {ELSEWHERE}"""
    )
    for table, cases in tables.items():
        paper = published("lasso", table)
        yield f"## {_TITLES[table]}"
        if table == "keel":
            yield paragraph(
                """Data from KEEL (Alcalá-Fdez et al. 2011), as standardized polynomials of the
                degree in each name. Of compactiv and puma32h the paper takes one of KEEL's
                cross-validation parts, and we take as many leading rows. It does not say how it
                scales the columns, so its problems may differ from these."""
            )
        header = ["case", "n x p", "alpha · *paper*", *SOLVERS, "*paper's PALM*", "*paper's PPMM*"]
        yield markdown(header, (_row(name, case, paper) for name, case in cases.items()))


def _cases(table: str, ledger: Ledger) -> dict[str, _Case]:
    """The cases that every solver has had its turn at."""
    cases: dict[str, _Case] = {}
    for key, record in ledger.records(table).items():
        cases.setdefault(key.case, {})[key.method] = record
    return {name: case for name, case in cases.items() if case.keys() == SOLVERS.keys()}


def _summary(table: str, cases: dict[str, _Case]) -> list[str]:
    def span(values: list[float]) -> str:
        text = f"{digits(min(values))} to {digits(max(values))}" if values else "none finished"
        missing = len(cases) - len(values)
        return f"{text}; {missing} timed out" if missing else text

    times = [
        {solver: record["seconds"] for solver, record in case.items() if "seconds" in record}
        for case in cases.values()
    ]
    cells = [span([each["rankgl"] for each in times if "rankgl" in each])]
    for rival in ("PALM alone", "PPMM"):
        cells.append(span([t[rival] / t["rankgl"] for t in times if {rival, "rankgl"} <= t.keys()]))
    never = float("inf")
    ahead = sum(each.get("PPMM", never) < each.get("PALM alone", never) for each in times)
    decided = sum("PPMM" in each or "PALM alone" in each for each in times)
    return [_TITLES[table], *cells, f"{ahead} of {decided}"]


def _row(name: str, case: _Case, paper: dict[tuple[str, str], dict[str, Any]]) -> list[str]:
    known = case["rankgl"]
    theirs = [paper.get((name, method)) for method in ("PALM", "PPMM")]
    return [
        ", ".join(NOISES.get(word, word) for word in name.split()[:2]),
        f"{known['n']:,} x {known['p']:,}",
        f"{known['alpha']:.3f}" + (f" · *{theirs[0]['alpha']:g}*" if theirs[0] else ""),
        *(_cell(case[solver]) for solver in SOLVERS),
        *(f"*{each['seconds']:,} {_accuracy(each)}*" if each else "" for each in theirs),
    ]


def _cell(record: dict[str, Any]) -> str:
    if "timed_out" in record:
        return time_of(record)
    short = "" if record["gap"] <= TOL else ", **not certified**"
    return f"{time_of(record)} {_accuracy(record)}{short}"


def _accuracy(record: dict[str, Any]) -> str:
    return f"({small(record['kkt'])}, {small(record['relgap'])})"
