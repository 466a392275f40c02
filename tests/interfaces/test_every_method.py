"""Options drawn at random, through every public method and every way in, at the empty point and at a later one.

`PYAPPLE_SEEDS=500` tries that many draws in each test.
"""

import dataclasses
import inspect
import io
import os
import re
import traceback
import warnings
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import pyapple
from pyapple import estimators
from pyapple.cli import main
from pyapple.cli.advice import FLAGS, describe
from pyapple.model.likelihoods import FAMILIES
from tests.draws import draw

pytestmark = [pytest.mark.usefixtures("no_empty_arrays"), pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")]
N, GENES, TIMES = 60, list("abcdef"), [0.25, 0.5]
NEVER_REFUSED = {"predict", "coef", "selected", "selected_groups", "evaluate", "save", "export", "to_frame", "plot"}
REFUSED = object()
BY_ROW = ("sample_weight", "offset", "trials", "strata")


def seeds(usual):
    return pytest.mark.parametrize("seed", range(int(os.environ.get("PYAPPLE_SEEDS", usual))))


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@dataclasses.dataclass
class Case:
    family: str
    X: pd.DataFrame
    y: np.ndarray
    options: dict
    by_row: dict

    def fit(self, function=pyapple.fit_path, **more):
        return function(self.X, self.y, self.family, **self.options | self.by_row | more)

    def take(self, rows):
        by_row = {name: values[rows] for name, values in self.by_row.items()}
        return dataclasses.replace(self, X=self.X.iloc[rows].reset_index(drop=True), y=self.y[rows], by_row=by_row)


def case_of(seed):
    """Each option that suits the family has a chance of one in four, and groups of one in two."""
    family, rng = list(FAMILIES)[seed % len(FAMILIES)], np.random.default_rng(seed)
    kind, (values, y) = FAMILIES[family], draw(family, N, len(GENES), seed, start=seed % 3 == 0 and family == "cox")
    X = pd.DataFrame(values, columns=GENES).round(3)
    y = (y[rng.permutation(N)] if rng.random() < 1 / 3 else y).round(3)  # then the chosen model is often empty
    width = y.max() + 1 if kind.has_classes else y.shape[-1]
    own = {"theta": 2.0, "power": 1.3, "ties": "breslow", "standardize_response": True, "group_classes": True}
    own |= {"trials": rng.integers(1, 6, N), "strata": np.array(["north", "south"])[np.arange(N) % 2]}
    own = {name: value for name, value in own.items() if name in kind.own_options}
    choices = own | {
        "sample_weight": rng.integers(1, 4, N),
        "offset": rng.normal(0, 0.3, (N, width) if kind.has_several_outputs else N).round(3),
        "penalty": str(rng.choice(["MCP", "SCAD"])),
        "rescale": True,
        "l1_ratio": float(rng.choice([0.1, 0.5])),
        "standardize": False,
        "intercept": False,
        "relax": True,
        "unpenalized": ["f"],
        "categorical": ["stage"],
        "missing": "mean",
        "feature_groups": {"one": ["a", "d"], "two": ["b", "c", "a"][: rng.integers(2, 4)]},
        "orthonormalize": False,
        "transform": [["log2"], ["asinh"], ["log_cpm"], ["quantile", "asinh"]][rng.integers(4)],
        "max_features": int(rng.integers(2, 5)),
        "min_gain": 0.01,
        "upper": 0.4,
    }
    options = {name: value for name, value in choices.items() if rng.random() < (1 + (name == "feature_groups")) / 4}
    if options.keys() & {"feature_groups", "categorical", "group_classes"} or family == "mgaussian":
        options.pop("upper", None)
    if "feature_groups" in options:
        options |= {"ungrouped": "drop"} if rng.random() < 0.4 else {}
        options |= {"group_l1_ratio": 0.5} if rng.random() < 0.5 and "penalty" not in options else {}
    if kind.has_competing_events:
        options |= {"event": 1} if rng.random() < 0.5 else {"event": 2, "censored": 1}
    if "trials" in options:
        y = rng.binomial(options["trials"], 0.2 + 0.6 * y)
    if "transform" in options:
        X[GENES[:5]] = np.round(20 * np.exp((X - X.mean()) / X.std()))[GENES[:5]]
        options["transform_columns"] = GENES[:5]
    if "categorical" in options:
        X["stage"] = np.append(rng.choice(["I", "II", "III"], N - 1), rng.choice(["II", "rare"]))
    if "missing" in options:
        X.iloc[1::11, 5:] = np.nan
    by_row = {name: options.pop(name) for name in BY_ROW if name in options}
    return Case(family, X, y, options | {"n_lambda": 5, "lambda_min_ratio": 0.1}, by_row)


def attempt(function, *args, **kwargs):
    """The result, or `REFUSED` for an error that one of our own `raise` statements worded."""
    try:
        return function(*args, **kwargs)
    except (ValueError, TypeError) as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        if not (Path(pyapple.__file__).parent in Path(origin.filename).parents and origin.line.startswith("raise")):
            raise
        return REFUSED


def call(method, known):
    """With those of the `known` arguments that it takes."""
    parameters = inspect.signature(method).parameters
    takes_rows = "by_row" in parameters
    return attempt(
        method, **{name: v for name, v in known.items() if name in parameters or (takes_rows and name in BY_ROW)}
    )


def use_all_of(result, known, plots):
    """Every public attribute and method, and in turn those of what the methods return."""
    assert repr(result)
    for name in (name for name in dir(result) if not name.startswith("_")):
        member = getattr(result, name)
        if getattr(member, "__self__", None) is not result or (name.startswith("plot") and not plots):
            continue
        kinds = (
            [{"kind": kind} for kind in result.plot_kinds] if name == "plot" and hasattr(result, "plot_kinds") else [{}]
        )
        paths = [{"path": path} for path in {"save": ["fit.rds"], "export": ["model.csv", "model.R"]}.get(name, ())]
        if name == "evaluate" and known["times"]:  # Rows that enter late cannot be scored at a time.
            kinds = [{"times": TIMES[0] if known["y"].shape[1] == 2 else None}]
        for more in paths or kinds:
            made = call(member, known | more | ({"ax": Figure().add_subplot()} if name.startswith("plot") else {}))
            assert made is not REFUSED or name not in NEVER_REFUSED, name
            if isinstance(made, pyapple.Evaluation | pyapple.Refit):
                use_all_of(made, known, plots)


def arguments_of(case):
    known = {"X": case.X, "y": case.y, "draws": 10, "thresholds": [0.2, 0.5], **case.by_row}
    return known | ({"times": TIMES if FAMILIES[case.family].has_times else None})


@seeds(16)
def test_every_method_returns_or_refuses_clearly(seed):
    case = case_of(seed)
    fit = case.fit(pyapple.tune, K=3) if (seed + seed // len(FAMILIES)) % 2 else case.fit()
    assert len(fit.selected(0)) <= fit.unpenalized.size
    for which in (0, fit.lambda_.size - 1):
        use_all_of(fit, arguments_of(case) | {"which": which}, plots=seed % 11 == 5 + which)
    offset = case.by_row.get("offset")
    assert_allclose(pyapple.load("fit.rds").predict(case.X, -1, offset=offset), fit.predict(case.X, -1, offset=offset))


@seeds(10)
def test_every_resampling_function_returns_or_refuses_clearly(seed):
    case, groups = case_of(1000 + seed), np.arange(N) // 2 if seed % 3 == 0 else None
    effort = {pyapple.assess: {"outer": 2, "K": 2}, pyapple.stability: {"pairs": 3, "pfer": 3, "assumption": "none"}}
    for function, more in (effort | {pyapple.multi_split: {"splits": 2, "K": 2}}).items():
        if isinstance(result := attempt(case.fit, function, groups=groups, **more), pd.DataFrame):
            assert result["p_value"].between(0, 1).all()
        elif result is not REFUSED:
            use_all_of(result, arguments_of(case), plots=seed % 11 == 0)


def numbers_of(case, fit, which):
    """By method; None where it refuses."""
    known = arguments_of(case) | {"which": which, "draws": 0}
    found = {name: call(getattr(fit, name), known) for name in ("intervals", "mfdr", "baseline_hazard", "refit")}
    evaluation = call(fit.evaluate, known)
    found |= {name: getattr(evaluation, name, None) for name in ("scores", "by_time", "calibration", "gains")}
    found["refit"] = getattr(found["refit"], "table", None)
    return {
        name: table.select_dtypes("number") if isinstance(table, pd.DataFrame) else None
        for name, table in found.items()
    }


@seeds(10)
def test_integer_weights_are_repeated_rows(seed):
    case, weights = case_of(2000 + seed), np.random.default_rng(seed).integers(1, 4, N)
    case.by_row.pop("sample_weight", None)
    case.options |= {"tol": 1e-10} | ({"ties": "breslow"} if case.family == "cox" else {})
    repeated = case.take(np.repeat(np.arange(N), weights))
    case.by_row["sample_weight"] = weights
    ours, theirs = case.fit(), repeated.fit()
    for name in ("lambda_", "deviance", "ebic"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-6, atol=1e-9, err_msg=name)
    for which in (0, ours.lambda_.size - 1):
        where = {"which": which, "type": "response", "offset": case.by_row.get("offset")}
        assert_allclose(ours.predict(case.X, **where), theirs.predict(case.X, **where), rtol=1e-5, atol=1e-6)
        expected = numbers_of(repeated, theirs, which)
        for name, table in numbers_of(case, ours, which).items():
            assert (table is None) == (expected[name] is None), name
            if table is not None:
                pd.testing.assert_frame_equal(table, expected[name], False, rtol=1e-4, atol=1e-5, obj=name)


def wordings(messages):
    """Without fractions, since rounding error can tip their last digit."""
    return {re.sub(r"\d+\.\d+", "#", message.removeprefix("pyapple: warning: ")) for message in messages}


def with_warnings(function, *args, **kwargs):
    """The result, and the warnings in the words of the command line."""
    with warnings.catch_warnings(record=True, action="always", category=pyapple.PyAppleWarning) as caught:
        result = function(*args, **kwargs)
    own = [item.message for item in caught if item.category is not pyapple.EmptyModelWarning]  # the estimators' alone
    return result, wordings(describe(message, Namespace(command="fit")) for message in own)


def written(case, X, names):
    """The flags for the columns that come with the rows."""
    parts = {"response": case.y} | {FLAGS[name][2:]: values for name, values in case.by_row.items() if name in names}
    parts = {flag: pd.DataFrame(values).add_prefix(flag) for flag, values in parts.items()}
    pd.concat([X, *parts.values()], axis=1).to_csv("data.csv", index=False)
    return [word for flag, part in parts.items() for word in (f"--{flag}", ",".join(part))]


def flags_of(options):
    for name, value in options.items():
        if isinstance(value, bool):
            yield FLAGS[name] if value else FLAGS[name].replace("--", "--no-")
        elif isinstance(value, dict):
            yield from (FLAGS[name], *(f"{group}={','.join(members)}" for group, members in value.items()))
        else:
            yield from (FLAGS[name], ",".join(value) if isinstance(value, list) else str(value))


def estimator_of(case, **parameters):
    kind = FAMILIES[case.family]
    if kind.has_classes and "trials" not in case.by_row:
        return estimators.AppleClassifier(**case.options | parameters)
    options = {name: value for name, value in case.options.items() if name != "group_classes"} | parameters
    return (estimators.AppleSurvival if kind.has_times else estimators.AppleRegressor)(family=case.family, **options)


@seeds(10)
def test_python_the_estimators_and_the_commands_agree(seed, capsys):
    def command(*words):
        status, (out, err) = main(words), capsys.readouterr()
        assert status == 0, err
        return out, wordings(line for line in err.splitlines() if "has no effect" not in line)

    case = case_of(3000 + seed)
    fit, expected = with_warnings(case.fit, pyapple.cv_path, K=3)
    model, found = with_warnings(estimator_of(case, lam="cv", cv=3).fit, case.X, case.y, **case.by_row)
    flags = [*written(case, case.X, BY_ROW), *flags_of(case.options | {"family": case.family, "K": 3, "rule": "cv"})]
    assert expected == found == command("fit", "data.csv", *flags, "--save", "fit.rds")[1]
    for other in (model.path_, pyapple.load("fit.rds")):
        assert_allclose(other.cv, fit.cv, rtol=1e-6)
        assert other.choices == fit.choices and other.df.tolist() == fit.df.tolist()

    new, offset = case.X.copy(), case.by_row.get("offset")
    new[GENES] *= [1, 30][(seed + seed // len(FAMILIES)) % 2]
    new["f"] = np.nan if "missing" in case.options else new["f"]
    link, expected = with_warnings(fit.predict, new, "cv", offset=offset)
    theirs, found = with_warnings(getattr(model, "decision_function", model.predict), new, offset=offset)
    out, said = command("predict", "fit.rds", "data.csv", *written(case, new, ["offset"])[2:])
    is_mean = isinstance(model, estimators.AppleRegressor)
    assert_allclose(
        theirs, fit.predict(new, "cv", "response", offset=offset) if is_mean else link, rtol=1e-5, atol=1e-5
    )
    assert_allclose(
        pd.read_csv(io.StringIO(out)).filter(regex="^link" if fit.responses is None else "^mean").squeeze(),
        link,
        rtol=1e-5,
        atol=1e-5,
    )
    assert expected == found == said
