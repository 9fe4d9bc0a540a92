"""The code in the documentation runs."""

import doctest
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

from rankgl import elastic_net, estimators, significance

ROOT = Path(__file__).parents[1]
SAMPLES = {
    page.name: re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}


@pytest.mark.parametrize("page", [page for page, samples in SAMPLES.items() if samples])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {}
    exec("\n".join(SAMPLES[page]), names)
    pyplot.close("all")
    assert names["model"].result_.converged


@pytest.mark.parametrize("module", [estimators, elastic_net, significance])
def test_docstring_example(module):
    results = doctest.testmod(module)
    assert results.attempted > 0
    assert results.failed == 0
