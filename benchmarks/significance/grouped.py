"""The tables of the pages on dependence, controls and clusters."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from . import peers, real
from .bands import KINDS, band_rates
from .dependence import TABLES, draws_of, rates_of
from .panels import PANEL_NOISES, PANELS, panel_rates
from .selection import CLUSTERED, FITS, selection_rates


def print_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, a row at a time."""
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)
    print()


def print_real(draws: int, seed: int) -> None:
    """Estimates beside pyfixest's, errors on new clusters, and selection on placebos."""
    rows = (row for source in real.PANELS for row in real.beside_pyfixest(source))
    print_table(["panel", "column", "periods", "ours", "pyfixest"], rows)
    pool = Parallel(n_jobs=-1)

    def held_out(source: real.Source) -> list[str]:
        ratios = pool(delayed(real.held_out_ratio)(source, fit) for fit in real.FITS)
        return [source.table, *(f"{ratio:.2f}" for ratio in ratios)]

    def placebos(source: real.Source) -> list[str]:
        jobs = (delayed(real.empty_on_placebos)(source, fit, draws // 4, seed) for fit in fits)
        return [source.table, *(f"{told:.0%} ({untold:.0%})" for told, untold in pool(jobs))]

    fits = "first stage", "select", "additive"
    print_table(["table", *real.FITS], map(held_out, real.GROUPED))
    print_table(["panel", *fits], map(placebos, [own for own in real.GROUPED if own.period]))


def print_peers(draws: int, seed: int) -> None:
    """Standard errors beside pyfixest's and, if RANKGL_DATA has its results, beside Rfit's."""
    heads = ["clusters", "ours over pyfixest's", "Petersen's panel: ours", "pyfixest"]
    print_table(heads, peers.beside_pyfixest(draws // 2, seed))
    if folder := os.environ.get("RANKGL_DATA"):
        print_table(
            ["table", "n x p", "errors over Rfit's", "tau"], peers.beside_rfit(Path(folder))
        )


def print_dependence(draws: int, seed: int) -> None:
    """A row for each design, at five times the draws. Each cell has the three noises."""

    def rows() -> Iterable[list[str]]:
        jobs = [(name, noise, seed, 5 * draws) for name in TABLES for noise in PANEL_NOISES]
        found = Parallel(n_jobs=-1, return_as="generator")(delayed(draws_of)(*job) for job in jobs)
        for name in TABLES:
            rates = np.transpose([rates_of(next(found)) for _ in PANEL_NOISES]) * 100
            cells = [" / ".join(f"{rate:.1f}" for rate in own) for own in rates]
            yield [name, *("" if "nan" in cell else cell for cell in cells)]

    heads = ["design", "null rejected", "covered", "by `summary()`", "power", "signed-rank power"]
    print_table(heads, rows())


def print_bands(draws: int, seed: int) -> None:
    """The share of a true term within its band, for each kind of table and each noise."""

    def row(kind: str) -> list[str]:
        jobs = (delayed(band_rates)(kind, noise, seed, draws) for noise in PANEL_NOISES)
        return [kind, *(f"{covered:.0%}" for covered, _ in Parallel(n_jobs=-1)(jobs))]

    print_table(["noise", *PANEL_NOISES], map(row, KINDS))


def print_panels(draws: int, seed: int) -> None:
    """A row for each panel and noise. A narrow panel gets three times the draws."""

    def rows() -> Iterable[list[str]]:
        for name, panel in PANELS.items():
            count = draws * (3 if panel.columns < panel.units else 1) // 2
            jobs = [(name, noise, seed + k, count) for noise in PANEL_NOISES for k in range(2)]
            found = Parallel(n_jobs=-1)(delayed(panel_rates)(*job) for job in jobs)
            means = np.reshape(found, (len(PANEL_NOISES), 2, -1)).mean(axis=1)
            for k, (noise, rates) in enumerate(zip(PANEL_NOISES, means, strict=True)):
                cells = ("" if np.isnan(rate) else f"{rate:.1%}" for rate in rates)
                yield ["" if k else name, noise, *cells]

    heads = ["units x rows", "noise", "null rejected", "covered", "power"]
    print_table([*heads, "least squares: null rejected", "least squares: power"], rows())


def print_selection(draws: int, seed: int) -> None:
    """A row for each design and fit. The additive models get half of the draws."""

    def rows() -> Iterable[list[str]]:
        for name in CLUSTERED:
            counts = {fit: draws // (2 if "additive" in fit else 1) for fit in FITS}
            # Without clusters fewer draws will do, unless the two are meant to agree.
            fewer = 1 if "independent" in name else 4
            jobs = [
                (name, fit, told, seed, max(count // (1 if told else fewer), 1))
                for fit, count in counts.items()
                for told in (True, False)
            ]
            found = Parallel(n_jobs=-1)(delayed(selection_rates)(*job) for job in jobs)
            for k, (fit, told, untold) in enumerate(
                zip(FITS, found[::2], found[1::2], strict=True)
            ):
                pairs = zip(told, untold, (".0%", ".0%", ".2f"), strict=True)
                yield ["" if k else name, fit, *(f"{a:{f}} ({b:{f}})" for a, b, f in pairs)]

    print_table(["clusters x rows", "fit", "empty on noise", "true found", "false found"], rows())
