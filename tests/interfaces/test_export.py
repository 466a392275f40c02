"""An exported model gives the fit's predictions: in base R, and for a reader who follows its table."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from scipy.stats import rankdata

import pyapple
from pyapple.cli import main
from pyapple.model.likelihoods import FAMILIES
from tests.draws import draw

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
ODD = ['"); stop("ran', "a\\b`c", "=1+1", "α😀\n#", "@MODEL@", "HLA-A"]
TIMES = [0, 0.3, 0.1 + 0.2, 1, 99]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def in_r(*calls, locale="C.UTF-8"):
    """What each call gives, as an array, or its error. `new` is new.csv, and R has no package but base."""
    if not shutil.which("Rscript") or os.environ.get("PYAPPLE_LIVE_R") == "off":
        (pytest.fail if os.environ.get("PYAPPLE_LIVE_R") == "required" else pytest.skip)("needs Rscript")
    show = 'cat(if (is.numeric(x)) sprintf("%.17g", t(x)) else x, "\\n")'
    Path("run.R").write_text(
        'source("model.R"); new <- utils::read.csv("new.csv", check.names = FALSE, na.strings = "")\n'
        + "".join(f"x <- tryCatch({call}, condition = conditionMessage); {show}\n" for call in calls)
    )
    environment = os.environ | {"R_DEFAULT_PACKAGES": "NULL", "LC_ALL": locale}
    done = subprocess.run(["Rscript", "--vanilla", "run.R"], capture_output=True, env=environment, check=False)
    assert done.returncode == 0, done.stderr
    return [line.strip() for line in done.stdout.decode().splitlines()]


def assert_same(found, expected):
    assert_allclose(np.array(found.split(), float), np.ravel(expected), rtol=1e-10, atol=1e-10)


def clinical(family):
    """Counts of six genes, a category and an age, the last two with missing values."""
    values, y = draw(family, 70, 6, 1)
    X = pd.DataFrame(np.round(20 * np.exp((values - values.mean(axis=0)) / values.std(axis=0))), columns=list("abcdef"))
    X = X.assign(stage=pd.Categorical(["1", "4S", "NA", None, "1.10", "1.1", "4S"] * 10), age=np.arange(70) % 11 + 2e3)
    X.loc[::9, "age"] = np.nan
    options = {"missing": "mean", "unpenalized": ["age"], "n_lambda": 4, "lambda_min_ratio": 0.03}
    return X, y, options | ({"event": 1} if family == "fine_gray" else {})


def by_hand(table, X):
    """The link, from the .csv file alone."""
    parts, X = dict(list(table.groupby("part"))), X.copy()
    for step in parts["transform"].itertuples() if "transform" in parts else ():
        x = X[columns := list(parts["transform_column"]["name"])].to_numpy()
        if step.name == "quantile":
            reference = parts["quantile_reference"]
            X[columns] = np.interp(rankdata(x, axis=1), reference["level"].astype(int), reference["value"])
        elif step.name == "log_cpm":
            X[columns] = np.log2((x + 0.5) / (x.sum(axis=1, keepdims=True) + 1) * 1e6)
        else:
            X[columns] = np.log2(x + 1) if step.name == "log2" else np.arcsinh(x / step.value)
    fills = {(row.name, row.level): row.value for row in parts["fill"].itertuples()}
    link = parts["intercept"]["value"].item() if "intercept" in parts else 0
    for row in parts["coefficient"].itertuples():
        x = X[row.name] == row.level if row.level else X[row.name]
        link += row.value * np.where(X[row.name].isna(), fills.get((row.name, row.level), np.nan), x)
    return link


def read_table():
    return pd.read_csv("model.csv", keep_default_na=False, na_values={"value": "", "time": ""}, dtype={"level": str})


@pytest.mark.parametrize(("number", "family"), list(enumerate(FAMILIES)))
def test_r_gives_every_familys_predictions(number, family):
    X, y, options = clinical(family)
    kind, width = FAMILIES[family], 4 if family == "multinomial" else 3 if family == "mgaussian" else 1
    offsets = pd.DataFrame(np.random.default_rng(0).normal(0, 0.2, (70, width))).add_prefix("offset")
    offset, strata = offsets.to_numpy().squeeze(), ["north", "07"] * 35
    transform = [["quantile", "asinh"], "log2", "log_cpm", "asinh", None][number % 5]
    options |= {"offset": offset, "transform": transform, "relax": True, "K": 2, "l1_ratio": 0.8}
    fit = pyapple.tune(X, y, family, **options | ({"strata": strata} if kind.has_times else {}))
    pd.concat([X.iloc[:, ::-1], offsets], axis=1).assign(site=strata).to_csv("new.csv", index=False)
    given = 'offset = new[startsWith(names(new), "offset")]'
    where = {"lam": fit.lambda_[-2:].mean(), "relax": 0.6} if number % 3 else {}
    fit.export("model.R", **where)
    expected = {"": fit.predict(X, **where, offset=offset)}
    expected |= {f'"{name}"': fit.predict(X, type=name, **where, offset=offset) for name in ("link", "response")}
    if kind.has_classes:
        expected['"class"'] = fit.predict(X, type="class", **where, offset=offset)
    if kind.has_times:
        curves = fit.cumulative_incidence if family == "fine_gray" else fit.survival
        call = "times = c(0, 0.3, 0.1 + 0.2, 1, 99), strata = new$site"
        expected[call] = curves(X, TIMES, **where, offset=offset, strata=strata)
    calls = [f"predict_model(new, {given}, {extra})".replace(", )", ")") for extra in expected]
    *found, single = in_r(*calls, f"predict_model(new[2, ], {given.replace('new[', 'new[2, ')})")
    for ours, theirs in zip(found, expected.values(), strict=True):
        assert_same(ours, theirs)
    assert_same(single, expected[""][1])


@pytest.mark.parametrize("transform", [None, "log2", ["log_cpm"], ["quantile", "asinh"]])
@pytest.mark.parametrize("family", ["binomial", "cox", "fine_gray"])
def test_the_table_holds_the_whole_formula(family, transform):
    X, y, options = clinical(family)
    fit = pyapple.fit_path(X, y, family, transform=transform, **options)
    fit.export("model.csv", -1)
    table = read_table()
    link = by_hand(table, X)
    assert_allclose(link, fit.predict(X, -1), atol=1e-9)
    if family == "binomial":
        assert_allclose(expit(link), fit.predict(X, -1, "response"))
    else:
        curve = "survival" if family == "cox" else "cumulative_incidence"
        baseline, centre = (table[table["part"] == part] for part in (f"baseline_{curve}", "centre"))
        values, risk = baseline["value"].to_numpy(), np.exp(link - centre["value"].item())[:, None]
        found = values**risk if family == "cox" else 1 - (1 - values) ** risk
        assert_allclose(found, getattr(fit, curve)(X, baseline["time"], -1), atol=1e-9)


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_names_stay_text(locale):
    values, y = draw("binomial", 60, 5, 0)
    X = pd.DataFrame(values, columns=ODD[:5]).assign(**{ODD[5]: pd.Categorical(ODD * 10)})
    fit = pyapple.fit_path(X, np.array(ODD)[y], lam_list=[0.001])
    X.to_csv("new.csv", index=False)
    fit.export("model.R")
    link, is_first = in_r("predict_model(new)", "+startsWith(predict_model(new, 'class'), '\"); stop')", locale=locale)
    assert_same(link, fit.predict(X, 0))
    assert_same(is_first, fit.predict(X, 0, "class") == ODD[0])
    fit.export("model.csv")
    assert set(read_table().query("part == 'coefficient'")["name"]) == {"'" * (name[0] in "=@") + name for name in ODD}


def test_r_takes_rows_in_its_usual_forms_and_names_what_is_wrong():
    values, y = draw("gaussian", 60, 3, 0)
    X = pd.DataFrame(values, columns=["HLA-A", "1007_s_at", "unused"]).assign(sex=pd.Categorical(["F", "M"] * 30))
    fit = pyapple.fit_path(X, y + (X["sex"] == "M"), "gaussian", penalty_factor={"unused": np.inf}, lam_list=[0.01])
    fit.export("model.R")
    X.drop(columns="unused").to_csv("new.csv", index=False)
    mangled, row, *errors = in_r(
        'predict_model(utils::read.csv("new.csv"))',
        'predict_model(list(sex = FALSE, `HLA-A` = 1, `1007_s_at` = "2"))',  # read.csv takes a lone F for FALSE
        "predict_model(new[-1])",
        'predict_model(replace(new, "sex", "X"))',
        'predict_model(replace(new, "HLA-A", NA))',
        'predict_model(replace(new, "HLA-A", "low"))',
        "predict_model(new, offset = 1:60)",
    )
    assert_same(mangled, fit.predict(X, 0))
    assert_same(row, fit.predict({"sex": "F", "HLA-A": 1, "1007_s_at": 2}, 0))
    words = ["lacks 1 of the model's columns: 'HLA-A'", "'sex' has 'X'", "missing value in row 1", "text", "offset"]
    assert [word in error for word, error in zip(words, errors, strict=True)] == [True] * 5, errors


@pytest.mark.parametrize("point", [0, -1])
def test_a_model_without_names_goes_by_position(point):
    X, y = draw("cox", 40, 4, 0)
    fit = pyapple.fit_path(X, y, "cox", n_lambda=3)
    fit.export("model.R", point)
    fit.export("model.csv", point)
    assert (read_table()["part"] == "coefficient").sum() == fit.df[point]
    pd.DataFrame(X, columns=["x1", "x2", "x3", "x4"]).to_csv("new.csv", index=False)
    calls = ["predict_model(new)", "predict_model(unname(as.matrix(new)), times = 1)", "predict_model(new[1:3])"]
    link, survival, error = in_r(*calls)
    assert_same(link, fit.predict(X, point))
    assert_same(survival, fit.survival(X, 1, point))
    assert "all 4 columns" in error


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "results/saved").glob("v?_*.rds")), ids=lambda p: p.name
)
def test_fits_of_every_release_export(path):
    fit = pyapple.load(path)
    fit.export("model.R")
    fit.export("model.csv")
    assert (read_table()["value"][read_table()["part"] == "coefficient"] != 0).sum() == np.count_nonzero(fit.selected())


def test_a_cox_fit_of_rs_glmnet_has_no_baseline_to_export():
    fit = pyapple.load(Path(__file__).parents[1] / "glmnet/saved/fits.rda", name="cox").fit
    fit.export("model.csv")
    fit.export("model.R")
    assert set(read_table()["part"]) == {"model", "formula", "coefficient"}
    (new := pd.DataFrame(np.eye(4), columns=fit.feature_names)).to_csv("new.csv", index=False)
    assert_same(in_r("predict_model(new)")[0], fit.predict(new, fit.chosen_loc))


def test_what_cannot_be_exported(small):
    with pytest.raises(ValueError, match=r"\.csv.*\.R"):
        pyapple.fit_path(*small, n_lambda=2).export("model.rds")
    with pytest.raises(ValueError, match="X repeats 'a'"):
        pyapple.fit_path(pd.DataFrame(small[0], columns=list("aabcdefg")), small[1], n_lambda=2).export("model.R", 1)
    assert not list(Path().iterdir())


def test_the_commands_export_what_python_does(capsys):
    X, y, _ = clinical("binomial")
    X.iloc[:, :6].assign(y=y).to_csv("data.csv")
    line = (
        "fit data.csv --response y --select 0.05 --transform quantile asinh --save fit.rds --export a.csv --export a.R"
    )
    assert main(line.split()) == main(["predict", "fit.rds", "data.csv", "--export", "b.R"]) == 0
    fit = pyapple.load("fit.rds")
    assert fit.transform.steps == ("quantile", "asinh")
    for theirs, ours in (("a.csv", "model.csv"), ("a.R", "model.R"), ("b.R", "model.R")):
        fit.export(ours)
        assert Path(theirs).read_bytes() == Path(ours).read_bytes()
    for name, message in (("data.csv", "named twice"), ("model.txt", "must end in .csv")):
        assert main(["fit", "data.csv", "--response", "y", "--export", name]) == 1
        assert message in capsys.readouterr().err
