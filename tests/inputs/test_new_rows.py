"""New rows need only the columns that the model uses, and those must hold values."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.inputs import new_rows


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 6)), [f"p{row}" for row in range(80)], list("abcdef"))
    X.insert(1, "site", rng.choice(list("xyz"), 80))
    X.insert(4, "stage", rng.choice(["I", "II", "III"], 80))
    y = 2 * X["b"] - 2 * X["e"] + 4 * (X["stage"] == "III") + rng.normal(size=80) / 4
    X.loc[["p3", "p9"], "b"] = np.nan
    return X, y


@pytest.fixture(scope="module")
def fit(table):
    fit = pyapple.fit_path(*table, "gaussian", lam_list=[9, 0.5, 0], categorical="auto", missing="mean")
    assert set(fit.selected(1).index) == {"b", "e", "stage[II]", "stage[III]"}
    return fit


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.from_pandas, pa.table, lambda X: X.to_dict("list")])
def test_the_columns_in_use_are_enough(table, fit, kind, is_large, monkeypatch):
    X, expected = table[0], fit.predict(table[0].to_numpy())
    monkeypatch.setattr(new_rows, "_MOST_DENSE_ENTRIES", 0 if is_large else 10**6)
    assert_allclose(fit.predict(kind(X[["stage", "e", "b"]]), [0, 1]), expected[:, :2])
    assert_allclose(fit.predict(kind(X[["a"]]), 0), expected[:, 0])
    for where in ({"which": 2}, {"lam": 0.49}, {}):
        with pytest.raises(ValueError, match="missing 5 of the fit's columns: 'a', 'site', 'c', 'd', 'f'"):
            fit.predict(kind(X[["stage", "e", "b"]]), **where)


def test_one_patient_and_no_column(table, fit):
    X, expected = table[0], fit.predict(table[0])
    for patient in (X.iloc[0][["b", "e", "stage"]], X.iloc[0][["b", "e", "stage"]].to_dict()):
        assert_allclose(fit.predict(patient, 1), expected[:1, 1])
    assert_allclose(fit.predict(X[[]], 0), expected[:, 0])


def test_unused_columns_may_hold_anything_and_a_used_one_is_named_in_its_place(table, fit):
    X = table[0]
    assert_allclose(fit.predict(X.assign(a="n.d.", site="new", c=np.inf, d=np.nan), 1), fit.predict(X, 1))
    with pytest.raises(ValueError, match=r"infinite value at row 0 \('p0'\), column 6 \('e'\)"):
        fit.predict(X.assign(e=np.inf), 1)
    with pytest.raises(ValueError, match="To give only the 3 in use, name them in a DataFrame"):
        fit.predict(X[["b", "stage", "e"]].to_numpy(), 1)


def test_a_plain_fit_of_one_feature_takes_that_column(table):
    X = table[0][["a", "c", "e"]]
    fit = pyapple.fit_path(X, table[1], "gaussian", lam_list=[1.0], offset=X["a"] / 9)
    expected = fit.predict(X.to_numpy(), 0, offset=X["a"].to_numpy())
    for given in (X["e"], X[["e"]], X[["e"]].astype(pd.SparseDtype(float, 0))):
        assert_allclose(fit.predict(given, 0, offset=X["a"].iloc[::-1]), expected)


@pytest.mark.parametrize("is_large", [False, True])
def test_a_used_column_without_values_is_named(table, fit, is_large, monkeypatch):
    monkeypatch.setattr(new_rows, "_MOST_DENSE_ENTRIES", 0 if is_large else 10**6)
    X = table[0].drop(columns=["a", "b", "stage"]).reindex(columns=table[0].columns)
    with pytest.warns(pyapple.PyAppleWarning, match="no value at all for 'b', 'stage', which the model uses"):
        fit.predict(X, 1)
    with pytest.warns(pyapple.PyAppleWarning, match="no value at all for 'a', 'b', 'stage', which"):
        fit.predict(X.to_numpy(), 2)


def test_one_patient_may_lack_what_training_rows_lacked(table, fit):
    patient = table[0].iloc[[3]]
    assert_allclose(fit.predict(patient, 1), fit.predict(table[0], 1)[3:4])
    with pytest.warns(pyapple.PyAppleWarning, match="no value at all for 'e', which"):
        fit.predict(patient.assign(e=np.nan), 1)
