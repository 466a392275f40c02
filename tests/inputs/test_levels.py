"""Levels and names that could be taken for something else."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple


def means_by_level(means, **options):
    X = pd.DataFrame({"g": list(means) * 4})
    return pyapple.fit_path(X, list(means.values()) * 4, "gaussian", lam_list=[0], categorical="g", **options)


@pytest.mark.parametrize(("first", "second", "number"), [("1.10", "1.1", 1.1), ("01", "1", 1), ("1e3", "1000", 1000.0)])
def test_a_number_that_could_be_either_level_is_refused(first, second, number):
    fit = means_by_level({first: 5.0, second: 0.0, "7": 1.0})
    assert_allclose(fit.predict({"g": [first, second]}, 0), [5, 0], atol=1e-6)
    assert_allclose(fit.predict({"g": [7.0]}, 0), [1], atol=1e-6)
    with pytest.raises(ValueError, match=r"column 0 \('g'\) has .*, which could be any of the fit's levels") as error:
        fit.predict({"g": [number]}, 0)
    assert repr(first) in str(error.value) and repr(second) in str(error.value)


def test_a_number_that_could_be_either_class_is_refused(small):
    fit = pyapple.fit_path(small[0], np.where(small[1], "1.10", "1.1"), n_lambda=3)
    with pytest.raises(ValueError, match=r"y has 1.1, which could be any of the fit's levels '1.1', '1.10'"):
        fit.evaluate(small[0], np.full(90, 1.1))


@pytest.mark.parametrize("level", ["NA", "None", "null"])
def test_a_level_of_the_fit_is_never_a_missing_value(level):
    means = {level: 5.0, "EU": 0.0, "AS": 1.0}
    fit = means_by_level(means, missing="mean")
    assert_allclose(fit.predict({"g": [level, None, "EU"]}, 0), [5, 2, 0], atol=1e-6)
    misread = pd.DataFrame({"g": ["EU", np.nan]})
    with pytest.warns(pyapple.PyAppleWarning, match=rf"row 1, column 0 \('g'\).*the fit's level '{level}'"):
        fit.predict(misread, 0)
    with pytest.raises(ValueError, match=f"the fit's level '{level}'.*keep_default_na=False"):
        means_by_level(means).predict(misread, 0)


@pytest.mark.parametrize("order", [["g", "g[b]"], ["g[b]", "g"]])
def test_a_column_with_the_name_of_an_indicator_is_refused(order):
    X = pd.DataFrame({"g": list("abc") * 4, "g[b]": np.arange(12.0), "g[a]": np.arange(12.0) ** 2})
    with pytest.raises(ValueError, match=r"called 'g\[b\]'") as error:
        pyapple.tune(X[order], np.arange(12) / 7)
    assert f"category in column {order.index('g')} ('g')" in str(error.value)
    assert f"column {order.index('g[b]')} ('g[b]')" in str(error.value)
    fit = pyapple.fit_path(X[["g", "g[a]"]], np.arange(12) / 7, "gaussian", categorical="g", n_lambda=2)
    assert fit.feature_names.tolist() == ["g[b]", "g[c]", "g[a]"]


@pytest.mark.parametrize(("tick", "blank"), [("yes", None), ("x", ""), (1.0, np.nan), (True, None)])
def test_a_column_of_ticks_and_blanks_says_how_to_keep_it(tick, blank):
    X = pd.DataFrame({"age": np.arange(12.0), "smoker": [tick, blank] * 6})
    options = {"lam_list": [0], "categorical": "auto", "missing": "mean"}
    with pytest.warns(pyapple.PyAppleWarning, match="only one value, beside blanks, in the column 'smoker'") as caught:
        pyapple.fit_path(X, [3.0, 1.0] * 6, "gaussian", **options)
    exec(str(caught[0].message).partition("as in ")[2].removesuffix("."), {"X": X})
    assert pyapple.fit_path(X, [3.0, 1.0] * 6, "gaussian", **options).coef(0)["smoker"] == pytest.approx(2)
