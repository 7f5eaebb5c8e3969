"""Every Python snippet of the manual runs, and raises no caveat."""

import re
import runpy
import shutil

import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_snippets_of_a_page_run_in_order(page, examples, tmp_path, monkeypatch):
    snippets = re.findall(r"```python\n(.*?)```", (examples.parent / page).read_text("utf-8"), re.S)
    assert snippets
    shutil.copytree(examples, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(snippets), {"__name__": "manual"})


def test_the_api_reference_is_that_of_the_docstrings(examples):
    reference = runpy.run_path(examples.parent / "python/reference.py")["reference"]()
    assert (examples.parent / "docs/python-api.md").read_text("utf-8") == reference + "\n"
