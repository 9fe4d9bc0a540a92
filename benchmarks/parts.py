"""The command line of a benchmark whose parts each give tables, and the numbers in those."""

import argparse
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

Parts: TypeAlias = Mapping[str, Callable[[], Iterable[pd.DataFrame]]]


def digits(value: float) -> str:
    """``value`` to two significant digits, or whole if it has more before the point."""
    if value == 0:
        return "0"
    size = int(np.floor(np.log10(float(f"{abs(value):.2g}"))))
    return f"{value:,.{max(1 - size, 0)}f}"


def print_parts(parts: Parts, description: str) -> None:
    """Run those that the command line names, or else all, and print their tables as Markdown."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    named = parser.parse_args().parts
    if unknown := set(named) - set(parts):
        parser.error(f"no part is called {unknown.pop()!r}. Choose from: {', '.join(parts)}")
    for name in named:
        for frame in parts[name]():
            rows = [frame.columns, ["---"] * frame.shape[1], *frame.to_numpy()]
            print(*(f"| {' | '.join(map(str, row))} |" for row in rows), "", sep="\n", flush=True)
