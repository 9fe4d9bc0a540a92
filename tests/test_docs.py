"""The code in the documentation runs, and gives just the warnings that its page quotes."""

import doctest
import re
import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

from rankgl import additive, elastic_net, estimators, significance

ROOT = Path(__file__).parents[1]
TEXTS = {
    page.name: page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
SAMPLES = {
    page: re.findall(r"```python\n(.*?)```", text, re.DOTALL) for page, text in TEXTS.items()
}


@pytest.mark.parametrize("page", [page for page, samples in SAMPLES.items() if samples])
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        exec("\n".join(SAMPLES[page]), names)
    pyplot.close("all")
    assert names["model"].result_.converged
    quoted = re.findall(r"^(\w+Warning): (.*?) \.\.\.", TEXTS[page], re.MULTILINE)
    assert len(caught) == len(quoted)
    for warning, (cause, start) in zip(caught, quoted, strict=True):
        assert warning.category.__name__ == cause
        assert str(warning.message).startswith(start)


@pytest.mark.parametrize("module", [additive, estimators, elastic_net, significance])
def test_docstring_example(module):
    results = doctest.testmod(module)
    assert results.attempted > 0
    assert results.failed == 0
