"""The accuracy tables, their summary and its picture."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ...parts import digits
from .. import peers
from ..accuracy import GROUP_SIZE, QUANTILE_RATIO, QUANTILE_TOL, RIDGE, TABLES
from ..ledger import Ledger
from ..plan import Plan
from .common import ELSEWHERE, NOISES, markdown, paragraph, published, source

_OURS = "rank group"
_LABELS = {
    _OURS: "Rank group lasso",
    "rank group, select": "Rank group lasso, select",
    "rank group, ridge": f"Rank group lasso, ridge {RIDGE}",
    "rank lasso": "Rank lasso",
    "elastic net": "Rank group elastic net (CV)",
    "least squares": "Least squares (skglm, CV)",
    "huber": "Huber (skglm, CV)",
    "quantile 0.25": "Quantile 0.25 (rankgl, CV)",
    "quantile 0.5": "Quantile 0.5 (rankgl, CV)",
}
_FIGURES = {
    "alpha": "alpha",
    "seconds": "seconds",
    "l2": "l2 error",
    "model_error": "model error",
    "false_positives": "false +",
    "false_negatives": "false -",
}
_COLUMNS = ["table", "case", "method", "seed", "converged", "at_end_of_grid", "timed_out"]


def blocks(plan: Plan, ledger: Ledger) -> Iterator[str]:
    records = [record for table in TABLES for record in ledger.records(table).values()]
    fits = pd.DataFrame(records, columns=[*_COLUMNS, *_FIGURES])
    n, p = plan.accuracy_shape
    yield "# Accuracy"
    yield source("accuracy", ledger)
    yield from _method(fits, plan)
    ratios = _over_ours(fits)
    _draw(fits, ratios, plan.folder / "accuracy.png")
    yield "## Against the rank group lasso"
    yield "![Each method's model error by noise, and its time](accuracy.png)"
    yield paragraph(
        """Each method's error over that of the rank group lasso on the same draw, as a median over
        draws and both signals. Below 1, the rank group lasso loses."""
    )
    for figure in ("model_error", "l2"):
        yield _summary(ratios, figure)
    yield "## The paper's tables"
    if (n, p) == Plan.accuracy_shape:
        yield "The rank group lasso's median model error, and in italics the paper's:"
        yield _beside_the_paper(fits)
    yield paragraph(
        f"""A cell has our median, for an error its range over the draws, and in italics the paper's
        figure where it has one. False + and false - count columns. {ELSEWHERE} Its least squares
        and Huber losses have other scales than ours, so those alphas do not compare. Its Huber and
        quantile fits are by the R package hrqglas."""
    )
    for table, own in fits.groupby("table"):
        _, covariance, signal = table.split("-")
        yield f"### Design {covariance}, signal {signal}"
        yield _table(own, published("accuracy", table) if (n, p) == Plan.accuracy_shape else {})


def _method(fits: pd.DataFrame, plan: Plan) -> Iterator[str]:
    n, p = plan.accuracy_shape
    draws = fits.groupby("method")["seed"].nunique()
    yield paragraph(
        f"""{n:,} rows, and {p:,} columns in groups of {GROUP_SIZE}. Design C1 has all correlations
        0.3. In C2, columns k apart have 0.9 to the power k. The true coefficients fill the first
        hundredth of the groups: equally in signal S1, and falling by group in S2. Each cell has
        {draws[_OURS]} draws for the rank methods, whose alpha is simulated, and the first
        {draws["huber"]} for the cross-validated (CV) ones. Times include the choice of alpha, but
        not Numba's compiling."""
    )
    yield paragraph(
        f"""Cross-validation has {peers.FOLDS} folds and {peers.ALPHAS} alphas, and each method is
        scored by its own loss. Least squares and Huber run on skglm's group solver. They stop at
        the first alpha whose held-out loss rises, which spares them the slowest fits. Huber's
        threshold is {peers.HUBER_THRESHOLD}, which suits the scale of these noises; on real data it
        would have to be estimated. The quantile rows are no independent rival: they are
        `RankRegressorCV` with `Quantile` scores, down to {QUANTILE_RATIO} of the largest alpha, at
        `tol={QUANTILE_TOL:g}`. The elastic net is `RankElasticNetCV` with its own grid of alphas
        and ridges. The row with a fixed ridge has a simulated alpha, and its {RIDGE} was chosen on
        other draws, for the l2 error under C2."""
    )
    yield paragraph(
        f"""Of the {len(fits):,} fits, {fits["timed_out"].count()} timed out at
        {plan.time_limit:g} seconds, {fits["converged"].eq(False).sum()} did not converge, and
        {fits["at_end_of_grid"].eq(True).sum()} chose the last alpha of their grid."""
    )


