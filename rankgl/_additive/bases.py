"""Families of functions of one variable, each as a centred table with a function in each row.

The functions shrink as they get rougher. The plain norm of the coefficients then measures
roughness, so the group lasso's own penalty smooths a curve.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from .._support.types import Floats
from .axes import EMPTY, OTHER, Variable, evenly


def levels(variable: Variable) -> Floats:
    """An indicator for each level and for any empty cell, the commonest first."""
    seen = np.flatnonzero(variable.shares[:OTHER])
    return variable.indicators(seen[np.argsort(-variable.shares[seen], kind="stable")])


def empty(variable: Variable) -> Floats:
    """The indicator of an empty cell, if there is any."""
    return variable.indicators(np.full(int(variable.shares[EMPTY] > 0), EMPTY))


def line(variable: Variable) -> Floats:
    """The variable itself at variance 1, times any sign."""
    knots = variable.axis.knots
    table = variable.centred((knots - knots[0])[None] / np.ptp(knots))
    return normalized(table, variable) * (variable.sign or 1)


def cosines(variable: Variable, most: int) -> Floats:
    """Waves in the grades, each over its frequency, whose norm is that of a curve's slope."""
    numbers = np.arange(1, min(most, len(variable.axis.values) - 1) + 1)[:, None]
    if not variable.axis.period:
        return variable.centred(np.cos(np.pi * numbers * variable.grades) / numbers)
    frequencies = (numbers + 1) // 2
    return variable.centred(
        np.cos(np.pi * (2 * frequencies * variable.grades + numbers / 2)) / frequencies
    )


def polynomials(variable: Variable, degree: int) -> Floats:
    """Legendre's in the grades, which fit a smooth curve to many digits with few coefficients."""
    if variable.axis.period:
        table = cosines(variable, degree)
        return table / (np.arange(len(table))[:, None] // 2 + 1)
    # A smooth function of a number is a rough one of its rank, so only a few grades are followed.
    grades, knots = variable.grades[1:-1], variable.axis.knots[1:-1]
    x, nodes = (knots - knots[0]) / np.ptp(knots), evenly(grades, degree)
    nodes = nodes[np.diff(x[nodes], prepend=-1) > 1e-30]
    grades = np.pad(PchipInterpolator(x[nodes], grades[nodes])(x), 1, "edge")
    degree = min(degree, len(variable.axis.values) - 1)
    table = np.asarray(legvander(2 * grades - 1, degree), dtype=np.float64).T[1:]
    return variable.centred(table / np.arange(1, degree + 1)[:, None] ** 1.5)


def rises(variable: Variable, most: int) -> Floats:
    """Functions that go the way of the sign: ever narrower sigmoids, or a factor's steps."""
    if variable.axis.is_factor:
        return variable.sign * variable.centred(np.tri(len(variable.axis.levels), k=-1).T[:-1])
    sigmoids = [
        ndtr(2 * (scale * variable.grades - np.arange(scale + 1)[:, None])) / scale**0.75
        for scale in _scales(variable, most)
    ]
    return variable.sign * variable.centred(np.vstack(sigmoids))


def bumps(variable: Variable, most: int) -> Floats:
    """Functions that are never negative, and not centred: ever narrower bells, or indicators."""
    if variable.axis.is_factor or not variable.can_bend:
        table = levels(variable) if variable.axis.is_factor else held(line(variable), variable)
        table = np.vstack([table, -table]) if len(table) == 1 else table
    else:
        bells = []
        for scale in _scales(variable, most):
            away = variable.grades - np.arange(scale + 1)[:, None] / scale
            away = np.sin(np.pi * away) / 2 if variable.axis.period else away
            bells.append(np.exp(-2 * (scale * away) ** 2) / scale**0.5)
        table = variable.centred(np.vstack(bells))
    table = table if variable.axis.is_factor else np.vstack([table, empty(variable)])
    return np.asarray(table - table.min(axis=1, keepdims=True))


def _scales(variable: Variable, most: int) -> Floats:
    return 2 ** np.arange(np.log2(min(most, 2 * len(variable.axis.values))) - 1)


def held(table: Floats, variable: Variable) -> Floats:
    """The functions, kept level beyond the training range."""
    if last := len(variable.axis.knots):
        table = table.copy()
        table[:, [0, last - 1]] = table[:, [1, last - 2]]
    return table


def normalized(table: Floats, variable: Variable) -> Floats:
    """A centred table at a total variance of 1."""
    return table / (float(np.sum(table**2 @ variable.shares)) ** 0.5 or 1.0)
