"""The results of tests: those of ``summary()`` without a penalty, and those of ``group_tests``."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ._support.arguments import check_number
from ._support.tables import ROWS_SHOWN, aligned, p_text, paragraphs
from ._support.types import Floats, Indices

__all__ = ["DropTest", "GroupTests", "Inference"]

_ADJUSTMENTS = {
    "holm": "by Holm's method, for the chance of any false discovery",
    "fdr": "by Benjamini and Hochberg's method, for the false discovery rate",
}


class DropTest(NamedTuple):
    """The drop-in-dispersion test: an F statistic, its degrees of freedom and its p-value."""

    statistic: float
    df: tuple[int, int]
    p_value: float


@dataclass(frozen=True, eq=False)
class Inference:
    """Large-sample inference under independent, identically distributed, continuous errors.

    The definitions are those of the R package Rfit.

    Attributes
    ----------
    estimates, standard_errors : ndarray of shape (1 + p,)
        The intercept's and then the slopes'. A constant or excluded column's error is NaN.
    tau, tau_s : float
        The scales of the slopes' errors and of the intercept's, as sigma is for least squares.
    df_residual : int
        The rows, less 1 and the rank of the centred X.
    drop_test : DropTest or None
        The test against the reduced model, by default that of no slopes. None if there are none.
    robust_r2 : float
        The drop in dispersion from the model of no slopes, as a share like R squared.
    """

    estimates: Floats = field(repr=False)
    standard_errors: Floats = field(repr=False)
    tau: float
    tau_s: float
    df_residual: int
    drop_test: DropTest | None
    robust_r2: float

    @property
    def t_values(self) -> Floats:
        """Each estimate over its standard error."""
        return self.estimates / self.standard_errors

    @property
    def p_values(self) -> Floats:
        """The two-sided p-value of each t test."""
        return np.asarray(2 * special.stdtr(self.df_residual, -np.abs(self.t_values)))

    def intervals(self, level: float = 0.95) -> Floats:
        """The lower and upper confidence limit of each estimate, with shape (1 + p, 2)."""
        return _intervals(self.estimates, self.standard_errors, self.df_residual, level)


@dataclass(frozen=True, eq=False, repr=False)
class GroupTests:
    """What `group_tests` returns. Print it, or read its attributes. NaN means "cannot be told".

    Attributes
    ----------
    labels, p_values, adjusted_p_values : ndarray of shape (n_groups,)
        Each group's p-value for "all its slopes are 0, given the other groups", and the same
        adjusted by the method in ``adjust``, over the groups that have one.
    coef, coef_se, df : ndarray of shape (p,)
        Each column's debiased slope, its standard error, and that error's degrees of freedom. A
        level of a factor has its difference from the factor's mean effect over the rows.
    names, group_of : list of str and ndarray, of length p
        Each column's name, and the position of its group in ``labels``.
    untested : dict
        The reason for each group that has no p-value, by label.
    near_copies : list of lists
        The labels of groups that are too alike to be told apart. Each list can be tested as one.
    facts, notes : dict of str and list of str
        What is printed above the table, and below it.
    """

    labels: NDArray[Any]
    p_values: Floats
    adjusted_p_values: Floats
    adjust: str
    names: list[str]
    group_of: Indices
    coef: Floats
    coef_se: Floats
    df: Floats
    untested: dict[Any, str]
    near_copies: list[list[Any]]
    facts: dict[str, str]
    notes: list[str]

    def intervals(self, level: float = 0.95) -> Floats:
        """Each slope's confidence limits, with shape (p, 2). Each holds by itself alone."""
        return _intervals(self.coef, self.coef_se, self.df, level)

    def __repr__(self) -> str:
        facts, tested = dict(self.facts), np.flatnonzero(~np.isnan(self.p_values))
        if len(tested):
            facts["Adjusted"] = _ADJUSTMENTS[self.adjust]
            facts["Found"] = f"{np.sum(self.adjusted_p_values < 0.05):,} of {len(tested):,} at 5%"
        head = "\n".join(f"{name:11}{value}" for name, value in facts.items())
        table = "\n".join(self._lines(tested)) if len(tested) else ""
        return "\n\n".join(filter(None, [head, table, paragraphs(self.notes)]))

    def _lines(self, tested: Indices) -> Iterator[str]:
        """The groups from the least p-value up, each with its columns if those are few."""
        shown = tested[self.p_values[tested].argsort(kind="stable")[:ROWS_SHOWN]]
        numbers = np.column_stack([self.coef, self.coef_se, self.intervals()])
        members = [np.flatnonzero(self.group_of == group) for group in shown]
        unfolded = sum(map(len, members)) <= 2 * ROWS_SHOWN
        rows = [["group", "p", "adjusted p", "estimate", "std. error", "2.5%", "97.5%"]]
        for group, own in zip(shown, members, strict=True):
            tests = [p_text(self.p_values[group]), p_text(self.adjusted_p_values[group])]
            slopes = [["" if np.isnan(x) else f"{x:.4g}" for x in row] for row in numbers[own]]
            rows.append(
                [str(self.labels[group]), *tests, *(slopes[0] if len(own) == 1 else [""] * 4)]
            )
            if unfolded and len(own) > 1:
                rows += [
                    [f"  {self.names[j]}", "", "", *row] for j, row in zip(own, slopes, strict=True)
                ]
        if not any(row[3] for row in rows[1:]):
            rows = [row[:3] for row in rows]
        yield from aligned(rows)
        if len(tested) > len(shown):
            yield f"... and {len(tested) - len(shown):,} groups with larger p-values"


def _intervals(estimates: Floats, errors: Floats, df: Floats | int, level: float) -> Floats:
    reach = special.stdtrit(df, (1 + check_number("level", level, below=1)) / 2) * errors
    return np.column_stack([estimates - reach, estimates + reach])
