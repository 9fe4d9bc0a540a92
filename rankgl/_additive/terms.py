"""The fitted terms as plain tables, which is all that a model needs to predict and to be drawn."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from .._inference.sandwich import root_of
from .._support.blas import gram, product, symmetric
from .._support.types import Floats
from .axes import Places, Variable
from .blocks import Main, Pair, joint_corners
from .margins import margins
from .working import WorkingModel


class Term(TypedDict):
    """A term, in the units of y. It is pickled, so it is a dict of plain data.

    ``values`` has an axis for the states of each variable. ``errors`` has the standard errors of a
    main effect. Those of a pair would be large, so it has the pieces that ``errors_at`` joins.
    """

    positions: tuple[int, ...]
    kind: str
    values: Floats
    errors: list[Floats]
    unit: float  # that of the errors, whose squares could otherwise overflow
    shares: Floats  # of the training rows, on the same axes
    df: float
    importance: float


def positions_in(terms: Sequence[Term]) -> set[int]:
    """Those of the variables that the terms use."""
    return {position for term in terms for position in term["positions"]}


def values_at(term: Term, places: Sequence[Places]) -> Floats:
    """The term at some cells of each of its variables."""
    return _read(term["values"], places)


def _read(table: Floats, places: Sequence[Places]) -> Floats:
    if len(places) == 1:
        return places[0].read(table)
    corners = joint_corners(places[0], places[1], table.shape[1])
    return np.asarray(sum(table.take(cells) * shares for cells, shares in corners))


def errors_at(term: Term, places: Sequence[Places]) -> Floats:
    """The standard errors of ``values_at``."""
    pieces, unit = term["errors"], term["unit"]
    if len(places) == 1:
        return places[0].read(pieces[0]) * unit
    (first, second), (left, right, left_margin, right_margin, root) = places, pieces
    basis = first.read(left) * second.read(right)
    basis -= first.read(left_margin) + second.read(right_margin)
    errors: Floats = np.linalg.norm(root.T @ basis, axis=0) * unit
    return errors


def terms_of(
    model: WorkingModel, root: Floats, mains: Sequence[Main], masses: Floats
) -> list[Term]:
    """The model's terms, the most important first. ``masses`` are the user's weights of the rows.

    A main effect is a linear map of the coefficients of its own blocks and of its pairs. The Gram
    matrix of ``root`` is their covariance.
    """
    blocks_of: dict[Variable, list[Main]] = defaultdict(list)
    for main in mains:
        blocks_of[main.variables[0]].append(main)
    maps: dict[Variable, list[tuple[slice, Floats]]] = defaultdict(list)
    kinds: dict[Variable, set[str]] = defaultdict(set)
    df: dict[Variable, float] = defaultdict(float)
    active, terms = {block for block in model.blocks if isinstance(block, Main)}, []
    for block, span, own_df in zip(model.blocks, model.spans, model.df, strict=True):
        width = span.stop - span.start
        if isinstance(block, Main):
            (variable,) = block.variables
            maps[variable].append((span, block.table[:width]))
            kinds[variable].add(block.kind)
            df[variable] += own_df
        elif isinstance(block, Pair):
            block, joint = block.first(width), block.totals(masses)
            takers = [main for variable in block.variables for main in blocks_of[variable]]
            moved = {own: np.zeros((width, own.axis.size)) for own in block.variables}
            for main, matrix in margins(block, model.b[span], joint, takers, active).items():
                moved[main.variables[0]] += matrix.T @ main.table
                kinds[main.variables[0]].add(main.kind)
            for variable, table in moved.items():
                maps[variable].append((span, table))
                # Degrees of freedom are about the fit's summed variance, over that of the errors.
                summed = model.n * float(variable.shares @ _variances(model.root[span], table))
                carried = min(summed / model.tau, own_df / 3)
                df[variable], own_df = df[variable] + carried, own_df - carried
            terms.append(
                _pair(model, root, block, span, list(moved.values()), own_df, masses, joint)
            )
    terms += [_main(model, root, own, maps[own], kinds[own], df[own], masses) for own in kinds]
    return sorted(terms, key=lambda term: -term["importance"])


def _main(
    model: WorkingModel,
    root: Floats,
    variable: Variable,
    maps: list[tuple[slice, Floats]],
    kinds: set[str],
    df: float,
    masses: Floats,
) -> Term:
    columns = np.r_[tuple(span for span, _ in maps)]
    table = np.vstack([table for _, table in maps])
    values = model.b[columns] @ table
    variances = _variances(root[columns], table)
    if variable.axis.is_factor:  # a level without rows is as uncertain as the levels differ
        variances[variable.unknown] = variable.shares @ (values**2 + variances)
    return Term(
        positions=(variable.position,),
        kind=next((kind for kind in ("factor", "curve") if kind in kinds), "line"),
        values=values * model.unit,
        errors=[np.sqrt(variances)],
        unit=model.unit,
        shares=variable.shares,
        df=float(df),
        importance=_importance(values * model.unit, [variable], masses),
    )


def _pair(
    model: WorkingModel,
    root: Floats,
    pair: Pair,
    span: slice,
    moved: list[Floats],
    df: float,
    masses: Floats,
    joint: Floats,
) -> Term:
    b, shares = model.b[span], joint / len(masses)
    means = np.sum(pair.left @ shares * pair.right, axis=1)
    left_margin, right_margin = moved[0] + means[:, None], moved[1]
    values = (pair.left.T * b) @ pair.right - (b @ left_margin)[:, None] - b @ right_margin
    # Where one variable is unknown, the pair takes its mean given the other, which is 0. Rare
    # levels may share that state, and then it keeps what the fit gave their rows.
    first, second = (own.unknown & (own.shares == 0) for own in pair.variables)
    values[first], values[:, second] = 0, 0
    root = root_of(symmetric(gram(root[span].T)))
    return Term(
        positions=tuple(variable.position for variable in pair.variables),
        kind="pair",
        values=values * model.unit,
        errors=[pair.left, pair.right, left_margin, right_margin, root],
        unit=model.unit,
        shares=shares,
        df=float(df),
        importance=_importance(values * model.unit, pair.variables, masses),
    )


def _variances(root: Floats, table: Floats) -> Floats:
    """Those of ``b @ table``, if the covariance of b has this root."""
    variances: Floats = np.sum(product(root.T, table) ** 2, axis=0)
    return variances


def _importance(table: Floats, variables: Sequence[Variable], masses: Floats) -> float:
    """The mean of a term's absolute value over the training rows."""
    sizes = np.abs(_read(table, [variable.places for variable in variables]))
    return float(np.sum(sizes * (masses / len(masses))))
