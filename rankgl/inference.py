"""The results of tests: those of ``summary()`` without a penalty, and those of ``group_tests``."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ._input.cells import positions_among
from ._input.levels import MEAN, ON_THE_MEAN, Levels, Line, lines_of
from ._support.arguments import check_number
from ._support.memory import require_bytes
from ._support.notices import listed
from ._support.pages import Page, frame
from ._support.tables import ROWS_SHOWN, p_text
from ._support.types import Floats, Indices

__all__ = ["Contrast", "DropTest", "GroupTests", "Inference"]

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
    """The tests of a fit without a penalty.

    The standard errors are those of `group_tests`, and allow for what those do. ``tau``, ``tau_s``,
    ``drop_test`` and ``robust_r2`` are those of the R package Rfit, for independent errors of one
    spread. They are NaN or None under uneven weights, and the test is None with clusters too.

    Attributes
    ----------
    estimates, standard_errors, df : ndarray of shape (1 + p,)
        The intercept's and then the slopes', with each error's degrees of freedom. The error is NaN
        if a column is constant or excluded, or its slope is not identified.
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
    df: Floats = field(repr=False)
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
        return np.asarray(2 * special.stdtr(self.df, -np.abs(self.t_values)))

    def intervals(self, level: float = 0.95) -> Floats:
        """The lower and upper confidence limit of each estimate, with shape (1 + p, 2)."""
        return _intervals(self.estimates, self.standard_errors, self.df, level)


