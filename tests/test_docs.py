"""The code in the documentation runs, and gives just the warnings that its page quotes."""

import ast
import doctest
import inspect
import re
import warnings
from pathlib import Path

import pytest
from matplotlib import pyplot

import rankgl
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


def test_the_readme_leads_to_every_page():
    pages = {page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")}
    assert pages == set(re.findall(r"\]\((docs/[\w/-]+\.md)\)", TEXTS["README.md"]))


def test_the_api_page_has_every_public_name():
    quoted = set(re.findall(r"`(?:\w+\.)?(\w+)[`(]", TEXTS["api.md"]))
    for name in [*rankgl.__all__, "result"]:
        assert set(getattr(getattr(rankgl, name), "__all__", [name])) <= quoted


def test_the_api_page_has_every_argument_with_its_default():
    table = re.search(r"^\| Argument .*?\n\n", TEXTS["api.md"], re.M | re.S)[0].strip()
    head, _, *rows = ([cell.strip(" `") for cell in row.split("|")] for row in table.splitlines())
    for k, name in enumerate(head[2:6], 2):
        parameters = inspect.signature(getattr(rankgl, name)).parameters
        listed = {row[1]: ast.literal_eval(row[k]) for row in rows if row[k]}
        assert listed == {name: parameter.default for name, parameter in parameters.items()}


@pytest.mark.parametrize("module", [additive, estimators, elastic_net, significance])
def test_docstring_example(module):
    results = doctest.testmod(module)
    assert results.attempted > 0
    assert results.failed == 0
