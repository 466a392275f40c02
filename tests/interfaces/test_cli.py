import csv
import io
import os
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
    assert status == 0 and "no probe" not in out and " 0 probes" not in out
    assert out.index("rescale=True") < out.index("X95735_at") < out.index("Compared with R")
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


def saved(family, **more):
    """Draw data into data.csv, and return its features and response."""
    data = pyapple.datasets.simulate(family, 90, 6)
    X = pd.DataFrame(data.X, columns=list("abcdef"), index=[f"p{i}" for i in range(90)])
    y = np.array(["x", "y", "z"])[data.y.astype(int)] if family == "multinomial" else data.y
    X.assign(**{"days": y[:, 0], "died": y[:, 1]} if family == "cox" else {"y": y}, **more).to_csv("data.csv")
    return X, y


def predictions(run, flags=""):
    status, out, err = run(f"predict fit.rds data.csv {flags}")
    assert (status, err) == (0, "")
    return pd.read_csv(io.StringIO(out), index_col="sample")


def printed(out):
    return pd.read_csv(io.StringIO(out.split("\n\n")[1]), sep=r"\s+", index_col=0)


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(
    ("family", "flags", "options"),
    [
        ("gaussian", "--no-intercept --lower -1 --upper 2", {"intercept": False, "lower": -1, "upper": 2}),
        ("gaussian", "--unpenalized c --no-standardize", {"penalty_factor": [1, 1, 0, 1, 1, 1], "standardize": False}),
        ("negative_binomial", "--l1-ratio 0.5", {"l1_ratio": 0.5}),
        ("negative_binomial", "--theta 2", {"theta": 2}),
    ],
)
def test_other_families_and_options(run, family, flags, options):
    X, y = saved(family)
    out = run(f"fit data.csv --response y --family {family} --select 0.05 --n-lambda 5 --save fit.rds {flags}")[1]
    fit = pyapple.fit_path(X, y, family, lam_list=0.05, **options)
    expected = fit.coef(0, intercept=True)
    assert_allclose(printed(out)["coefficient"].sort_index(), expected[expected != 0], atol=2e-5)
    assert_allclose(predictions(run)["mean"], fit.predict(X, 0, "response"), rtol=1e-4, atol=1e-5)


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize("response", ["days,died", "days died", "days --response died"])
def test_survival(run, response):
    site = np.array(["north", "south"])[np.arange(90) % 2]
    X, y = saved("cox", site=site)
    out = run(f"fit data.csv --response {response} --family cox --strata site --ties breslow --save fit.rds")[1]
    fit = pyapple.fit_path(X, y, "cox", strata=site, ties="breslow")
    assert_allclose(printed(out)["hazard_ratio"], np.exp(fit.selected()), rtol=1e-5)
    found = predictions(run, "--times 0.5,2 --strata site")
    assert list(found) == ["link", "relative_hazard", "survival_0.5", "survival_2"]
    assert_allclose(found.iloc[:, 2:], fit.survival(X, [0.5, 2], strata=site))
    assert "--strata" in run("predict fit.rds data.csv --times 1")[2]


@pytest.mark.usefixtures("table")
def test_many_classes(run):
    offset = np.linspace(0, 1, 270).reshape(3, 90).T ** 2
    X, y = saved("multinomial", **dict(zip("uvw", offset.T, strict=True)))
    flags = "--family multinomial --offset u,v,w --n-lambda 9 --save fit.rds --plot a.svg"
    out = run(f"fit data.csv --response y {flags}")[1]
    fit = pyapple.fit_path(X, y, "multinomial", offset=offset, n_lambda=9)
    assert_allclose(printed(out)[["x", "y", "z"]][1:], fit.selected(), rtol=1e-5)
    found = predictions(run, "--offset u,v,w")
    assert_allclose(found.filter(like="probability"), fit.predict(X, "ebic", "response", offset=offset))
    assert found["class"].tolist() == fit.predict(X, "ebic", "class", offset=offset).tolist()


@pytest.mark.usefixtures("table")
def test_successes_out_of_trials(run):
    X, y = saved("poisson", tries=100)
    run("fit data.csv --response y --trials tries --select 0.005 --n-lambda 5 --save fit.rds")
    fit = pyapple.fit_path(X, y, trials=100, lam_list=0.005)
    assert_allclose(predictions(run)["probability"], fit.predict(X, 0, "response"), rtol=1e-4)


