"""The code in the manual and in the docstrings runs, and the reference is current."""

import doctest
import importlib
import pkgutil
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

import pymanopt_cholesky
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(
        pymanopt_cholesky.__path__, "pymanopt_cholesky."
    )
    if not module.name.endswith(("__main__", ".jax", ".torch"))  # These are extras.
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(compile(block, str(page), "exec"), namespace)
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_docstring_examples():
    # Exported objects give the package as their module, so look for them there too.
    modules = map(importlib.import_module, ["pymanopt_cholesky", *MODULES])
    for name in pymanopt_cholesky.__all__:
        getattr(pymanopt_cholesky, name)
    results = [doctest.testmod(module, extraglobs={"np": np}) for module in modules]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 20


def test_the_reference_matches_the_docstrings():
    built = runpy.run_path(str(ROOT / "docs" / "build_reference.py"))["build"]()
    for name, text in built.items():
        stored = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert stored == text, "run python docs/build_reference.py"


def test_the_paths_in_the_architecture_page_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w/]+(?:\.py|/))`", text)
    assert len(paths) > 20
    for path in paths:
        assert (ROOT / "pymanopt_cholesky" / path).exists() or (ROOT / path).exists()


def test_the_main_job_imports_no_extra():
    script = (
        "import sys, pymanopt_cholesky as p\n"
        "[getattr(p, name) for name in p.__all__]\n"
        "str(p.nearest_correlation([[1, 2], [2, 1]]))\n"
        "print(sorted({'pandas', 'matplotlib', 'openpyxl', 'dask'} & set(sys.modules)))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT, text=True
    )
    assert output.strip() == "[]"
