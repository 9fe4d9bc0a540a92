"""Paired comparisons: every case is measured with all rules on, and again with each one off."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from importlib import import_module
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from .memory import Memory

# A figure whose name ends in one of these is compared as a ratio. Any other is a share.
RATIOS = ("error", "time", "length")

Figures = dict[str, float]
# It makes a case's data, and returns a function that measures the package on them.
Case = Callable[[], Callable[[], Figures]]


class Switch(NamedTuple):
    """Replacements for constants or functions of a module of rankgl, or of a class in it."""

    where: str
    replacements: dict[str, Any]

    def applied(self) -> AbstractContextManager[object]:
        """A context in which the rule is off. It raises if a name does not exist."""
        module, _, name = self.where.partition(":")
        target = import_module(f"rankgl.{module}")
        return mock.patch.multiple(getattr(target, name) if name else target, **self.replacements)


def off(where: str, **replacements: Any) -> Switch:
    """The switch that puts these in place in ``"module"`` or ``"module:Class"``."""
    return Switch(where, replacements)


class Change(NamedTuple):
    """A figure's mean over the cases with a rule on and off, and the difference's standard error.

    Ratios are in logarithms. ``largest`` is the greatest rise in any one case.
    """

    on: float
    off: float
    se: float
    largest: float

    @property
    def z(self) -> float:
        """The difference in standard errors."""
        return (self.off - self.on) / max(self.se, 1e-12)


def measure(case: Case, switches: Mapping[str, Switch]) -> tuple[Figures, dict[str, Figures]]:
    """The case's figures with every rule on, and those with each rule off."""
    run, memory, without = case(), Memory(), {}

    def timed() -> Figures:
        start = memory.clock()
        return run() | {"time": memory.clock() - start}

    with threadpool_limits(1), memory.installed(), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        on = timed()
        for rule, switch in switches.items():
            with switch.applied():
                without[rule] = timed()
    return on, without


def compare(
    cases: Iterable[Case], switches: Mapping[str, Switch], n_jobs: int = -1
) -> dict[str, dict[str, Change]]:
    """For each rule, the change in each figure."""
    pairs: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for on, without in Parallel(n_jobs)(delayed(measure)(case, switches) for case in cases):
        for rule, figures in without.items():
            for name, value in figures.items():
                if np.isfinite([on[name], value]).all():
                    pairs[rule][name].append((on[name], value))
    return {
        rule: {name: _change(name, np.array(values)) for name, values in figures.items()}
        for rule, figures in pairs.items()
    }


def _change(name: str, pairs: np.ndarray) -> Change:
    on, without = (np.log(pairs) if name.endswith(RATIOS) else pairs.astype(float)).T
    se = np.std(without - on, ddof=1) / np.sqrt(len(on)) if len(on) > 1 else np.inf
    return Change(on.mean(), without.mean(), se, np.max(without - on))
