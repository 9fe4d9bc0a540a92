"""The paper's seven KEEL sets (Alcalá-Fdez et al. 2011), expanded into polynomials."""

import codecs
import re
from pathlib import Path

import numpy as np
from sklearn.preprocessing import PolynomialFeatures, scale

from rankgl._support.types import Floats

# The file, its response, its rows and inputs, and the degree. Of compactiv and puma32h the paper
# takes one of KEEL's cross-validation parts, and we take as many leading rows.
SETS = {
    "baseball5": ("baseball", "Salary", 337, 16, 5),
    "compactiv4": ("compactiv", "usr", 6553, 21, 4),
    "concrete7": ("concrete", "ConcreteCompressiveStrength", 1030, 8, 7),
    "dee10": ("dee", "Consume", 365, 6, 10),
    "friedman10": ("friedman", "Output", 1200, 5, 10),
    "puma32h3": ("puma32h", "thetadd6", 1639, 32, 3),
    "wizmir7": ("wizmir", "Mean_temperature", 1461, 9, 7),
}
_UTF16 = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def read(folder: Path, name: str) -> Floats:
    """The inputs and then the response, from a CSV file or from KEEL's own .dat file."""
    stem, response, rows, inputs, _ = SETS[name]
    paths = [folder / f"{stem}{suffix}" for suffix in (".csv", ".dat")]
    path = next(filter(Path.is_file, paths), None)
    if path is None:
        raise ValueError(f"{folder} has neither {stem}.csv nor {stem}.dat.")
    data = path.read_bytes()
    text = data.decode("utf-16" if data.startswith(_UTF16) else "utf-8-sig", errors="replace")
    lines = [line for line in text.splitlines() if line.strip(", \t") and line[0] != "@"]
    header = lines.pop(0) if lines and not re.match(r'[\s"]*[-+]?\.?\d', lines[0]) else ""
    if response in re.findall(r"\w+", header)[:-1]:
        raise ValueError(f"{path} must have its response, {response}, in the last column.")
    try:
        table = np.loadtxt(lines[:rows] or ["nan"], delimiter=",", quotechar='"', ndmin=2)
    except ValueError as error:
        raise ValueError(f"{path} is not a table of comma-separated numbers: {error}") from error
    if table.shape != (rows, inputs + 1) or not np.isfinite(table).all():
        raise ValueError(f"{path} must begin with {rows} rows of {inputs + 1} finite numbers.")
    return table


def load(folder: Path, name: str) -> tuple[Floats, Floats]:
    """X and y. Constant monomials are dropped, and the rest have mean 0 and variance 1."""
    table = read(folder, name)
    X = PolynomialFeatures(SETS[name][-1], order="F").fit_transform(table[:, :-1])
    X = X[:, np.ptp(X, axis=0) > 0]
    return np.asfortranarray(scale(X / np.abs(X).max(axis=0), copy=False)), table[:, -1].copy()
