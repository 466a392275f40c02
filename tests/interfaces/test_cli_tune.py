"""From a clinical table, as it is, to a validated model."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import pyapple
from pyapple.cli import main
from pyapple.estimators import AppleSurvival

QUICK = "--folds 3 --n-lambda 6"


@pytest.fixture
def run(capsys):
    def call(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def study(tmp_path, monkeypatch):
    """X and y, of which train.csv holds the first 80 rows and test.csv the rest."""
    monkeypatch.chdir(tmp_path)
    random, n = np.random.default_rng(0), 120
    X = pd.DataFrame(random.normal(size=(n, 3)).round(2), [f"p{i}" for i in range(n)], ["age", "MYCN", "TP53"])
    X = X.assign(sex=random.choice(["F", "M"], n), stage=random.choice(["1", "4", "4S"], n))
    time = random.exponential(np.exp(-X["MYCN"] - (X["stage"] == "4"))).round(3) + 0.001
    y = pd.DataFrame({"time": np.minimum(time, 2), "status": (time < 2).astype(int)}, X.index)
    X.iloc[::13, 0] = X.iloc[::17, 4] = np.nan
    table = pd.concat([X, y], axis=1).rename_axis("patient")
    table[:80].to_csv("train.csv")
    table[80:].to_csv("test.csv")
    return X, y


def test_two_commands_give_a_model_its_plots_and_a_validation_table(run, study):
    X, y = study
    status, out, err = run("tune train.csv --response time,status --save model.rds --plot model.svg")
    assert (status, err) == (0, "")
    for line in ("The family is cox", "stage (3 levels, against 1)", "Filled 12 missing values", "Chosen", "MYCN"):
        assert line in out
    fit = pyapple.tune(X[:80], y[:80])
    assert_allclose(pyapple.load("model.rds").predict(X), fit.predict(X))
    assert "MYCN" in Path("model.svg").read_text("utf-8")
    assert run("predict model.rds test.csv --response time,status --scores scores.csv -o risks.csv")[::2] == (0, "")
    scores = pd.read_csv("scores.csv", index_col="measure")
    assert_allclose(scores, fit.evaluate(X[80:], y[80:]).scores)
    assert scores.loc["C", "lower"] > 0.55
    assert_allclose(pd.read_csv("risks.csv")["risk"], fit.predict(X[80:]))


@pytest.mark.parametrize("command", ["tune", "assess --rule tune"])
def test_nested_validation_without_a_second_cohort(run, study, command):
    X, y = study
    status, out, _ = run(f"{command} train.csv --response time status --scores scores.csv --l1-ratio 1 {QUICK}")
    result = pyapple.assess(X[:80], y[:80], rule="tune", l1_ratio=1, K=3, n_lambda=6)
    assert status == 0 and out.endswith(f"{result!r}\n")
    assert_allclose(pd.read_csv("scores.csv", index_col="measure"), result.scores)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--no-patience --no-standardize-response", {"patience": None, "standardize_response": False}),
        ("--penalty MCP --no-rescale --l1-ratio 1", {"penalty": "MCP", "rescale": False, "l1_ratio": 1}),
        ("--family gamma --categorical status", {"family": "gamma", "categorical": ["auto", "status"]}),
        ("--relax --l1-ratio 1 --repeats 2 --seed 4", {"relax": True, "l1_ratio": 1, "repeats": 2, "seed": 4}),
    ],
)
@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
def test_defaults_can_be_overridden(run, study, flags, options):
    X, y = study[0].assign(status=study[1]["status"]), study[1]["time"]
    assert run(f"tune train.csv --response time --save model.rds {QUICK} {flags}")[0] == 0
    fit, saved = pyapple.tune(X[:80], y[:80], K=3, n_lambda=6, **options), pyapple.load("model.rds")
    assert list(saved.feature_names) == list(fit.feature_names)
    assert_allclose(saved.cv, fit.cv)
    assert_allclose(pd.read_csv(io.StringIO(run("predict model.rds test.csv")[1]))["mean"], fit.predict(X[80:]))


@pytest.mark.usefixtures("study")
def test_guessing_and_filling_can_be_refused(run):
    assert "is not a number" in run("tune train.csv --response time,status --no-categorical")[2]
    assert "'age' is missing" in run("tune train.csv --response time,status --missing error")[2]


@pytest.mark.usefixtures("study")
def test_the_one_se_rule_is_saved(run):
    flags = f"--select 1se --save model.rds {QUICK} --lambda-min-ratio 0.1"
    assert "one-SE rule" in run(f"tune train.csv --response time,status {flags}")[1]
    fit = pyapple.load("model.rds")
    assert fit.default_loc == fit.cv_1se_loc < fit.cv_loc


@pytest.mark.usefixtures("study")
def test_a_long_list_of_features_is_cut_in_print_but_whole_in_the_file(run):
    data = pyapple.datasets.simulate("gaussian", 40, 30)
    pd.DataFrame(data.X).add_prefix("g").assign(y=data.y).to_csv("wide.csv", index=False)
    out = run(f"tune wide.csv --response y --l1-ratio 0 {QUICK} -o all.csv")[1]
    assert out.startswith("gaussian ridge") and "and 10 more" in out
    assert len(pd.read_csv("all.csv")) == 31


@pytest.mark.parametrize(("select", "blend"), [("ebic", 0), ("0.05", 0), ("cv --folds 3", None)])
def test_a_relaxed_fit_prints_and_predicts_its_blend(run, study, select, blend):
    X, flags = study[0], f"--family cox --categorical auto --missing mean --relax --n-lambda 6 --select {select}"
    assert run(f"fit train.csv --response time,status {flags} --save model.rds -o genes.csv")[0] == 0
    fit = pyapple.load("model.rds")
    blend = fit.cv_relax if blend is None else blend
    assert_allclose(pd.read_csv("genes.csv")["coefficient"], fit.selected(fit.chosen_loc, relax=blend))
    for flag, relax in (("", blend), ("--relax 0.5", 0.5)):
        found = pd.read_csv(io.StringIO(run(f"predict model.rds test.csv {flag}")[1]))
        assert_allclose(found["link"], fit.predict(X[80:], fit.chosen_loc, relax=relax))


@pytest.mark.usefixtures("study")
def test_a_study_too_small_to_validate_keeps_its_model(run):
    pd.DataFrame({"a": np.arange(9) / 7, "y": list("uvuuvuuuu")}).to_csv("few.csv", index=False)
    status, out, err = run("tune few.csv --response y --n-lambda 3 --save model.rds --scores scores.csv")
    assert status == 1 and "cannot be cross-validated" in err
    assert "Cross-validation chose" in out and pyapple.load("model.rds").is_tuned


@pytest.mark.usefixtures("study")
def test_what_is_printed_speaks_of_flags(run):
    line = f"tune train.csv --response time,status --l1-ratio 1 {QUICK}"
    assert "because --strata was given" in run(f"{line} --strata sex")[1]
    assert run(f"{line} --lower 0")[2].endswith("stands alone can have a bound.\n")


@pytest.mark.usefixtures("study")
def test_commas_part_the_names_of_columns(run):
    line = f"tune train.csv --response time --family gamma --l1-ratio 1 {QUICK} --save model.rds"
    assert run(f"{line} --drop age,TP53 stage --categorical sex,status")[0] == 0
    assert list(pyapple.load("model.rds").feature_names) == ["MYCN", "sex[M]", "status[1]"]
    assert "Did you mean --drop 'TP53'" in run(f"{line} --drop age,TP5")[2]


def test_a_cohort_without_any_value_of_a_feature_is_told(run, study):
    run(f"tune train.csv --response time,status --l1-ratio 1 {QUICK} --save model.rds")
    study[0].assign(MYCN=None, stage=None).to_csv("blank.csv")
    status, _, err = run("predict model.rds blank.csv")
    assert status == 0 and "no value at all for 'MYCN', 'stage'" in err


@pytest.mark.parametrize("missing", ["error", "mean"])
@pytest.mark.parametrize(
    "levels",
    [["NA", "EU", "AS"], ["N/A", "None", "nan"], ["1.10", "1.1", "1.0"], ["01", "1", "1.0"], ["TRUE", "true", "x"]],
)
@pytest.mark.filterwarnings("ignore:X's column")
def test_a_fits_own_levels_are_read_as_written(run, study, levels, missing):
    X = pd.DataFrame({"region": levels * 10, "age": np.arange(30.0) % 7})
    pyapple.fit_path(X, [5.0, 0, 1] * 10, "gaussian", categorical="region", missing=missing, lam_list=[0]).save(
        "fit.rds"
    )
    X[:3].to_csv("new.csv", index=False)
    status, out, err = run("predict fit.rds new.csv")
    assert (status, err) == (0, "")
    assert_allclose(pd.read_csv(io.StringIO(out))["mean"], [5, 0, 1], atol=1e-6)


def test_a_stored_number_that_could_be_two_levels_is_refused(run, study):
    X = pd.DataFrame({"version": ["1.10", "1.1", "2"] * 10})
    pyapple.fit_path(X, [5.0, 0, 1] * 10, "gaussian", categorical="version", lam_list=[0]).save("fit.rds")
    X[:3].astype(float).to_parquet("new.parquet")
    status, _, err = run("predict fit.rds new.parquet")
    assert status == 1 and "the number 1.1, which could be any of the levels '1.1', '1.10'" in err


def test_a_fits_own_classes_and_strata_are_no_missing_values(run, study):
    X, y = study[0][["MYCN", "TP53"]], study[1]
    table = pd.concat([X, y], axis=1).assign(region=np.where(X["MYCN"] > X["TP53"], "NA", "07"))
    table.to_csv("new.csv")
    cox = pyapple.fit_path(X, y, "cox", strata=table["region"], missing="mean", lam_list=[0.05])
    cox.save("cox.rds")
    status, out, err = run("predict cox.rds new.csv --times 1 --strata region")
    assert (status, err) == (0, "")
    assert_allclose(pd.read_csv(io.StringIO(out))["survival_1"], cox.survival(X, 1, strata=table["region"]))
    pyapple.fit_path(X, table["region"], missing="mean", lam_list=[0.05]).save("fit.rds")
    status, out, err = run("predict fit.rds new.csv --response region")
    assert (status, err) == (0, "") and "120" in out


@pytest.mark.parametrize("flag", ["", "--genes-in-rows"])
@pytest.mark.parametrize(("lam", "used"), [(0.3, ["MYCN"]), (9, [])])
def test_predict_needs_only_the_columns_that_the_model_uses(run, study, flag, lam, used):
    X, y = study
    fit = pyapple.fit_path(X, y, "cox", categorical="auto", missing="mean", lam_list=[9, 0.3, 0.01])
    fit.save("fit.rds")
    assert list(fit.selected(lam=lam).index) == used
    new = X[used].assign(TP53="not measured", batch=3)
    (new.T if flag else new).to_csv("new.csv")
    status, out, err = run(f"predict fit.rds new.csv --select {lam} {flag}")
    predicted = pd.read_csv(io.StringIO(out), index_col="sample")
    assert (status, err) == (0, "") and predicted.index.equals(X.index)
    assert_allclose(predicted["link"], fit.predict(X, lam=lam))
    status, _, err = run(f"predict fit.rds new.csv --select 0.01 {flag}")
    assert status == 1 and "lacks" in err and "'stage'" in err


def test_an_unused_category_does_not_name_the_rows(run, study):
    X, y = study[0][["sex", "MYCN"]], study[1]
    pyapple.fit_path(X, y, "cox", categorical="sex", lam_list=[0.3]).save("fit.rds")
    X[:1].to_csv("new.csv", index=False)
    assert run("predict fit.rds new.csv")[1].splitlines()[1].startswith('"1",')


def test_competing_risks_from_a_table_to_the_cumulative_incidence(run, study):
    X, y = study
    y = y.assign(status=np.where(y["status"] == 0, "alive", ["relapse", "relapse", "died"] * 40))
    pd.concat([X, y], axis=1).to_csv("data.csv")
    line = f"tune data.csv --response time,status --family fine-gray --event relapse {QUICK} --save fit.rds"
    assert "with --censored; or give --no-censored if" in run(line)[2]
    status, out, _ = run(f"{line} --censored alive")
    assert status == 0 and "subdistribution_hazard_ratio" in out
    fit = pyapple.tune(X, y, "fine_gray", event="relapse", censored="alive", K=3, n_lambda=6)
    predicted = pd.read_csv(io.StringIO(run("predict fit.rds data.csv --times 1")[1]))
    assert_allclose(predicted["cumulative_incidence_1"], fit.cumulative_incidence(X, 1))


def test_a_transform_across_the_row_says_that_it_needs_every_column(run, study):
    X, y = np.exp(study[0][["MYCN", "TP53"]]).assign(unused=1.0), study[1]
    pyapple.fit_path(X, y, "cox", transform="log_cpm", penalty_factor={"unused": 99}, lam_list=[0.1]).save("fit.rds")
    X.drop(columns="unused").to_csv("new.csv")
    assert "'unused'. The transform, log_cpm, works across each row" in run("predict fit.rds new.csv")[2]


def test_a_signature_is_scored_against_a_fit_of_other_columns(run, study):
    X, y = study
    clinical = pyapple.fit_path(X[["age", "stage"]], y, "cox", categorical="auto", missing="mean", lam_list=[0.01])
    genes = pyapple.fit_path(X[["MYCN", "TP53"]], y, "cox", lam_list=[0.01])
    clinical.save("clinical.rds")
    genes.save("genes.rds")
    line = "predict genes.rds test.csv --response time,status --times 0.5 --against clinical.rds --tables out"
    assert run(line)[::2] == (0, "")
    expected = genes.evaluate(X[80:], y[80:], times=[0.5], against=clinical).gains
    assert_allclose(pd.read_csv("out_gains.csv", index_col=0), expected)
    assert "named twice" in run(f"{line} --scores out_gains.csv")[2]


def test_published_sets_overlap_and_name_genes_that_the_table_lacks(run, study):
    X, y = study[0][:80], study[1][:80]
    Path("sets.gmt").write_text("MYC\tna\tMYCN\tMYC\tTP53\nP53\tna\tTP53\tage\tMDM2\nOTHER\tna\tALK\n")
    line = (
        f"tune train.csv --response time,status {QUICK} --ungrouped drop --group-l1-ratio 0.5 --feature-groups sets.gmt"
    )
    status, out, err = run(f"{line} --save fit.rds")
    options = {"feature_groups": pyapple.read_gene_sets("sets.gmt"), "ungrouped": "drop", "group_l1_ratio": 0.5}
    fit = pyapple.tune(X, y, K=3, n_lambda=6, **options)
    assert (status, err) == (0, "") and "3 genes" in out and out.split("\ngroup ")[1].split()[1] == "MYC"
    assert_allclose(pyapple.load("fit.rds").selected_groups(), fit.selected_groups())
    model = clone(AppleSurvival(lam=0.1, categorical="auto", missing="mean", **options)).fit(X, y)
    assert model.path_.feature_groups.n_absent == 3
    assert "names what is no feature: 'sx'" in run(f"{line} clinic=sx,stage")[2]
