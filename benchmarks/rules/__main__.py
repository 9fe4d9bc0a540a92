"""What each rule of thumb buys: the figures that move when it alone is switched off.

python -m benchmarks.rules [stages tests leverage searches] [--seeds 2 3] [--rules Look-ahead HC2]
"""

import argparse
from importlib import import_module

import numpy as np

from .compare import RATIOS, Change, compare

STUDIES = ["stages", "tests", "leverage", "searches"]
# More is better in a figure whose name ends in one of these.
_GOOD = ("exact", "power", "coverage", "found")
# A change is shown from so many standard errors, and a change of time from this factor.
_CLEAR, _SLOWER = 2, 1.1


def text(name: str, change: Change) -> str:
    """A ratio as its change, and a share as its two values."""
    if name.endswith(RATIOS):
        percent = 100 * np.expm1(change.off - change.on)
        return f"{name} {percent:+.{int(abs(percent) < 10)}f}%"
    return f"{name} {change.on:.1%} to {change.off:.1%}".replace(".0%", "%")


def row(rule: str, changes: dict[str, Change], most: int) -> str:
    """The clearest losses and gains from switching a rule off. Those on real tables come first."""
    worse, better = [], []
    for name in sorted(changes, key=lambda name: ("real" not in name, -abs(changes[name].z))):
        change = changes[name]
        size = abs(change.off - change.on)
        if abs(change.z) >= _CLEAR and size > (np.log(_SLOWER) if name == "time" else 0.001):
            (worse if (change.z > 0) != name.endswith(_GOOD) else better).append(text(name, change))
    return f"| {rule} | {'; '.join(worse[:most])} | {'; '.join(better[:most])} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=STUDIES)
    parser.add_argument("--seeds", type=int, nargs="+", default=[2], help="their cases are pooled")
    parser.add_argument("--rules", nargs="+", default=[""], help="parts of the rules' names")
    parser.add_argument("--most", type=int, default=4, help="the figures in a cell")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no study is called {unknown.pop()!r}. Choose from: {', '.join(STUDIES)}")
    for name in arguments.studies:
        study = import_module(f".{name}", __package__)
        wanted = [rule for rule in study.RULES if any(part in rule for part in arguments.rules)]
        if rules := {rule: study.RULES[rule] for rule in wanted}:
            cases = [case for seed in arguments.seeds for case in study.cases(seed)]
            print(f"\n{name}\n\n| rule | worse without it | better without it |\n|---|---|---|")
            for rule, changes in compare(cases, rules).items():
                print(row(rule, changes, arguments.most), flush=True)


if __name__ == "__main__":
    main()