@pytest.mark.usefixtures("table")
def test_groups_and_lists_of_settings(run):
    patient = [f"id{i % 15}" for i in range(90)]
    X, y = saved("binomial", patient=patient)
    flags = "--select cv --folds 3 --repeats 2 --groups patient --penalty MCP --rescale --gamma 9,20 --n-lambda 9"
    assert run(f"fit data.csv --response y {flags} --save fit.rds")[::2] == (0, "")  # no bar in a log
    fit = pyapple.cv_path(X, y, penalty="MCP", gamma=[9, 20], rescale=True, K=3, repeats=2, groups=patient, n_lambda=9)
    assert_allclose(pyapple.load("fit.rds").cv, fit.cv)
    assert "no effect" in run("fit data.csv --response y --groups patient")[2]


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(("family", "response"), [("binomial", "y"), ("multinomial", "y"), ("cox", "days,died")])
def test_assess(run, family, response):
    X, y = saved(family, patient=np.arange(90) % 15)
    flags = f"--family {family} --groups patient --outer 3 --folds 2 --select 1se --n-lambda 9 -o out.csv --plot a.svg"
    status, out, _ = run(f"assess data.csv --response {response} {flags}")
    result = pyapple.assess(X, y, family, rule="1se", outer=3, K=2, groups=np.arange(90) % 15, n_lambda=9)
    assert (status, out) == (0, f"{result!r}\n") and "Most chosen" in Path("a.svg").read_text("utf-8")
    assert_allclose(pd.read_csv("out.csv", index_col="sample").squeeze(), result.predictions)


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("", "one=a,c two=e,f"),
        ("gene;set\na;one\nc;one\ne;two\nf;two\nb;\n", "sets.csv"),
        ("one,a\none,c\ntwo,e\ntwo,f\n", "sets.csv"),
        ("one\tna\ta\tc\ntwo\tna\te\tf\n", "sets.gmt"),
    ],
)
def test_feature_groups(run, content, flag):
    X, y = saved("gaussian")
    if content:
        Path(flag).write_text(content)
    flags = f"--family gaussian --feature-groups {flag} --no-orthonormalize --n-lambda 5 --save fit.rds"
    assert run(f"fit data.csv --response y {flags}")[::2] == (0, "")
    groups = {"one": ["a", "c"], "two": ["e", "f"]}
    fit = pyapple.fit_path(X, y, "gaussian", feature_groups=groups, orthonormalize=False, n_lambda=5)
    assert_allclose(pyapple.load("fit.rds").beta, fit.beta)


def test_coefficients_are_written_whole_and_as_text(run, table, small):
    table = table.rename(columns={"$a$": "=a", "b": "@b"})
    table.assign(state=small[1]).to_csv("data.csv")
    assert run("fit data.csv --response state --select 0.01 --n-lambda 5 --coefficients out.csv --save fit.rds")[0] == 0
    written, fit = pd.read_csv("out.csv", index_col="feature")["coefficient"], pyapple.load("fit.rds")
    assert {"'=a", "'@b"} < set(written.index)
    assert_allclose(written, [fit.a0[-1], *fit.selected()], rtol=1e-14)


def test_stability(run, table, small):
    status, out, _ = run("stability data.csv --response state --pairs 4 --pfer 2 --n-lambda 20 -o out.csv --plot a.svg")
    result = pyapple.stability(table, small[1], pairs=4, pfer=2, n_lambda=20)
    assert (status, out) == (0, f"{result!r}\n") and "half-samples" in Path("a.svg").read_text("utf-8")
    written = pd.read_csv("out.csv", index_col="feature")
    assert written["frequency"].to_dict() == result.frequency.to_dict()
    assert list(written.query("selected == 1").index) == list(result.selected.index) != []


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(("family", "response"), [("binomial", "y"), ("cox", "days died")])
def test_predict_scores_a_cohort(run, family, response):
    X, y = saved(family)
    fit, times = pyapple.fit_path(X, y, family, n_lambda=5), [0.5] if family == "cox" else None
    fit.save("fit.rds")
    flags = f"{'--times 0.5' if times else ''} --scores scores.csv --plot a.svg -o out.csv"
    status, out, err = run(f"predict fit.rds data.csv --response {response} {flags}")
    result = fit.evaluate(X, y, times=times)
    assert (status, err) == (0, "") and out.splitlines()[:4] == repr(result).splitlines()[:4]
    assert_allclose(pd.read_csv("scores.csv", index_col="measure"), result.scores)
    assert_allclose(pd.read_csv("out.csv")["link"], fit.predict(X, "ebic"))
    assert Path("a.svg").stat().st_size > 5000
    assert "--plot has no effect without --response" in run("predict fit.rds data.csv --plot b.svg")[2]


def test_patience(run, table, small):
    assert run("fit data.csv --response state --select cv --folds 3 --patience 2 --save fit.rds")[::2] == (0, "")
    fit = pyapple.load("fit.rds")
    assert fit.stop_kind == "patience"
    assert_allclose(fit.cv, pyapple.cv_path(table, small[1], K=3, patience=2).cv)
    assert "--patience has no effect" in run("fit data.csv --response state --patience 2 --n-lambda 3")[2]


