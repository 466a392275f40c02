import csv
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture
def table(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(small[0], columns=["$a$", *"bcdefgh"], index=[f"p{i}" for i in range(90)])
    table.assign(state=np.where(small[1], "sick", "fine")).to_csv("data.csv")
    return table


@pytest.fixture
def run(capsys):
    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def test_demo(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = run("demo")
    assert status == 0 and "X95735_at" in out and out.count("test errors") == 8
    assert (tmp_path / "leukemia_paths.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize(
    ("flags", "twin", "which"),
    [
        ("", pyapple.fit_path, "ebic"),
        ("--penalty scad --gamma 5", lambda X, y: pyapple.fit_path(X, y, penalty="SCAD", gamma=5), "ebic"),
        ("--select 1se --folds 4 --seed 2", lambda X, y: pyapple.cv_path(X, y, K=4, seed=2), "1se"),
        ("--select 0.03", lambda X, y: pyapple.fit_path(X, y, lam_list=0.03), 0),
        ("--solver r", pyapple.apple, "ebic"),
        ("--solver R --select cv --folds 3", lambda X, y: pyapple.cv_apple(X, y, K=3), "cv"),
    ],
)
def test_fit_then_predict(run, table, small, flags, twin, which):
    status, out, _ = run(f"fit data.csv --response state --save fit.rds --plot path.png {flags}")
    fit = twin(table, small[1])
    assert status == 0 and Path("path.png").stat().st_size > 10_000
    assert [line.split()[0] for line in out.split("(Intercept)")[1].splitlines()[1:]] == list(fit.selected(which).index)
    table.iloc[:, ::-1].assign(note="text").to_csv("new.csv")
    status, out, err = run("predict fit.rds new.csv")
    predicted = pd.read_csv(io.StringIO(out), index_col="sample")
    assert (status, err) == (0, "") and predicted.index.equals(table.index)
    assert_allclose(predicted["probability_sick"], fit.predict(table, which, "response"), atol=1e-5)
    assert set(predicted["class"]) == {"sick", "fine"}


def test_counts_with_an_offset_and_weights(run, table):
    y, known = np.arange(90) % 4, {"offset": np.linspace(0, 1, 90), "sample_weight": 1 + np.arange(90) % 2}
    table.assign(visits=y, **known).to_csv("counts.csv")
    flags = "--family poisson --offset offset --weights sample_weight --select 0.02 --save fit.rds"
    assert run(f"fit counts.csv --response visits {flags}")[0] == 0
    assert "--offset" in run("predict fit.rds counts.csv")[2]
    assert run("predict fit.rds counts.csv --offset offset -o out.csv")[:2] == (0, "")
    expected = pyapple.fit_path(table, y, "poisson", lam_list=0.02, **known).predict(table, 0, offset=known["offset"])
    assert_allclose(pd.read_csv("out.csv")["link"], expected, atol=1e-5)


def test_a_fit_from_r_matches_columns_by_position(run, table):
    Path("r.rds").write_bytes((ROOT / "tests/results/saved/r_path.rds").read_bytes())
    assert "--drop" in run("predict r.rds data.csv --drop state")[2]
    assert run("predict r.rds data.csv --drop state f g h")[1].count("\n") == 91


def test_text_never_becomes_a_formula(run, table, small):
    table.index = ["=1+1", "@x", "-a", "é;=2", *table.index[4:]]
    table.assign(state=np.where(small[1], "=B1", "+ve")).to_csv("odd.csv")
    run("fit odd.csv --response state --save fit.rds")
    run("predict fit.rds odd.csv --output out.csv")
    rows = list(csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines()))[1:]
    assert [row[0] for row in rows[:4]] == ["'=1+1", "'@x", "'-a", "é;=2"]
    assert {row[1] for row in rows} == {"'=B1", "'+ve"} and min(float(row[3]) for row in rows) < 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit absent.csv --response state", "absent.csv"),
        ("fit data.csv --response stat", "'state'"),
        ("fit data.csv", "--response"),
        ("fit data.csv --response b", "--drop"),
        ("fit data.csv --response b --drop state", "--family 'poisson'"),
        ("fit data.csv --response state --penalty ridge", "MCP"),
        ("fit data.csv --response state --penalty MCP --gamma 1", "greater than 1"),
        ("fit data.csv --response state --select best", "ebic, cv, 1se"),
        ("fit data.csv --response state --select 1se --solver r", "ebic or cv"),
        ("fit data.csv --response state --save nowhere/fit.rds", "does not exist"),
        ("fit data.csv --response state --save ./data.csv", "would replace"),
        ("fit data.csv --response state --plot path.doc", ".png"),
        ("predict data.csv data.csv", "not a saved fit"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_gets_one_line(run, table, line, words):
    before = Path("data.csv").read_bytes()
    status, out, err = run(line)
    assert status != 0 and out == "" and err.count("\n") == 1 and err.startswith("pyapple: error: ") and words in err
    assert Path("data.csv").read_bytes() == before


def test_help_and_version(run):
    for command in ("", "demo", "fit", "predict"):
        assert "example" in run(f"{command} --help")[1]
    done = subprocess.run([sys.executable, "-m", "pyapple", "--version"], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == f"pyapple {pyapple.__version__}\n"
