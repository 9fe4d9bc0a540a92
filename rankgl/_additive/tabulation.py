"""From a fitted model's blocks to its terms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from .._inference.sandwich import root_of
from .._support.blas import gram, product, symmetric
from .._support.types import Floats, Indices
from ._tables import totals_of
from .axes import EMPTY, Variable
from .blocks import Block, totals
from .concurvity import concurvity
from .interactions import Group
from .margins import averages, column_totals, margins, tabulated
from .terms import Term, values_at
from .working import WorkingModel


class _Main:
    """A main effect is a linear map of the coefficients of its own blocks and its interactions."""

    def __init__(self) -> None:
        self.columns, self.tables = list[Indices](), list[Floats]()
        self.blocks, self.df = list[Block](), 0.0

    def add(self, columns: Indices, table: Floats, df: float) -> None:
        self.columns.append(columns)
        self.tables.append(table)
        self.df += df


def terms_of(
    model: WorkingModel, root: Floats, mains: Sequence[Block], masses: Floats
) -> list[Term]:
    """The terms of the model's blocks.

    The Gram matrix of ``root`` is the coefficients' covariance. ``masses`` are the user's weights.
    """
    effects: dict[Variable, _Main] = defaultdict(_Main)
    groups: dict[Group, list[int]] = defaultdict(list)
    terms: dict[Group, Term] = {}
    spans, active = [np.arange(own.start, own.stop) for own in model.spans], {*model.blocks}
    for k, block in enumerate(model.blocks):
        if block.is_main:
            effects[block.variables[0]].add(spans[k], block.tables[0][: len(spans[k])], model.df[k])
            effects[block.variables[0]].blocks.append(block)
        else:
            groups[block.variables].append(k)
    for group, members in groups.items():
        columns, df = np.concatenate([spans[k] for k in members]), model.df[members].sum()
        parts = (model.blocks[k].factors(len(spans[k])) for k in members)
        factors, b = list(map(np.vstack, zip(*parts, strict=True))), model.b[columns]
        joint = totals(group, masses, everywhere=True)
        sums, moved = column_totals(factors, joint), list(map(np.zeros_like, factors))
        takers = [block for block in mains if block.variables[0] in group]
        if model.blocks[members[0]].positive:
            moved, taken = averages(group, factors), [own for own in takers if own.positive]
        else:
            found = margins(group, tabulated(factors, b), joint, sums, b, takers, active)
            for block in (taken := list(found)):
                moved[group.index(block.variables[0])] += found[block]
        for block in taken:
            effects[block.variables[0]].blocks.append(block)
        for variable, table in zip(group, moved, strict=True):
            if variable in effects:
                # Degrees of freedom are about the fit's summed variance, over that of the errors.
                summed = model.n * variable.shares @ _variances(model.root[columns], table)
                room = max(np.count_nonzero(variable.shares) - 1 - effects[variable].df, 0)
                df -= (carried := min(summed / model.tau, df / 3, room))
                effects[variable].add(columns, table, float(carried))
        moved[0] = moved[0] + sums[0].sum(axis=1, keepdims=True) / len(masses)
        pieces = [*factors, *moved, root_of(symmetric(gram(root[columns].T)))]
        terms[group] = _term(model, group, b, pieces, df, masses)
    for variable, effect in effects.items():
        terms[variable,] = _main(model, root, variable, effect, masses)
    for variable, others in concurvity(model).items():
        terms[variable,]["shared"] = [other.position for other in others]
    return list(terms.values())


def _term(
    model: WorkingModel,
    group: Group,
    values: Floats,
    errors: list[Floats],
    df: float,
    masses: Floats,
) -> Term:
    places = [variable.everywhere for variable in group]
    held = places if len(group) == 1 else [own.nearest() for own in places]
    shares = totals_of(masses / len(masses), held, [variable.axis.size for variable in group])
    term = Term(
        positions=tuple(variable.position for variable in group),
        kind=["factor" if group[0].axis.is_factor else "line", "pair", "triple"][len(group) - 1],
        values=values * model.unit,
        errors=errors,
        unit=model.unit,
        shares=shares if len(group) < 3 else cast(Floats, shares > 0),
        df=float(df),
        importance=0.0,
        shared=[],
    )
    sizes = np.abs(values_at(term, places))
    term["importance"] = float(np.sum(sizes * (masses / len(masses))))
    return term


def _main(
    model: WorkingModel, root: Floats, variable: Variable, effect: _Main, masses: Floats
) -> Term:
    columns, table = np.concatenate(effect.columns), np.vstack(effect.tables)
    values, variances = model.b[columns] @ table, _variances(root[columns], table)
    knots = variable.axis.knots
    for low, high, size in variable.jumps:  # where a jump may lie, the band spans both its sides
        near = np.flatnonzero((low <= knots) & (knots <= high))
        variances[near] = np.maximum(variances[near], size**2 / 4)
    bends = any(block.kind in ("curve", "step") for block in effect.blocks)
    if bends and not variable.axis.period:
        _keep_from_turning(values[:EMPTY], knots)
        _keep_from_turning(values[:EMPTY][::-1], knots[::-1])
    term = _term(
        model, (variable,), values, [_errors(variable, values, variances)], effect.df, masses
    )
    term["kind"] = "curve" if bends else term["kind"]
    return term


def _keep_from_turning(values: Floats, knots: Floats) -> None:
    """Beyond its first knot a curve follows its line, but no more steeply than it ended."""
    inner = max(len(knots) // 10, 2)
    ending = (values[1] - values[inner]) * ((knots[0] - knots[1]) / (knots[1] - knots[inner]))
    values[0] = values[1] + np.median([0, ending, values[0] - values[1]])


def _errors(variable: Variable, values: Floats, variances: Floats) -> Floats:
    """A level without rows is as uncertain as the levels differ."""
    if variable.axis.is_factor:
        variances[variable.unknown] = variable.shares @ (values**2 + variances)
    return np.sqrt(variances)


def random_terms_of(model: WorkingModel, masses: Floats) -> Iterator[Term]:
    """Those of its random effects."""
    random = model.random
    for (group, function, _), span in zip(random.terms, random.spans, strict=True):
        factor, df = group[0], random.df[span].sum()
        values, variances = random.b[span], model.tau / random.precisions[span]
        if function is None:
            values = (values - factor.shares @ values) * ~factor.unknown
            yield _term(model, group, values, [_errors(factor, values, variances)], df, masses)
            continue
        # One column has the slopes and no error, and the other has their errors and no value.
        factors = [np.array([values, np.sqrt(variances)]), np.vstack([function, function])]
        moved = list(map(np.zeros_like, factors))
        moved[0][0] = values @ totals(group, masses, everywhere=True) @ function[0] / len(masses)
        turn = 1 if factor.position < group[1].position else -1
        pieces = [*factors[::turn], *moved[::turn], np.array([[0.0], [1.0]])]
        yield _term(model, group[::turn], np.array([1.0, 0]), pieces, df, masses)


def _variances(root: Floats, table: Floats) -> Floats:
    """Those of ``b @ table``, if the covariance of b has this root."""
    variances: Floats = np.sum(product(root.T, table) ** 2, axis=0)
    return variances
