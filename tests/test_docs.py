"""Every example in the README, the manual and the docstrings."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import chebfd as cf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [cf, *(importlib.import_module(m.name) for m in pkgutil.walk_packages(cf.__path__, "chebfd."))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text(encoding="utf-8")
    assert "```python" not in text, "write examples as pycon sessions, so that they run"
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists()
    examples = doctest.DocTestParser().get_doctest(text.replace("```", "\n"), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(verbose=False, optionflags=FLAGS).run(examples).failed == 0


def test_docstrings():
    results = [
        doctest.testmod(module, verbose=False, extraglobs={"np": np}, optionflags=FLAGS) for module in MODULES
    ]
    assert sum(result.failed for result in results) == 0 < sum(result.attempted for result in results)


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [name for name in cf.__all__ if name not in reference] == []
