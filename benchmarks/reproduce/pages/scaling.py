"""The two scaling figures, and the times behind them."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...parts import digits
from ..ledger import Ledger
from ..plan import Plan, Shape
from ..scaling import GROUP_SIZE, key_of
from .common import ELSEWHERE, NOISES, markdown, paragraph, source

# What the paper's text says its times stay under, by the largest shape of a panel.
_CEILINGS = {(500, 400_000): 70, (2000, 400_000): 300, (2000, 100_000): 90}


def blocks(plan: Plan, ledger: Ledger) -> Iterator[str]:
    fits = ledger.records("scaling").values()
    yield "# Scaling"
    yield source("scaling", ledger)
    yield paragraph(
        f"""A default fit, simulation included, on one draw of design C1 and signal S1 in groups of
        {GROUP_SIZE}. A hundredth of the columns are true, so the problem itself grows with p.
        {sum(fit["converged"] for fit in fits)} of the {len(fits)} fits are certified. A dashed line
        is the ceiling that the paper states for that panel. {ELSEWHERE}"""
    )
    by_columns = [[(n, p) for p in plan.scaling_columns] for n in plan.fixed_rows]
    by_rows = [[(n, p) for n in plan.scaling_rows] for p in plan.fixed_columns]
    for along, panels in (("columns", by_columns), ("rows", by_rows)):
        figure = Figure((10, 3.4), layout="constrained")
        for ax, shapes in zip(figure.subplots(1, len(panels)), panels, strict=True):
            _draw(ax, along, shapes, plan, ledger)
        figure.legend(*figure.axes[-1].get_legend_handles_labels(), loc="outside right center")
        figure.savefig(plan.folder / f"scaling-{along}.png", dpi=90)
        yield f"## More {along}"
        yield f"![Seconds against the number of {along}](scaling-{along}.png)"
        rows = [_row(shape, plan, ledger) for shapes in panels for shape in shapes]
        yield markdown(["n x p", "seconds, over the noises", "active columns"], rows)


def _draw(ax: Axes, along: str, shapes: list[Shape], plan: Plan, ledger: Ledger) -> None:
    n, p = shapes[-1]
    sizes = [shape[along == "columns"] for shape in shapes]
    for noise in plan.noises:
        seconds = [ledger.get(key_of(shape, noise))["seconds"] for shape in shapes]
        ax.loglog(sizes, seconds, "o-", markersize=3, label=NOISES[noise])
    if (n, p) in _CEILINGS:
        ax.axhline(_CEILINGS[n, p], color="black", linestyle="--", label="paper's ceiling")
    title = f"{n:,} rows" if along == "columns" else f"{p:,} columns"
    ax.set(xlabel=along, ylabel="seconds", title=title)
    ax.set_xticks(sizes, [f"{size:,}" for size in sizes], fontsize=8)
    ax.set_xticks([], minor=True)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("" if (n, p) in _CEILINGS else lambda y, _: _every_few(y))


def _every_few(y: float) -> str:
    """A label for 2 and 5 times a power of ten."""
    return f"{y:g}" if f"{y:e}"[0] in "25" else ""


def _row(shape: Shape, plan: Plan, ledger: Ledger) -> list[str]:
    fits = [ledger.get(key_of(shape, noise)) for noise in plan.noises]
    seconds, active = ([fit[name] for fit in fits] for name in ("seconds", "active_columns"))
    return [
        "{:,} x {:,}".format(*shape),
        f"{digits(min(seconds))} to {digits(max(seconds))}",
        f"{min(active):,} to {max(active):,}",
    ]
