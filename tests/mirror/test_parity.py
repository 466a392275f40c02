"""`apple` and `cv_apple` against R: its recorded answers, and a live session."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import pyapple
from pyapple.parity import rbridge
from pyapple.parity.answer import RAnswer
from pyapple.parity.api import run_and_compare
from pyapple.parity.comparison import compare
from r_reference.cases import CASES, small_cases
from r_reference.store import fingerprint, load_answer
from tests.optional_data import or_skip


@pytest.mark.parametrize("name", CASES)
def test_recorded(name):
    case, (answer, context) = CASES[name], load_answer(name)
    data = or_skip(case.make_data)
    assert context["arguments"] == case.arguments and context["versions"]["apple"] == "0.3"
    assert context["data"] == pytest.approx(fingerprint(data.X, data.y), rel=1e-12)
    report = run_and_compare(case.function, data.X, data.y, case.arguments, data.X_test, answer)
    assert report.passed, report
    assert report.n_compared >= answer.n_stable - 1


@pytest.mark.parametrize("name", [case.name for case in small_cases()])
def test_live(name, r, live_seed):
    case = next(case for case in small_cases(live_seed) if case.name == name)
    data = case.make_data()
    report = run_and_compare(case.function, data.X, data.y, case.arguments, data.X_test)
    assert report.passed, f"{report}\nRepeat with --r-seed={live_seed}"


def test_recordings_leave_much_to_compare():
    stable = {name: load_answer(name)[0].n_stable for name in CASES}
    assert sum(count > 0 for count in stable.values()) >= 100
    for model in ("binomial-LASSO", "binomial-MCP", "poisson-LASSO", "poisson-MCP"):
        assert sum(count for name, count in stable.items() if model in name) > 300
    assert all(stable[f"{study}-{penalty}"] for study in ("leukemia", "neuroblastoma") for penalty in ("LASSO", "MCP"))


def moved(answer, field, index, change):
    values = getattr(answer, field).copy()
    values[index] += change
    return dataclasses.replace(answer, **{field: values})


@pytest.mark.filterwarnings("ignore::pyapple.RDefectWarning")
@pytest.mark.parametrize(
    ("quantity", "tamper"),
    [
        ("standardised coefficients", lambda answer: moved(answer, "beta", (0, 5), 1e-6)),
        ("intercepts", lambda answer: moved(answer, "a0", 5, 1e-6)),
        ("supports", lambda answer: moved(answer, "beta", (answer.beta[:, 0] == 0, 0), 1e-12)),
        ("λ (relative)", lambda answer: moved(answer, "lambda_", 3, 1e-8)),
        ("cv (relative)", lambda answer: moved(answer, "cv", 4, 1e-6)),
        ("cv (relative)", lambda answer: moved(answer, "cv", 4, np.nan)),
        ("ebic_loc", lambda answer: dataclasses.replace(answer, ebic_loc=answer.ebic_loc + 1)),
        ("cv_loc", lambda answer: dataclasses.replace(answer, cv_loc=answer.cv_loc - 1)),
        ("number of points", lambda answer: dataclasses.replace(answer, a0=np.append(answer.a0, 0))),
    ],
)
def test_the_comparison_can_fail(quantity, tamper):
    case = CASES["cv_apple-binomial-LASSO-uneven-folds"]
    (X, y, *_), (answer, _) = case.make_data(), load_answer(case.name)
    fit = pyapple.cv_apple(X, y, **case.arguments)
    assert compare(fit, answer, X)
    report = compare(fit, tamper(answer), X)
    assert [check.quantity for check in report.checks if not check.passed] == [quantity]
    assert not report and "DIFFERS" in repr(report)


def test_a_crash_of_r_that_we_pass_over_in_silence_is_caught(small):
    crash = RAnswer(error="NA/NaN/Inf in foreign function call", all_stable=True)
    assert not run_and_compare("apple", *small, {"n_lambda": 10}, answer=crash)


@pytest.mark.parametrize("options", [{"penalty": "mcp", "gamma": 3}, {"K": 3}])
def test_compare_with_r_on_a_users_table(r, small, options):
    X, y = small
    report = pyapple.compare_with_r(pd.DataFrame(X).assign(constant=1), np.where(y, "b", "a"), n_lambda=10, **options)
    assert report and report.n_compared > 0 and "agrees with R" in repr(report)


def test_compare_with_r_says_what_is_missing(small, monkeypatch):
    monkeypatch.setattr(rbridge, "why_r_is_unavailable", lambda: "R is not installed")
    with pytest.raises(RuntimeError, match="R is not installed"):
        pyapple.compare_with_r(*small, n_lambda=5)
