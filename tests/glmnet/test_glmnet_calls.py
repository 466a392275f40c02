"""`glmnet` and `cv_glmnet` against glmnet 5.0's recorded answers, and against a live glmnet on fresh draws."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest

import pyapple
from pyapple.glmnet import CVGlmnet, cv_glmnet
from pyapple.parity.glmnet_calls import FUNCTIONS, compare
from r_reference.glmnet_calls import NAMES, ask, draw, recorded
from tests.optional_data import or_skip

answers = functools.cache(recorded)
WARNED = {"gaussian/leave-one-out": "grouped=False is used", "binomial/auc+small-folds": "'deviance' is used"}
ENDED_BY_ROUNDING = "poisson/non-positive"


def run(name, seed=0):
    function, x, y, arguments = or_skip(functools.partial(draw, name, seed))
    return FUNCTIONS[function](x, y, **arguments)


run_once = functools.cache(run)


def test_there_are_enough_calls_and_all_are_recorded():
    assert list(answers()) == NAMES
    assert len(NAMES) >= 100
    assert {answer["version"] for answer in answers().values()} == {"5.0"}


@pytest.mark.parametrize("name", [name for name in NAMES if name != ENDED_BY_ROUNDING])
def test_a_call_gives_what_r_gave(name):
    with pytest.warns(pyapple.PyAppleWarning, match=WARNED[name]) if name in WARNED else warnings.catch_warnings():
        ours, answer = run(name), answers()[name]
    report = compare(ours, answer)
    assert report.passed, report
    path, count = getattr(ours, "glmnet_fit", ours), report.n_compared
    assert count == answer["lambda"].size
    assert path.nulldev == pytest.approx(answer["nulldev"].item(), rel=1e-6)
    assert path.fit.kkt.max() <= 1e-6
    if isinstance(ours, CVGlmnet):  # none of these is a near tie
        chosen = slice(ours.index[0] + 1)
        assert ours.index.tolist() == answer["points"].tolist()
        assert ours.nzero[chosen].tolist() == answer["nzero"][chosen].tolist()
        np.testing.assert_allclose(ours.cvsd[chosen], answer["cvsd"][chosen], rtol=1e-3)
        np.testing.assert_allclose(path.dev_ratio[chosen], answer["dev_ratio"][chosen], atol=1e-5)
        np.testing.assert_allclose(path.fit.a0[..., ours.index].ravel(), answer["a0"], rtol=1e-3, atol=1e-3)


def test_under_a_limit_of_0_rounding_ends_rs_path_but_not_ours():
    ours, answer = run(ENDED_BY_ROUNDING), answers()[ENDED_BY_ROUNDING]
    assert answer["df"].tolist() == [0] * 5
    assert answer["dev_ratio"][4] < answer["dev_ratio"][3] < 1e-14
    assert ours.lambda_.size == 100
    assert ours.nzero[-1] > 0
    report = compare(ours, answer)
    assert [check.quantity for check in report.checks if not check.passed] == ["number of points"]
    assert "limit of 0" in report.notes[-1]


@pytest.mark.parametrize(
    ("field", "change", "check"),
    [
        ("foldid", lambda values: np.roll(values, 1), "folds"),
        ("lambda", lambda values: values * 1.001, "lambda (relative)"),
        ("lambda", lambda values: values[:-5], "number of points"),
        ("cvm", lambda values: values * 1.001, "cvm to lambda.min (relative)"),
        ("cvm", lambda values: values * np.linspace(1, 1.3, values.size), "cvm to lambda.min (relative)"),
        ("beta", lambda values: values * 1.01, "coefficients (of the largest)"),
        ("beta", lambda values: values * (np.arange(values.size) > 0), "features"),
    ],
)
def test_the_comparison_notices_a_difference(field, change, check):
    answer = answers()["binomial/short"]
    report = compare(run_once("binomial/short"), answer | {field: change(answer[field])})
    assert check in [failed.quantity for failed in report.checks if not failed.passed]


def test_the_comparison_notices_another_choice():
    _, x, y, arguments = draw("binomial/plain")
    report = compare(cv_glmnet(x, y, **arguments | {"type_measure": "mae"}), answers()["binomial/plain"])
    assert {"lambda.min (points apart)", "lambda.1se (points apart)"} <= {
        c.quantity for c in report.checks if not c.passed
    }


LIVE = ["gaussian/net+weights+sparse", "binomial/factors+short", "poisson/offset+short", "multinomial/short+mae"]
LIVE += ["mgaussian/scaled-y+short", "cox/short", "binomial/path+wide+net+short"]


def test_fresh_draws_agree_with_a_live_r(live_glmnet, live_seed):
    for name, answer in ask(LIVE, live_seed).items():
        report = compare(run(name, live_seed), answer)
        assert report.passed, f"{name}: {report}"
        assert report.n_compared >= 5, f"{name}: {report}"


def test_compare_with_r_takes_a_users_table(live_glmnet, small):
    x = pd.DataFrame(small[0]).add_prefix("gene").assign(constant=1.0)
    y = pd.Categorical(np.where(small[1], "a", "b"), ["b", "a"])
    arguments = {"exclude": "gene3", "penalty_factor": {"gene2": 0}, "nlambda": 20, "lambda_min_ratio": 0.01}
    report = pyapple.compare_with_r(x, y, family="Binomial", foldid=np.arange(90) % 3, **arguments)
    assert report.passed, report
    assert report.n_compared == 20
    assert "lambda.1se" in str(report)


def test_compare_with_r_says_what_it_needs(small, monkeypatch):
    with pytest.raises(TypeError, match="Python function"):
        pyapple.compare_with_r(*small, cv_glmnet, exclude=lambda x, y, weights: [0], nlambda=3)
    with pytest.raises(TypeError, match="no argument 'K'"):
        pyapple.compare_with_r(*small, "cv.glmnet", K=3)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(RuntimeError, match="R is not installed"):
        pyapple.compare_with_r(*small, family="gaussian", nlambda=3)
