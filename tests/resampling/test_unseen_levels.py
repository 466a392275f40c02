"""A test row whose level its fold never saw is predicted as the average level."""

import dataclasses
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import assess, cv_path, multi_split
from pyapple.exact.api import request_for
from pyapple.resampling.search import search

GRID = {"n_lambda": 8, "lambda_min_ratio": 0.02, "missing": "mean", "tol": 1e-9}


def with_rare_level(order, has_missing, n=90):
    """Only the first row has the level d."""
    random = np.random.default_rng(0)
    level, age = random.integers(0, 3, n), random.normal(size=n)
    stage, y = np.array(list("abc"), dtype=object)[level], level + random.normal(size=n)
    stage[0] = "d"
    if has_missing:
        stage[5:20], y[5:20] = None, y[5:20] + 1
    return pd.DataFrame({"age": age, "stage": pd.Categorical(stage, list(order))}), y


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("order", ["abcd", "dabc"])
def test_only_the_rows_of_an_unseen_level_change(order, form):
    table, y = with_rare_level(order, True)
    data, _ = request_for(cv_path, table, y, "gaussian", "LASSO", None, missing="mean")
    expected, data = data.X.values.copy(), dataclasses.replace(data, X=data.X._replace(values=form(data.X.values)))
    assert data.training(np.ones(90)).X.values is data.X.values
    expected[0, 1:] = expected[1:, 1:].mean(axis=0)
    assert_allclose(data.training(1.0 * (np.arange(90) > 0)).X.values @ np.eye(4), expected)


@pytest.mark.parametrize("has_missing", [False, True])
def test_the_curve_does_not_depend_on_the_reference_level(has_missing):
    fits = [cv_path(*with_rare_level(order, has_missing), "gaussian", **GRID) for order in ("abcd", "cbad", "dabc")]
    assert_allclose([fit.cv for fit in fits], [fits[0].cv] * 3, rtol=1e-6)
    assert fits[0].cv[-1] < 0.8 * fits[0].cv[0]


@pytest.mark.parametrize("has_missing", [False, True])
def test_nor_does_an_assessment(has_missing):
    first, other = (assess(*with_rare_level(order, has_missing), "gaussian", **GRID) for order in ("abcd", "dabc"))
    assert_allclose(first.scores.to_numpy(float), other.scores.to_numpy(float), rtol=1e-5)
    assert first.scores.loc["mse"].iloc[0] < 1.5


def test_multi_split_keeps_the_rule_in_its_inner_folds():
    """Without it, a fold that lacks the rare level gives its filled share a huge coefficient, and λ is chosen badly."""
    random = np.random.default_rng(0)
    table = pd.DataFrame(random.normal(size=(100, 5))).add_prefix("g")
    y = 0.6 * table["g0"] + random.normal(size=100)
    table["site"] = pd.Categorical(["rare", *[None] * 8, *random.choice(["a", "b"], 91)])
    seen = []

    def watched(*arguments):
        seen.append(search(*arguments))
        return seen[-1]

    with mock.patch("pyapple.resampling.sample_splitting.search", watched):
        found = multi_split(table, y, "gaussian", missing="mean", splits=10, K=5, n_lambda=20)
    assert max(winner.fit.cv.max() for winner in seen) < 3
    without = multi_split(table.drop(columns="site"), y, "gaussian", splits=10, K=5, n_lambda=20)
    assert found.iloc[0, -1] < 2 * without.iloc[0, -1] < 0.05
