"""The README, the pages and the notebooks run as they are written."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import pyapple
from docs import make_reference
from pyapple.cli import main
from tests.live import why_not_live
from tests.optional_data import or_skip

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LIBRARY_PATH_BEFORE_R = os.environ.get("LD_LIBRARY_PATH", "")


def examples(page):
    """Python blocks, R blocks, and the shell lines that call pyapple."""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if language == "sh":
            yield from (("sh", line) for line in code.splitlines() if line.startswith("pyapple "))
        elif language in ("python", "r"):
            yield language, code


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if list(examples(page))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, request):
    if any("fetch_neuroblastoma(" in code for _, code in examples(page)):
        or_skip(pyapple.datasets.fetch_neuroblastoma, download=False)
    monkeypatch.chdir(tmp_path)
    namespace, needs_r = {"__name__": "example"}, False
    for language, code in examples(page):
        if (language == "r" or "compare_with_r(" in code) and why_not_live("apple"):
            needs_r = True
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "r":
            assert subprocess.run(["Rscript", "-"], input=code.encode(), check=False).returncode == 0
        else:
            assert main(shlex.split(code)[1:]) == 0
    if needs_r:
        request.getfixturevalue("r")  # the rest has run; this reports the examples in R as skipped


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.S | re.M)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


def test_the_reference_is_current():
    assert make_reference.PAGE.read_text("utf-8") == make_reference.render(), "run python docs/make_reference.py"


def test_the_reference_lists_an_inherited_method_once():
    methods = re.findall(r"^### (\w+)\.(\w+)$", make_reference.render(), re.M)
    assert {("PathFit", "refit"), ("CVFit", "plot_cv"), ("AppleClassifier", "fit")} <= set(methods)
    assert sum(method == "plot" and kind in ("Assessment", "Evaluation") for kind, method in methods) == 1
    assert not {("CVFit", "refit"), ("CVFit", "survival"), ("AppleClassifierCV", "fit")} & set(methods)
    assert len(methods) == len(set(methods))


def test_the_reference_has_every_public_name_and_warning():
    headings = set(re.findall(r"^## (\S+)$", make_reference.render(), re.M))
    warnings = {name for name in vars(pyapple.exceptions) if name.endswith("Warning")}
    assert {"tune", "multi_split", "Evaluation", *warnings, *pyapple.__all__} - headings == {"datasets"}


def execute(notebook, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # rpy2 adds the system's folders, where a kernel may find the libpython of another Python.
    monkeypatch.setenv("LD_LIBRARY_PATH", LIBRARY_PATH_BEFORE_R)
    if folder := os.environ.get("PYAPPLE_DATA"):
        monkeypatch.setenv("PYAPPLE_DATA", os.path.abspath(folder))
    return NotebookClient(notebook, resources={"metadata": {"path": ROOT / "notebooks"}}).execute()


def count_figures(notebook):
    return sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_run(path, monkeypatch):
    if path.stem == "neuroblastoma":
        or_skip(pyapple.datasets.fetch_neuroblastoma, download=False)
    notebook = nbformat.read(path, 4)
    if path.stem == "leukemia":  # its 40 splits would take a fifth of the suite's time
        first = next(cell for cell in notebook.cells if cell.cell_type == "code")
        first.source += "\nleukemia.N_SPLITS = 4"
    committed = count_figures(notebook)
    assert count_figures(execute(notebook, monkeypatch)) == committed > 0


def test_the_code_for_ones_own_maqc_files_runs_on_the_stand_in(monkeypatch):
    notebook = nbformat.read(ROOT / "notebooks" / "neuroblastoma.ipynb", 4)
    notebook.cells = [cell for cell in notebook.cells if "own-data" in cell.metadata.get("tags", [])]
    notebook.cells.append(nbformat.v4.new_code_cell("bool(X.shape == (77, 40) and own_table['AUC'].max() > 0.8)"))
    assert execute(notebook, monkeypatch).cells[-1].outputs[0].data["text/plain"] == "True"
