"""What the pages share: the published figures, and the writing of numbers and tables."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...parts import digits
from ..ledger import Ledger

NOISES = {
    "E1": "N(0, 0.25)",
    "E2": "N(0, 1)",
    "E3": "N(0, 2)",
    "E4": "5% outliers",
    "E5": "t(4)",
    "E6": "Cauchy",
}
ELSEWHERE = "The paper's times are from another machine: MATLAB on an Apple M3."


def published(file: str, table: str) -> dict[tuple[str, str], dict[str, Any]]:
    """The paper's figures for a table, by case and method."""
    frame = pd.read_csv(Path(__file__).parents[1] / "published" / f"{file}.csv")
    return frame[frame["table"] == table].set_index(["case", "method"]).to_dict("index")


def source(tables: str, ledger: Ledger) -> str:
    """How to make the page, and where it was made."""
    return paragraph(
        f"""Made by `make reproduce TABLES="{tables}"` on {ledger.machine}. Names such as C1 and S1
        are the paper's designs, which `rankgl.datasets.make_regression` describes."""
    )


def small(value: float) -> str:
    """One digit and a power of ten, as in 3e-7."""
    return np.format_float_scientific(value, precision=0, trim="-", exp_digits=1).replace(".", "")


def time_of(record: dict[str, Any]) -> str:
    """A measurement's seconds, or the limit that it ran into."""
    if "timed_out" in record:
        return f"timed out at {record['timed_out']:g}"
    return digits(record["seconds"])


def paragraph(text: str) -> str:
    """Prose, refilled."""
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