@dataclass(frozen=True, repr=False)
class Contrast:
    """A difference between two levels, or another sum of slopes. It is NaN if one has no estimate.

    Attributes
    ----------
    estimate, se, df : float
        The sum, its standard error, and that error's degrees of freedom.
    """

    estimate: float
    se: float
    df: float

    @property
    def p_value(self) -> float:
        """That of the two-sided t test, with no allowance for other comparisons."""
        return float(2 * special.stdtr(self.df, -abs(self.estimate) / self.se))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The lower and the upper confidence limit."""
        ((low, high),) = _intervals(np.array([self.estimate]), np.array([self.se]), self.df, level)
        return float(low), float(high)

    def __repr__(self) -> str:
        low, high = self.interval()
        return (
            f"Contrast(estimate={self.estimate:.4g}, se={self.se:.4g}, p_value={self.p_value:.2g}, "
            f"95% from {low:.4g} to {high:.4g})"
        )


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
    controls : tuple
        The labels of the controls. They keep their places in the arrays above, with NaN.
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
    controls: tuple[Any, ...]
    _factors: tuple[Levels, ...]
    _correlation_root: Floats
    _deviations: Floats

    def intervals(self, level: float = 0.95) -> Floats:
        """Each slope's confidence limits, with shape (p, 2). Each holds by itself alone."""
        return _intervals(self.coef, self.coef_se, self.df, level)

    def contrast(self, factor: Hashable, level: Any, other: Any) -> Contrast:
        """The effect of one level of a factor, less that of another.

        Parameters
        ----------
        factor : the name of a categorical or text column of X
        level, other : two of its levels
        """
        labels = [str(own.label) for own in self._factors]
        if str(factor) not in labels:
            what = "a control, with no estimates" if factor in self.controls else "not a factor"
            known = f"The tested factors are {listed(labels, 10)}." if labels else "None is tested."
            raise ValueError(f"{factor!r} is {what}. {known}")
        own = self._factors[labels.index(str(factor))]
        first, second = pair = positions_among([level, other], own.names)
        if min(pair) < 0 or first == second:
            raise ValueError(
                f"level and other must be two of the levels of {factor!r}, which are "
                f"{listed(own.names, 20)}; got {level!r} and {other!r}."
            )
        return self._combination(own.columns[pair], np.array([1.0, -1.0]))

    def combination(self, weights: Mapping[Any, float]) -> Contrast:
        """A weighted sum of slopes, such as the effect within a subgroup.

        Parameters
        ----------
        weights : dict
            A number for each of some columns, by their ``names`` or their labels. A level of a
            factor is named as in ``"site=north"``, and stands for its entry in ``coef``.

        Examples
        --------
        With the columns ``dose``, ``old`` and their product, the effect of a dose on the old is
        ``tests.combination({"dose": 1, "dose x old": 1})``.
        """
        if not hasattr(weights, "items"):
            raise ValueError(
                "weights must be a dict from columns to numbers, such as {'dose': 1}; got "
                f"{type(weights).__name__}."
            )
        pairs = list(weights.items())
        for label, weight in pairs:
            if not (isinstance(weight, Real) and np.isfinite(float(weight))):
                raise ValueError(
                    f"The weight of {label!r} must be a finite number; got {weight!r}."
                )
            if len(own := self._columns(label)) > 1:
                raise ValueError(
                    f"{label!r} has {len(own)} columns. Give a weight to each by its name: "
                    f"{listed([self.names[j] for j in own], 10)}."
                )
        if not (pairs := [(self._columns(label)[0], weight) for label, weight in pairs if weight]):
            raise ValueError("weights must have a number that is not 0.")
        columns, numbers = zip(*pairs, strict=True)
        return self._combination(np.array(columns), np.array(numbers, dtype=np.float64))

    def covariance(self, labels: Iterable[Any] | None = None) -> Floats:
        """The covariance matrix of ``coef``, or of some of it. A slope with no estimate has NaN.

        Parameters
        ----------
        labels : labels of groups, or names of columns or of factors, optional
            A group or a factor stands for all its columns, in the order of X.
        """
        columns = np.arange(len(self.names))
        if labels is not None:
            columns = np.concatenate([columns[:0], *self._columns_of_each(labels)])
        require_bytes(
            8 * len(columns) ** 2,
            f"The covariance matrix of {len(columns):,} slopes",
            "Pass the labels of those that you need.",
        )
        root = self._correlation_root[columns] * self.coef_se[columns, None]
        return root @ root.T

    def to_frame(self, level: float = 0.95) -> Any:
        """A pandas frame with a row for each effect, in the order of X and without the controls.

        ``level`` and ``versus`` say what a factor's estimate compares. ``low`` and ``high`` are its
        interval at the given level. The p-values, and ``untested``, are those of its ``group``.
        """
        lines, labels = self._lines(), self.labels.tolist()
        rows = []
        for line, limits in zip(lines, self._limits(lines, level), strict=True):
            group = self.group_of[line.column]
            label, tests = labels[group], (self.p_values[group], self.adjusted_p_values[group])
            rows.append((line.name, label, *line[2:], *limits, *tests, self.untested.get(label)))
        heads = "group level versus estimate se low high p_value adjusted_p_value untested"
        return frame("term", heads.split(), rows)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _combination(self, columns: Indices, weights: Floats) -> Contrast:
        errors = weights * self.coef_se[columns]
        if np.isnan(errors).any():
            return Contrast(np.nan, np.nan, np.nan)
        # Each slope's degrees of freedom count by its share of the variances.
        shares = (errors / np.hypot.reduce(np.abs(errors))) ** 2
        se = np.hypot.reduce(np.abs(errors @ self._correlation_root[columns]))
        df = 1 / np.sum(shares / self.df[columns])
        return Contrast(float(weights @ self.coef[columns]), float(se), float(df))

    def _columns_of_each(self, labels: Iterable[Hashable] | Hashable) -> list[Indices]:
        """Those of some labels, where one may stand by itself."""
        one = isinstance(labels, str) or (
            isinstance(labels, tuple) and labels in self.labels.tolist()
        )
        wanted = list(labels) if isinstance(labels, Iterable) and not one else [labels]
        return [self._columns(label) for label in wanted]

    def _columns(self, label: Any) -> Indices:
        """Those of a group, a column or a factor."""
        labels = self.labels.tolist()
        label = label.item() if isinstance(label, np.generic) else label
        if label in labels:
            columns = np.flatnonzero(self.group_of == labels.index(label))
        elif str(label) in self.names:
            columns = np.array([self.names.index(str(label))])
        elif factors := [own.columns for own in self._factors if own.label == label]:
            columns = np.sort(factors[0])
        else:
            raise ValueError(
                f"{label!r} was not tested. The groups are "
                f"{listed([each for each in labels if each not in self.controls], 10)}, and the "
                f"columns are {listed(self.names, 10)}."
            )
        if labels[self.group_of[columns[0]]] in self.controls:
            raise ValueError(f"{label!r} is a control, with no estimate.")
        return columns

    def _lines(self) -> list[Line]:
        controls = set(self.controls)
        tested = [label not in controls for label in self.labels.tolist()]
        lines = lines_of(self.names, self._factors, self.coef, self.coef_se)
        return [line for line in lines if tested[self.group_of[line.column]]]

    def _limits(self, lines: list[Line], level: float) -> Floats:
        estimates, errors = np.array([(line.estimate, line.se) for line in lines]).reshape(-1, 2).T
        return _intervals(estimates, errors, self.df[[line.column for line in lines]], level)

    def _page(self) -> Page:
        facts, tested = dict(self.facts), np.flatnonzero(~np.isnan(self.p_values))
        if not len(tested):
            return Page(facts, [], [], self.notes)
        facts["Adjusted"] = _ADJUSTMENTS[self.adjust]
        facts["Found"] = f"{np.sum(self.adjusted_p_values < 0.05):,} of {len(tested):,} at 5%"
        shown = tested[self.p_values[tested].argsort(kind="stable")[:ROWS_SHOWN]]
        table, more = self._table(shown), len(tested) - len(shown)
        notes = list(self.notes)
        if any(row[0].endswith(f" vs {MEAN}") for row in table):
            notes.append(f"{ON_THE_MEAN} To compare two levels, call contrast.")
        return Page(
            facts, table, [f"... and {more:,} groups with larger p-values"] * (more > 0), notes
        )

    def _table(self, shown: Indices) -> list[list[str]]:
        """These groups, each with its effects. The widest go without, if there are too many."""
        members: dict[int, list[Line]] = {group: [] for group in shown.tolist()}
        for line in self._lines():
            members.get(self.group_of[line.column], []).append(line)
        widths = np.sort([len(lines) for lines in members.values()])
        widest = widths[widths.cumsum() > 2 * ROWS_SHOWN].min(initial=len(self.names) + 1)
        rows = [["group", "p", "adjusted p", "estimate", "std. error", "2.5%", "97.5%"]]
        for group, lines in members.items():
            label = str(self.labels[group])
            tests = [p_text(self.p_values[group]), p_text(self.adjusted_p_values[group])]
            effects = [
                ["" if np.isnan(x) else f"{x:.4g}" for x in (line.estimate, line.se, *limits)]
                for line, limits in zip(lines, self._limits(lines, 0.95), strict=True)
            ]
            if len(lines) == 1:
                rows.append([lines[0].title if lines[0].versus else label, *tests, *effects[0]])
                continue
            rows.append([label, *tests, *[""] * 4])
            if len(lines) < widest:
                rows += [[f"  {a.title}", "", "", *b] for a, b in zip(lines, effects, strict=True)]
        return rows if any(row[3] for row in rows[1:]) else [row[:3] for row in rows]


def _intervals(estimates: Floats, errors: Floats, df: Floats | float, level: float) -> Floats:
    reach = special.stdtrit(df, (1 + check_number("level", level, below=1)) / 2) * errors
    return np.column_stack([estimates - reach, estimates + reach])
