"""A test row whose level its fold never saw is predicted as the average level."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import assess, cv_path
from pyapple.inputs.dataset import with_unseen_levels_averaged
from pyapple.inputs.tables import encode_table

GRID = {"n_lambda": 8, "lambda_min_ratio": 0.02, "missing": "mean", "tol": 1e-9}


def with_rare_level(order, has_gaps, n=90):
    """Only the first row has the level d."""
    random = np.random.default_rng(0)
    level, age = random.integers(0, 3, n), random.normal(size=n)
    stage, y = np.array(list("abc"), dtype=object)[level], level + random.normal(size=n)
    stage[0] = "d"
    if has_gaps:
        stage[5:20], y[5:20] = None, y[5:20] + 1
    return pd.DataFrame({"age": age, "stage": pd.Categorical(stage, list(order))}), y


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("order", ["abcd", "dabc"])
def test_only_the_rows_of_an_unseen_level_change(order, form):
    X = encode_table(with_rare_level(order, True)[0], None, "mean")
    expected, X = X.values.copy(), X._replace(values=form(X.values))
    assert with_unseen_levels_averaged(X, np.ones(90)) is X.values
    expected[0, 1:] = expected[1:, 1:].mean(axis=0)
    assert_allclose(with_unseen_levels_averaged(X, 1.0 * (np.arange(90) > 0)) @ np.eye(4), expected)


@pytest.mark.parametrize("has_gaps", [False, True])
def test_the_curve_does_not_depend_on_the_reference_level(has_gaps):
    fits = [cv_path(*with_rare_level(order, has_gaps), "gaussian", **GRID) for order in ("abcd", "cbad", "dabc")]
    assert_allclose([fit.cv for fit in fits], [fits[0].cv] * 3, rtol=1e-6)
    assert fits[0].cv[-1] < 0.8 * fits[0].cv[0]


@pytest.mark.parametrize("has_gaps", [False, True])
def test_nor_does_an_assessment(has_gaps):
    first, other = (assess(*with_rare_level(order, has_gaps), "gaussian", **GRID) for order in ("abcd", "dabc"))
    assert_allclose(first.scores.to_numpy(float), other.scores.to_numpy(float), rtol=1e-5)
    assert first.scores.loc["mse"].iloc[0] < 1.5
