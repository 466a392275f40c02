"""The answer does not depend on units, origins, codings, the order of rows or the container, by any way in."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import PredefinedSplit

import pyapple
from pyapple.cli import main
from pyapple.estimators import AppleClassifierCV, AppleRegressorCV, AppleSurvivalCV
from tests.draws import draw

N, P = 90, 5
GRID = {"n_lambda": 5, "lambda_min_ratio": 0.05, "tol": 1e-9}
FOLDS = np.arange(N) % 3
seeds = pytest.mark.parametrize("seed", [1])
units = pytest.mark.parametrize(("seed", "power"), [(2, -5.3), (3, 4.7)])


def by_fit_path(X, y, family, folds, **options):
    fit = pyapple.fit_path(X, y, family, **GRID | options)
    return fit.predict(X, [*range(5), "ebic"])


def by_cv_path(X, y, family, folds, **options):
    return pyapple.cv_path(X, y, family, folds=folds, **GRID | options).predict(X, ["cv", "1se"])


def by_assess(X, y, family, folds, **options):
    inner = np.unique(folds, return_inverse=True)[1]
    return pyapple.assess(X, y, family, outer=folds, folds=inner, **GRID | options).link[0]


def by_tune(X, y, family, folds, **options):
    return pyapple.tune(X, y, family, folds=folds, **GRID | options).predict(X, type="link")


def by_estimator(X, y, family, folds, **options):
    options = GRID | options | {"cv": PredefinedSplit(folds)}
    if family in ("binomial", "multinomial"):
        return AppleClassifierCV(**options).fit(X, y).decision_function(X)
    model = AppleSurvivalCV(**options) if family == "cox" else AppleRegressorCV(family=family, **options)
    return model.fit(X, y).predict(X)


@pytest.fixture(scope="module", params=[by_fit_path, by_cv_path, by_assess, by_tune, by_estimator])
def predict(request):
    """Predictions for the rows of X. Those of Cox and the multinomial are centred, as their η has no origin."""

    def call(X, y, family, folds=FOLDS, **options):
        values = np.asarray(request.param(X, y, family, folds, **options))
        if family == "cox":
            values = values - np.array([values[folds == fold].mean(axis=0) for fold in range(3)])[folds]
        return values - values.mean(axis=1, keepdims=True) if family == "multinomial" else values

    return call


def assert_close(actual, expected):
    assert np.ptp(expected) > 0
    assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"l1_ratio": 0}, {"l1_ratio": 0.3, "standardize_response": True}], ids=str)
@units
def test_the_units_and_origin_of_y(predict, options, seed, power):
    (X, y), unit = draw("gaussian", N, P, seed), 10**power
    assert_close(predict(X, (y + 273) * unit, "gaussian", **options) / unit - 273, predict(X, y, "gaussian", **options))


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
@units
def test_the_units_of_an_amount(family, seed, power):
    X, y = draw(family, N, P, seed)
    assert_close(by_tune(X, y * 10**power, family, FOLDS) - power * np.log(10), by_tune(X, y, family, FOLDS))


@pytest.mark.parametrize("options", [{"penalty": "MCP"}, {"penalty": "SCAD"}, {"relax": True}], ids=str)
@units
def test_the_units_of_y_and_of_a_column_under_other_penalties(options, seed, power):
    (X, y), unit = draw("gaussian", N, P, seed), 10**power
    moved = by_tune((X + 2020) * [1, unit, -1, 1, 1], (y + 273) * unit, "gaussian", FOLDS, **options)
    assert_close(moved / unit - 273, by_tune(X, y, "gaussian", FOLDS, **options))


@pytest.mark.parametrize("family", ["gaussian", "cox"])
@units
def test_stable_features_have_no_units_or_origin(family, seed, power):
    X, y = draw(family, N, 20, seed)
    moved = y * (10**power if y.ndim == 1 else [10**power, 1])
    ours, theirs = (pyapple.stability(*data, family, pairs=5, n_lambda=20) for data in [(X, y), (2020 - X, moved)])
    assert_close(theirs.frequency, ours.frequency)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@seeds
def test_the_command_line_in_other_units_codings_and_formats(tmp_path, suffix, seed):
    X, y = draw("cox", N, P, seed)
    table = pd.DataFrame(X + 2020, columns=list("abcde"))
    table = table.assign(time=pd.to_timedelta(y[:, 0], "D").round("us"), status=np.where(y[:, 1], "dead", "alive"))
    getattr(table.iloc[:, ::-1], f"to_{suffix}")(file := str(tmp_path / f"data.{suffix}"), index=False)
    flags = "--response time,status --event dead --folds 3 --n-lambda 5 --lambda-min-ratio 0.05 --tol 1e-9 --save"
    assert main(["tune", file, *flags.split(), str(tmp_path / "fit.rds")]) == 0
    assert_close(pyapple.load(tmp_path / "fit.rds").predict(table), pyapple.tune(X, y, K=3, **GRID).predict(X))


@units
def test_the_units_of_time(predict, seed, power):
    X, y = draw("cox", N, P, seed, start=power > 0)
    expected, times = predict(X, y, "cox"), y[:, :-1]
    birth = np.random.default_rng(seed).uniform(20, 80, (N, 1))
    assert_close(predict(X, np.column_stack([(birth + times - birth) * 10**power, y[:, -1]]), "cox"), expected)
    durations = pd.DataFrame(times).apply(pd.to_timedelta, unit="D").assign(event=y[:, -1])
    assert_close(predict(X, durations, "cox"), expected)


@pytest.mark.parametrize("family", ["binomial", "gaussian", "multinomial", "cox"])
@units
def test_the_units_and_origin_of_a_column(predict, family, seed, power):
    X, y = draw(family, N, P, seed)
    moved = (X + np.array([2020, 0, -1e5, 0, 0])) * [1, 10**power, -1, 1, 1]
    assert_close(predict(moved, y, family), predict(X, y, family))


@seeds
def test_the_coding_of_events(predict, seed):
    X, y = draw("cox", N, P, seed)
    expected, frame = predict(X, y, "cox"), pd.DataFrame({"time": y[:, 0]})
    for status, event in [(y[:, 1] + 1, 2), (np.where(y[:, 1], "dead", "living"), "dead"), (y[:, 1] == 1, None)]:
        assert_close(predict(X, frame.assign(status=status), "cox", event=event), expected)


@seeds
def test_the_coding_of_classes(predict, seed):
    X, y = draw("binomial", N, P, seed)
    assert_close(-predict(X, np.array(["tumour", "normal"])[y], "binomial"), predict(X, y, "binomial"))
    X, y = draw("multinomial", N, P, 2 * seed)
    assert_close(predict(X, np.array(["c", "a", "b"])[y], "multinomial")[:, [2, 0, 1]], predict(X, y, "multinomial"))


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@seeds
def test_the_order_of_rows_and_columns(predict, family, seed):
    (X, y), order = draw(family, N, P, seed), np.random.default_rng(seed).permutation(N)
    assert_close(predict(X[order, ::-1], y[order], family, FOLDS[order]), predict(X, y, family)[order])


@pytest.mark.parametrize("family", ["binomial", "cox"])
@seeds
def test_the_container(predict, family, seed):
    X, y = draw(family, N, P, seed)
    labels = np.random.default_rng(seed).permutation(N) + 100
    frame, expected = pd.DataFrame(X, labels, list("abcde")), predict(X, y, family)
    for container in (frame, pa.table(frame), pl.DataFrame(X), sparse.csr_array(X), X.tolist()):
        assert_close(predict(container, y, family), expected)


@pytest.mark.parametrize("family", ["binomial", "gaussian", "cox"])
@seeds
def test_the_reference_level_and_the_place_of_a_category(predict, family, seed):
    X, y = draw(family, N, P, seed)
    stage = pd.qcut(X[:, 0], 4, labels=["1", "2", "4", "4S"])
    stage[::11], X[::7, 1] = np.nan, np.nan
    frame = pd.DataFrame(X[:, 1:], columns=list("abcd")).assign(stage=stage)
    recoded = frame.assign(stage=stage.reorder_categories(["4", "1", "4S", "2"])).iloc[:, ::-1]
    assert_close(predict(recoded, y, family, missing="mean"), predict(frame, y, family, missing="mean"))