def _over_ours(fits: pd.DataFrame) -> pd.DataFrame:
    """Each fit's errors over those of the rank group lasso on the same draw."""
    indexed = fits.set_index(["table", "case", "seed", "method"])[["l2", "model_error"]]
    ratios = indexed.div(indexed.xs(_OURS, level="method")).reset_index()
    return ratios.assign(design=ratios["table"].str.split("-").str[1])


def _summary(ratios: pd.DataFrame, figure: str) -> str:
    medians = ratios.pivot_table(figure, ["design", "method"], "case", "median")
    rows = [
        [design, _LABELS[method], *(f"{each:.2f}" for each in medians.loc[design, method])]
        for design, method in product(["C1", "C2"], _LABELS)
        if (design, method) in medians.index and method != _OURS
    ]
    return markdown(["design", _FIGURES[figure], *map(NOISES.get, medians.columns)], rows)


def _beside_the_paper(fits: pd.DataFrame) -> str:
    errors = fits[fits["method"] == _OURS].pivot_table("model_error", "table", "case", "median")
    rows = []
    for table, own in errors.iterrows():
        paper = published("accuracy", table)
        cells = (
            f"{digits(error)} *{digits(paper[noise, _OURS]['model_error'])}*"
            for noise, error in own.dropna().items()
        )
        rows.append([" ".join(table.split("-")[1:]), *cells])
    return markdown(["design", *map(NOISES.get, errors.columns)], rows)


def _table(fits: pd.DataFrame, paper: dict[tuple[str, str], dict[str, Any]]) -> str:
    rows = []
    for (noise, cell), method in product(fits.groupby("case"), _LABELS):
        own, theirs = cell[cell["method"] == method], paper.get((noise, method), {})
        cells = [_cell(figure, own[figure].dropna(), theirs.get(figure)) for figure in _FIGURES]
        rows.append([NOISES[noise] if method == _OURS else "", _LABELS[method], *cells])
    return markdown(["noise", "method", *_FIGURES.values()], rows)


def _cell(figure: str, ours: pd.Series, theirs: float | None) -> str:
    write = "{:,.0f}".format if figure.startswith("false") else digits
    text = write(ours.median()) if len(ours) else "no fit"
    if len(ours) > 1 and figure in ("l2", "model_error"):
        text += f" ({write(ours.min())} to {write(ours.max())})"
    if theirs is None:
        return text
    return f"{text} · *{f'{theirs:,.0f}' if figure == 'seconds' else write(theirs)}*"


def _draw(fits: pd.DataFrame, ratios: pd.DataFrame, path: Path) -> None:
    figure = Figure((10, 3.2), layout="constrained")
    errors, times = figure.subplots(1, 2, width_ratios=(3, 2))
    medians = ratios.pivot_table("model_error", "case", "method", "median")
    seconds = fits.groupby("method")["seconds"].median()
    seconds /= seconds[_OURS]
    for place, method in enumerate(name for name in _LABELS if name in medians):
        colour, width = f"C{place}", 2.5 if method.startswith(_OURS) else 1.2
        errors.plot(medians.index.map(NOISES), medians[method], "o-", c=colour, lw=width, ms=4)
        bar = times.barh(_LABELS[method], seconds[method], color=colour)
        times.bar_label(bar, [digits(seconds[method])], padding=3)
    errors.set(yscale="log", xlabel="noise", title="Model error over the rank group lasso's")
    errors.yaxis.set_major_formatter("{x:g}")
    errors.tick_params(axis="y", which="minor", labelleft=False)
    times.set(
        xlabel="over the rank group lasso's",
        title="Time, tuning included",
        xlim=(0, 1.2 * seconds.max()),
    )
    for place, label in enumerate(times.get_yticklabels()):  # the shortest bars show no colour
        label.set_color(f"C{place}")
    times.invert_yaxis()
    figure.savefig(path, dpi=90)
