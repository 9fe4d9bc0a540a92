"""The code in the documentation runs."""

import doctest
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

from rankgl import estimators


@pytest.mark.parametrize(
    "page", ["README.md", "docs/guide.md", "docs/analysis.md", "docs/large-data.md"]
)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    text = (Path(__file__).parents[1] / page).read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    pyplot.close("all")
    assert names["model"].result_.converged


def test_docstring_example():
    results = doctest.testmod(estimators)
    assert results.attempted > 0
    assert results.failed == 0