@pytest.mark.usefixtures("table")
def test_categories_and_gaps_reach_the_fit_and_new_rows(run):
    site, gappy = np.array(["9", "10", "x1"])[np.arange(90) % 3], np.where(np.arange(90) % 9, np.arange(90) / 9, np.nan)
    X, y = saved("gaussian", site=site, gappy=gappy)
    X = X.assign(site=pd.Categorical(site, ["9", "10", "x1"]), gappy=gappy)
    flags = "--categorical site --missing mean --unpenalized site --l1-ratio 0.5 --standardize-response --n-lambda 5"
    assert "site[10]" in run(f"fit data.csv --response y --family gaussian {flags} --save fit.rds")[1]
    options = {"missing": "mean", "unpenalized": "site", "l1_ratio": 0.5, "standardize_response": True, "n_lambda": 5}
    X.iloc[:2].to_csv("data.csv")  # whose sites are all numbers
    assert_allclose(predictions(run)["mean"], pyapple.fit_path(X, y, "gaussian", **options).predict(X[:2], "ebic"))


@pytest.mark.usefixtures("table")
def test_several_responses(run):
    X, y = saved("gaussian", z=np.sqrt(np.arange(90)))
    assert run("fit data.csv --response y z --family mgaussian --n-lambda 5 --save fit.rds")[::2] == (0, "")
    fit = pyapple.fit_path(X, np.c_[y, np.sqrt(np.arange(90))], "mgaussian", n_lambda=5)
    assert_allclose(predictions(run)[["mean_y", "mean_z"]], fit.predict(X, "ebic"))


@pytest.mark.usefixtures("table")
@pytest.mark.parametrize(
    ("family", "flags", "options"),
    [
        ("gamma", "", {}),
        ("tweedie", "--power 1.3", {"power": 1.3}),
        ("multinomial", "--group-classes", {"group_classes": True}),
    ],
)
def test_amounts_and_grouped_classes(run, family, flags, options):
    X, y = saved(family)
    assert run(f"fit data.csv --response y --family {family} {flags} --n-lambda 5 --save fit.rds")[0] == 0
    assert_allclose(pyapple.load("fit.rds").beta, pyapple.fit_path(X, y, family, n_lambda=5, **options).beta, atol=1e-6)


def test_a_pipe_gets_utf_8(run, table):
    run("fit data.csv --response state --save fit.rds")
    table.rename(index={"p0": "Łukasz"}).to_csv("new.csv")
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "pyapple", "predict", "fit.rds", "new.csv"]
    assert '"Łukasz"' in subprocess.run(command, capture_output=True, env=legacy).stdout.decode("utf-8")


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
        ("fit data.csv --response b --drop state", "--family 'gaussian'"),
        ("fit data.csv --response state --penalty ridge", "MCP"),
        ("fit data.csv --response state --penalty MCP --gamma 1", "greater than 1"),
        ("fit data.csv --response state --select best", "ebic, cv, 1se"),
        ("fit data.csv --response state --select 1se --solver r", "ebic or cv"),
        ("fit data.csv --response state --save nowhere/fit.rds", "does not exist"),
        ("fit data.csv --response state --save ./data.csv", "would replace"),
        ("fit data.csv --response state --plot path.doc", ".png"),
        ("fit data.csv --response state --solver r --no-intercept", "takes no --no-intercept"),
        ("fit data.csv --response state --l1-ratio 0.5,1", "needs --select cv"),
        ("fit data.csv --response state --n-lambda 1", "--n-lambda must be at least 2"),
        ("fit data.csv --response state --unpenalized z", "'z'"),
        ("fit data.csv --response state --strata b", "--family 'cox'"),
        ("fit data.csv --response b --drop state --family cox", "--response time,status"),
        ("fit data.csv --response state b", "unrecognized"),
        ("assess data.csv --response state --outer 1", "at least 2"),
        ("assess data.csv --response state -o data.csv", "would replace"),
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
    for command in ("", "demo", "tune", "fit", "predict", "assess", "stability"):
        assert "example" in run(f"{command} --help")[1]
    done = subprocess.run([sys.executable, "-m", "pyapple", "--version"], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == f"pyapple {pyapple.__version__}\n"


@pytest.mark.parametrize("flag", ["", "--genes-in-rows"])
def test_predict_warns_of_a_total(run, table, small, flag):
    pyapple.fit_path(table, small[1], lam_list=[0.05]).save("fit.rds")
    new = pd.concat([table[:5], table[:5].sum().to_frame("Total").T])
    (new.T if flag else new).to_csv("new.csv")
    assert "'Total' may be no sample or gene" in run(f"predict fit.rds new.csv {flag}")[2]
    status, out, err = run(f"predict fit.rds new.csv --drop Total {flag}")
    assert (status, err) == (0, "") and len(out.splitlines()) == 6
