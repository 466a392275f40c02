"""The code behind the notebooks and the benchmark."""

import numpy as np
import pandas as pd
import pytest

import pyapple
from benchmarks import cases, measuring, peers, speed
from benchmarks.studies import leukemia, paper_tables, simulations
from r_reference.store import load_arrays

SETTING = simulations.Setting("binomial", 1000, 3, 0.2, "MCP 1.3", "EBIC")


def test_the_simulation_resumes_and_repeats_its_stored_results(tmp_path):
    path = tmp_path / "results.csv.gz"
    assert simulations.run([(SETTING, 1), (SETTING, 2)], path) == 2
    assert simulations.run([(SETTING, replicate) for replicate in (1, 2, 3)], path, n_jobs=2) == 1
    fresh = pd.read_csv(path)
    pd.testing.assert_frame_equal(
        fresh, fresh[simulations.KEY].merge(pd.read_csv(simulations.RESULTS)), check_dtype=False, rtol=2e-3
    )


def test_the_simulation_command_runs_on_a_dask_cluster(tmp_path, monkeypatch):
    from distributed import LocalCluster

    path = tmp_path / "results.csv"
    monkeypatch.setattr(simulations, "settings", lambda: [SETTING])
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        flags = ["--replicates", "3", "--dask", cluster.scheduler_address, "--output", str(path)]
        monkeypatch.setattr("sys.argv", ["simulations", *flags])
        simulations.main()
        assert cluster.scheduler.n_tasks >= 3
    assert pd.read_csv(path)["replicate"].tolist() == [1, 2, 3]


def test_an_interrupted_simulation_keeps_its_rows(tmp_path, monkeypatch):
    def run_once(setting, replicate, real=simulations.run_replicate):
        if replicate == 2:
            raise KeyboardInterrupt
        return real(setting, replicate)

    monkeypatch.setattr(simulations, "run_replicate", run_once)
    with pytest.raises(KeyboardInterrupt):
        simulations.run([(SETTING, 1), (SETTING, 2)], tmp_path / "results.csv")
    assert pd.read_csv(tmp_path / "results.csv")["replicate"].tolist() == [1]


def test_the_stored_results_cover_every_row_of_the_paper():
    results = pd.read_csv(simulations.RESULTS)
    counts = results.groupby(list(simulations.Setting._fields)).size().to_dict()
    assert counts == {setting: 30 if setting.criterion == "CV" else 100 for setting in simulations.settings()}
    assert (
        len(
            paper_tables.layout(
                paper_tables.compare(results, pd.read_csv(paper_tables.PAPER)).query("solver == 'fit_path'")
            )
        )
        == 80
    )


def test_verdicts():
    noise = np.tile([-0.1, 0.1], 50)
    results = pd.DataFrame(SETTING._asdict() | {"fp": 1 + noise, "tp": 2 + noise, "l1": 0.5 + noise})
    results["l2_squared"] = [1e6] + [0.2] * 99
    paper = {"fp": 2, "tp": 3, "l1": 0.51, "l2": 0.2} | {f"{name}_sd": 0.1 for name in paper_tables.HEADINGS}
    verdicts = paper_tables.compare(results, pd.DataFrame([SETTING._asdict() | paper]).drop(columns="solver"))
    assert verdicts.set_index("measure")["verdict"].to_dict() == {
        "fp": "better",
        "tp": "worse",
        "l1": "agree",
        "l2": "worse",
    }


def test_the_leukemia_study_agrees_with_the_api_and_with_glmnet():
    X, y, X_test, y_test = leukemia.split_patients(1)
    assert len(y) == len(y_test) == 36 and not set(X.index) & set(X_test.index)
    rows = pd.DataFrame(leukemia.evaluate(1, "fit_path", "LASSO", "raw", with_refit=True)).set_index(["loss", "weight"])
    fit = pyapple.fit_path(X, y).with_ebic(0.25, X=X, y=y)
    assert rows.loc[("refit", 0.25), "probes"] == tuple(fit.selected().index)
    theirs = leukemia.from_glmnet(load_arrays("glmnet-leukemia")).query("split == 1")
    assert rows.loc["penalized", "errors"].tolist() == theirs["errors"].tolist()


def test_the_benchmark_checks_what_it_times(small):
    problem = cases.posed(*small, ratio=0.01)
    sound = peers.ours(problem)
    sloppy = sound._replace(path_of=lambda fit: (fit.a0, 1.01 * fit.beta))
    outcomes = speed.compare(problem, {"sound": sound, "sloppy": sloppy}, rounds=1)
    assert outcomes["sound"]["worst kkt"] <= 1e-6 < 1e-3 < outcomes["sloppy"]["worst kkt"]
    assert measuring.markdown([{"a": 1234.5}, {"b": "x"}]).splitlines()[2:] == ["| 1,234 |  |", "|  | x |"]
