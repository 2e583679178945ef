"""The examples run, and so does each block of the docs that is marked as Python or as a console."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import derive

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

test_setup_times = derive.claim_tests(ROOT / "examples/setup_times.py")
test_batch_arrivals = derive.claim_tests(ROOT / "examples/batch_arrivals.py")
test_catastrophes = derive.claim_tests(ROOT / "examples/catastrophes.py")
test_mg1_workload = derive.claim_tests(ROOT / "examples/mg1_workload.py")


def test_the_figures_are_drawn(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples/mams_figures.py"], cwd=tmp_path, check=True)
    assert len(list(tmp_path.glob("figure_*.png"))) == 3


def test_a_result_displays_as_mathematics():
    assert r"\frac{{\rho}}{1 - {\rho}}" in derive.prove("rho/(1 - rho) > 0", "0 < rho < 1")._repr_latex_()


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in derive.__all__ if not getattr(derive, name) or not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_true(page, cli, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    assert [x for x in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / x).exists()] == []
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, block in re.findall(r"^```(python|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "python":
            exec(block, names)
            continue
        for command, shown in re.findall(r"^\$ derive (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            done = cli(*shlex.split(command))
            printed = (done.stdout + done.stderr).splitlines()
            assert [line for line in shown.splitlines() if line.strip() != "..." and line not in printed] == [], printed
