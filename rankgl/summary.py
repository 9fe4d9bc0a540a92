"""A fitted model as a table."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ._support.tables import ROWS_SHOWN, aligned, number_text, p_text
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

    def __repr__(self) -> str:
        body = _inference_lines(self.inference, self.names) if self.inference else self._lines()
        return _page(self.facts, body, self.note)

    def _lines(self) -> Iterator[str]:
        """The groups in the order of X or, if they are too many, the largest."""
        rows = self.groups
        if len(rows) > ROWS_SHOWN:
            rows = tuple(sorted(rows, key=lambda row: -row.norm)[:ROWS_SHOWN])
        cells = [
            (
                f"{row.label}{'' if row.penalized else ' (unpenalized)'}",
                f"{np.count_nonzero(row.coef)} of {len(row.coef)}",
                f"{row.norm:.5g}",
                f"{row.coef[np.abs(row.coef).argmax()]:.5g}",
            )
            for row in rows
        ]
        if cells:
            yield from aligned([("group", "columns", "norm", "largest slope"), *cells])
        if len(self.groups) > len(rows):
            yield f"... and {len(self.groups) - len(rows)} groups of smaller norm"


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
        Their split between a pair and its two columns is approximate.
    note : str
        What to mind in reading it, and every warning of the fit.
    """

    facts: dict[str, str]
    terms: tuple[TermRow, ...]
    note: str

    def __repr__(self) -> str:
        return _page(self.facts, self._lines(), self.note)

    def _lines(self) -> Iterator[str]:
        cells = [
            (_term_name(row.label), row.kind, number_text(row.importance), f"{row.df:.1f}")
            for row in self.terms[:ROWS_SHOWN]
        ]
        if cells:
            yield from aligned([("term", "kind", "importance", "df"), *cells])
        if len(self.terms) > len(cells):
            yield f"... and {len(self.terms) - len(cells)} terms of less importance"


@dataclass(frozen=True, eq=False)
class Effect:
    """A term of an additive model, in the units of y, with its pointwise 95% band.

    Attributes
    ----------
    values : ndarray, or a tuple of two for a pair
        Where the term was evaluated: numbers, dates (in UTC if they had a zone), or levels as text.
    effect, low, high : ndarray
        Of the length of ``values``. For a pair, with a row for each of the first values and a
        column for each of the second.
    """

    values: Any
    effect: Floats
    low: Floats
    high: Floats


def _term_name(label: Hashable) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return ":".join(map(str, parts))


def _page(facts: dict[str, str], body: Iterable[str], note: str) -> str:
    heading = "\n".join(f"{name:11}{value}" for name, value in facts.items())
    return "\n\n".join(filter(None, [heading, "\n".join(body), note]))


def _inference_lines(inference: Inference, names: list[str]) -> Iterator[str]:
    columns = [inference.estimates, inference.standard_errors, inference.t_values]
    numbers = np.column_stack([*columns, inference.p_values, inference.intervals()])
    rows = [
        (name, f"{value:.5g}", f"{se:.4g}", f"{t:.2f}", p_text(p), f"{low:.4g}", f"{high:.4g}")
        for name, (value, se, t, p, low, high) in zip(["intercept", *names], numbers, strict=True)
        if not np.isnan(se)
    ]
    yield from aligned([("", "estimate", "std. error", "t", "p", "2.5%", "97.5%"), *rows])
    yield (
        f"\ntau {inference.tau:.4g} on {inference.df_residual} degrees of freedom; "
        f"robust R-squared {inference.robust_r2:.3f}"
    )
    if test := inference.drop_test:
        yield f"Drop in dispersion: F{test.df} = {test.statistic:.4g}, p {p_text(test.p_value)}"
