"""Run on each built wheel: the tests of the kernels that need only pytest and hypothesis."""

import sys
from pathlib import Path

import pytest

FILES = [
    "test_prox.py",
    "test_ssn.py",
    "design/test_columns.py",
    "solver/test_certificate.py",
    "solver/test_simplex.py",
    "solver/test_small_paths.py",
]
sys.exit(pytest.main(["--quiet", *(str(Path(__file__).parents[1] / file) for file in FILES)]))
