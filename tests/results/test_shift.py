"""ShiftWarning fires for other units, and stays silent for ordinary rows. Any other warning fails a test."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pyapple

CHANGES = {"times 10": lambda X: 10 * X, "a tenth": lambda X: X / 10, "logged": lambda X: np.log2(X.clip(lower=1))}


@pytest.fixture(scope="module")
def study():
    return pyapple.datasets.load_leukemia()


@pytest.fixture(scope="module", params=[None, "asinh"])
def fit(request, study):
    return pyapple.fit_path(study.train.X, study.train.y, transform=request.param, lambda_min_ratio=0.1, n_lambda=8)


@pytest.mark.parametrize("change", CHANGES)
def test_other_units_are_named_with_both_scales(study, fit, change):
    X = CHANGES[change](study.test.X)
    for point in (1, 7):
        with pytest.warns(pyapple.ShiftWarning, match=r"is [\d.e+-]+ ± .*, and was .* in training") as caught:
            fit.predict(X, point)
        assert len(caught) == 1 and any(repr(name) in str(caught[0].message) for name in fit.selected(point).index)
    if fit.transform is None:
        remedy = {"times 10": "about 1?[0-9.]+ times", "a tenth": "about 0.[01]", "logged": "they were logged"}[change]
        for rows in (X[fit.selected(7).index], X.iloc[0], X.to_numpy(), sparse.csr_array(X)):
            with pytest.warns(pyapple.ShiftWarning, match=remedy):
                fit.predict(rows, 7)


def test_ordinary_rows_pass_in_silence(study, fit):
    X, y = study.test.X, study.test.y
    for point in (1, 7):
        own = X[fit.selected(point).index]
        ordinary = [X, own, X[y == "ALL"], X[y == "AML"], own[y == "AML"], X.mean(), 0 * X[:1]]
        for rows in [*ordinary[: 6 + (fit.transform is None)], *(row[None] for row in X.to_numpy())]:
            assert np.isfinite(fit.predict(rows, point)).all()


def test_quantiles_make_the_units_harmless(study):
    fit = pyapple.fit_path(study.train.X, study.train.y, transform="quantile", lam_list=[0.1])
    np.testing.assert_allclose(fit.predict(10 * study.test.X), fit.predict(study.test.X))


@pytest.mark.parametrize("change", CHANGES)
def test_a_fit_without_means_checks_the_spread(study, change):
    fit = pyapple.fit_path(study.train.X, study.train.y, lam_list=[0.1])
    older = dataclasses.replace(fit, feature_mean=None)
    older.predict(study.test.X)
    with pytest.warns(pyapple.ShiftWarning, match="had an sd of"):
        older.predict(CHANGES[change](study.test.X))


@pytest.fixture(scope="module")
def clinic():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(300, 4)), columns=list("abcd"))
    X = X.assign(age=rng.normal(60, 10, 300), rare=np.arange(300) < 4, site=["x"] * 295 + ["y"] * 5)
    time = rng.exponential(np.exp(-X[list("abcd")].sum(axis=1) - X["age"] / 20 - 2 * X["rare"]))
    y = np.column_stack([time, np.ones(300)])
    return X, y, pyapple.fit_path(X, y, "cox", categorical="site", missing="mean", lam_list=[0.001])


@pytest.mark.parametrize("method", ["predict", "survival", "cumulative_hazard", "median_survival", "evaluate"])
def test_one_column_in_other_units_is_named_by_every_method(clinic, method):
    X, y, fit = clinic
    arguments = {"survival": [0.1], "cumulative_hazard": [0.1], "evaluate": [y, 0]}.get(method, [0])
    with pytest.warns(pyapple.ShiftWarning, match=r"'age' is 5.* was 60.* in training\. Check the units"):
        getattr(fit, method)(X.assign(age=X["age"] / 12), *arguments)
    with pytest.warns(pyapple.PyAppleWarning, match="no value at all for 'age'"):
        getattr(fit, method)(X.assign(age=np.nan), *arguments)


def test_rare_flags_and_filled_values_are_no_shift(clinic):
    X, _, fit = clinic
    assert np.isfinite(fit.predict(X.assign(rare=True, site="y"))).all()
    mostly_missing = X.copy()
    mostly_missing.loc[3:, list("abcd")] = np.nan
    assert np.isfinite(fit.predict(mostly_missing)).all()


def test_the_warning_points_at_the_callers_line():
    data = pyapple.datasets.simulate("gaussian", 60, 8)
    fit = pyapple.fit_path(data.X, data.y, "gaussian", n_lambda=5)
    with pytest.warns(pyapple.ShiftWarning) as caught:
        fit.predict(100 + data.X, -1)
    assert [warning.filename for warning in caught] == [__file__]
