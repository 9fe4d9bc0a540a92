"""The additive model's variables, and what the user's arguments allow of them."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._additive.axes import factor, number
from .._additive.search import Scope
from .._input.cells import in_days, is_time
from .._input.columns import Columns
from .._support.arguments import check_number
from .._support.notices import listed
from .._support.types import Floats


def scope_of(cells: Floats, masses: Floats, columns: Columns, model: Any) -> Scope:
    """The variables that vary, under the estimator's four arguments about columns."""
    straight, groups = _straight(model.linear, columns), _groups(model.interactions, columns)
    signs, periods = _signs(model.monotone, columns), _periods(model.cyclic, columns)
    for argument, others in ("monotone", signs), ("linear", straight):
        if both := [columns.name_of(j) for j in periods if j in others]:
            raise ValueError(f"{listed(both)} cannot be both cyclic and {argument}.")
    variables = {}
    for j, own in enumerate(cells.T):
        if (name := columns.name_of(j)) in columns.levels:
            variable = factor(
                j, own, masses, np.array(columns.orders[name], np.intp), signs.get(j, 0)
            )
        else:
            variable = number(j, own, masses, signs.get(j, 0), periods.get(j, 0), j in straight)
        if variable:
            variables[j] = variable
    if groups is None:
        return Scope(list(variables.values()), None)
    named = [tuple(variables[j] for j in group) for group in groups if {*group} <= variables.keys()]
    for group in named:
        many = sum(own.has_many_levels for own in group)
        if many and (many > 1 or len(group) > 2 or any(own.sign for own in group)):
            raise ValueError(
                f"interactions has {listed([columns.name_of(own.position) for own in group])}. A "
                "factor of over 200 levels can only be in a pair, with a column that is neither "
                "such a factor nor monotone."
            )
    return Scope(list(variables.values()), named)


def _positions_of(argument: str, references: list[Any], columns: Columns) -> list[int]:
    """The variables that these names or positions mean."""
    found = columns.positions(references)
    if strangers := [each for each in references if not np.isscalar(each) or each not in found]:
        raise ValueError(
            f"{argument} has {listed(strangers)}, and X has no such column. Its columns are "
            f"{listed(columns.variables().labels.tolist(), 10)}."
        )
    return [found[each] for each in references]


def _by_position(argument: str, given: Any, example: str, columns: Columns) -> dict[int, Any]:
    """A dict by the columns' labels, or a Series, as a dict by their positions."""
    if not (given is None or hasattr(given, "items")):
        raise ValueError(f"{argument} must be a dict, such as {example}; got {given!r}.")
    values: Mapping[Any, Any] = {} if given is None else dict(given.items())
    return dict(zip(_positions_of(argument, list(values), columns), values.values(), strict=True))


def _signs(monotone: Any, columns: Columns) -> dict[int, int]:
    signs = _by_position("monotone", monotone, '{"dose": 1, "price": -1}', columns)
    for j, sign in signs.items():
        name = columns.name_of(j)
        if isinstance(sign, bool) or not isinstance(sign, Real) or sign not in (1, 0, -1):
            raise ValueError(f"monotone must give {name!r} 1 to rise or -1 to fall; got {sign!r}.")
        if sign and name in columns.levels and name not in columns.ordered:
            raise ValueError(
                f"monotone has {name!r}, whose levels have no order. Make it an ordered "
                "categorical, or a number."
            )
    return {j: int(sign) for j, sign in signs.items() if sign}


def _periods(cyclic: Any, columns: Columns) -> dict[int, float]:
    periods = _by_position("cyclic", cyclic, '{"hour": 24}', columns)
    for j, period in periods.items():
        if (name := columns.name_of(j)) in columns.levels:
            raise ValueError(f"cyclic has {name!r}, which is a factor. Give it as numbers.")
        in_time = name in columns.times and is_time(period)
        periods[j] = check_number(f"The period of {name!r}", in_days(period) if in_time else period)
    return periods


def _straight(linear: Any, columns: Columns) -> set[int]:
    references = list(linear) if _is_list(linear) else [] if linear is None else [linear]
    if any(isinstance(each, bool | np.bool_) for each in references):
        raise ValueError("linear must list names or positions of columns, and not be a mask.")
    return set(_positions_of("linear", references, columns))


def _groups(interactions: Any, columns: Columns) -> list[tuple[int, ...]] | None:
    if isinstance(interactions, str) and interactions == "auto":
        return None
    groups = [] if interactions is None else interactions
    if _is_list(groups):
        groups = [list(group) if _is_list(group) else [] for group in groups]
    if not _is_list(groups) or any(len(group) not in (2, 3) for group in groups):
        raise ValueError(
            'interactions must be "auto", None or a list of pairs or triples of columns, such as '
            f'[("age", "dose")]; got {interactions!r}.'
        )
    flat = iter(_positions_of("interactions", [each for own in groups for each in own], columns))
    found = [sorted(next(flat) for _ in group) for group in groups]
    for group, positions in zip(groups, found, strict=True):
        if len({*positions}) < len(positions):
            raise ValueError(
                f"interactions joins a column with itself in {tuple(group)}. Its curve covers that."
            )
    return sorted(set(map(tuple, found)))


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
