"""A fitted model as a table."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ._input.levels import MEAN, ON_THE_MEAN, Line
from ._support.pages import Page, frame
from ._support.tables import ROWS_SHOWN, number_text, p_text
from ._support.types import Floats
from .inference import Inference

__all__ = ["AdditiveSummary", "Effect", "GroupRow", "Summary", "TermRow"]


class GroupRow(NamedTuple):
    """A chosen group: its label, its columns' slopes, and whether it was penalized."""

    label: Hashable
    coef: Floats
    penalized: bool

    @property
    def norm(self) -> float:
        """The Euclidean norm of the slopes."""
        return float(np.hypot.reduce(np.abs(self.coef)))


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What ``summary()`` returns. Print it, or read its attributes.

    Attributes
    ----------
    facts : dict of str
        The lines above the table.
    groups : tuple of GroupRow
        The active groups.
    names : list of str
        The name of each slope.
    inference : Inference or None
        Standard errors, t tests, intervals and the drop-in-dispersion test, where they are valid.
    note : str
        Why the model is empty, why there is no inference, or what to mind in reading it.
    coef_se, intercept_se, tau
        From ``inference``, or None.
    """

    facts: dict[str, str]
    groups: tuple[GroupRow, ...]
    names: list[str]
    inference: Inference | None
    note: str
    # With inference, the intercept and every effect. Otherwise the largest effect of each group.
    _effects: tuple[Line, ...]

    @property
    def coef_se(self) -> Floats | None:
        """The slopes' standard errors."""
        return None if self.inference is None else self.inference.standard_errors[1:]

    @property
    def intercept_se(self) -> float | None:
        """The intercept's standard error."""
        return None if self.inference is None else float(self.inference.standard_errors[0])

    @property
    def tau(self) -> float | None:
        """The scale of the slopes' errors, as sigma is for least squares."""
        return None if self.inference is None else self.inference.tau

    def to_frame(self, level: float = 0.95) -> Any:
        """The whole table as a pandas frame: of the effects if they have tests, else of the groups.

        ``level`` and ``versus`` say what a factor's effect compares. ``low`` and ``high`` are an
        interval at the given level.
        """
        if self.inference is None:
            rows = (
                (row.label, row.penalized, np.count_nonzero(row.coef), row.norm, *line[1:-1])
                for row, line in zip(self.groups, self._effects, strict=True)
            )
            heads = "penalized columns norm largest level versus estimate"
            return frame("group", heads.split(), rows)
        tests = self._tests(self.inference, level)
        heads = "level versus estimate se t p_value low high"
        return frame("term", heads.split(), ((own.name, *own[2:], *rest) for own, rest in tests))

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _page(self) -> Page:
        table, footer = self._test_table(self.inference) if self.inference else self._group_table()
        notes = self.note.split("\n\n")
        if any(cell.endswith(f" vs {MEAN}") for row in table for cell in row):
            notes.insert(0, ON_THE_MEAN)
        return Page(self.facts, table, footer, notes)

    def _tests(self, inference: Inference, level: float) -> list[tuple[Line, Floats]]:
        """Each effect, with its t value, its p-value and its interval."""
        estimates, errors = np.array([(line.estimate, line.se) for line in self._effects]).T
        df = inference.df[[1 + line.column for line in self._effects]]
        own = replace(inference, estimates=estimates, standard_errors=errors, df=df)
        numbers = np.column_stack([own.t_values, own.p_values, own.intervals(level)])
        return list(zip(self._effects, numbers, strict=True))

    def _test_table(self, inference: Inference) -> tuple[list[list[str]], list[str]]:
        table = [["", "estimate", "std. error", "t", "p", "2.5%", "97.5%"]]
        for line, (t, p, *limits) in self._tests(inference, 0.95):
            if not np.isnan(line.se):
                cells = f"{line.estimate:.5g}", f"{line.se:.4g}", f"{t:.2f}", p_text(p)
                table.append([line.title, *cells, *(f"{limit:.4g}" for limit in limits)])
        if np.isnan(inference.tau):
            return table, []
        footer = [
            f"\ntau {inference.tau:.4g} on {inference.df_residual} degrees of freedom; "
            f"robust R-squared {inference.robust_r2:.3f}"
        ]
        if test := inference.drop_test:
            p = p_text(test.p_value)
            footer.append(f"Drop in dispersion: F{test.df} = {test.statistic:.4g}, p {p}")
            footer.append("Unlike the table, that test assumes independent errors of one spread.")
        return table, footer

    def _group_table(self) -> tuple[list[list[str]], list[str]]:
        """The groups in the order of X or, if they are too many, the largest."""
        rows = list(zip(self.groups, self._effects, strict=True))
        if (more := len(rows) - ROWS_SHOWN) > 0:
            rows = sorted(rows, key=lambda row: -row[0].norm)[:ROWS_SHOWN]
        table = [["group", "columns", "norm", "largest slope", "which is"]]
        table += [
            [
                f"{row.label}{'' if row.penalized else ' (unpenalized)'}",
                f"{np.count_nonzero(row.coef)} of {len(row.coef)}",
                f"{row.norm:.5g}",
                f"{line.estimate:.5g}",
                line.title.removeprefix(f"{row.label}=") if line.versus else "",
            ]
            for row, line in rows
        ]
        if not any(line.versus for _, line in rows):
            table = [row[:-1] for row in table]
        return table if rows else [], [f"... and {more} groups of smaller norm"] * (more > 0)


class TermRow(NamedTuple):
    """A term of an additive model. Its ``importance`` is its mean absolute contribution."""

    label: Hashable
    kind: str
    importance: float
    df: float


@dataclass(frozen=True, eq=False, repr=False)
class AdditiveSummary:
    """What ``summary()`` of `RankAdditiveRegressor` returns. Print it, or read its attributes.

    Attributes
    ----------
    facts : dict of str
        The lines above the table.
    terms : tuple of TermRow
        In the order of ``terms_``. The degrees of freedom are effective ones, after shrinkage.
        Their split between an interaction and its columns is approximate.
    note : str
        What to mind in reading it, and every warning of the fit.
    """

    facts: dict[str, str]
    terms: tuple[TermRow, ...]
    note: str

    def to_frame(self) -> Any:
        """The whole table as a pandas frame."""
        rows = ((_term_name(label), *rest) for label, *rest in self.terms)
        return frame("term", TermRow._fields[1:], rows)

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _page(self) -> Page:
        rows = [
            (_term_name(row.label), row.kind, number_text(row.importance), f"{row.df:.1f}")
            for row in self.terms[:ROWS_SHOWN]
        ]
        more = len(self.terms) - len(rows)
        return Page(
            self.facts,
            [("term", "kind", "importance", "df"), *rows] if rows else [],
            [f"... and {more} terms of less importance"] * (more > 0),
            self.note.split("\n\n"),
        )


@dataclass(frozen=True, eq=False)
class Effect:
    """A term of an additive model, in the units of y, with its pointwise 95% band.

    Attributes
    ----------
    values : ndarray, or a tuple of them for a pair or a triple
        Where the term was evaluated: numbers, dates (in UTC if they had a zone), or levels as text.
    effect, low, high : ndarray
        Of the length of ``values``. For a pair or a triple, with an axis for each array of values.
    """

    values: Any
    effect: Floats
    low: Floats
    high: Floats


def _term_name(label: Hashable) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return ":".join(map(str, parts))
