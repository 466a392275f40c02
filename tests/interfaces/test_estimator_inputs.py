"""Inputs and habits that could give an estimator a wrong result without a word."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyapple
from pyapple.datasets import simulate
from pyapple.estimators import AppleClassifier, AppleRegressor, AppleRegressorCV, AppleSelector, AppleSurvival

SHORT = {"n_lambda": 12, "lambda_min_ratio": 0.01}


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (AppleClassifier(**SHORT), "binomial"),
        (AppleRegressor(**SHORT), "poisson"),
        (AppleSurvival(**SHORT), "cox"),
        (AppleSelector(AppleClassifier(**SHORT)), "binomial"),
    ],
)
def test_a_refit_that_fails_leaves_the_estimator_as_it_was(model, family):
    data = simulate(family, 120, 6)
    before = pickle.dumps(model.fit(pd.DataFrame(data.X, columns=list("abcdef")), data.y))
    other_y = np.where(data.y, "ill", "well") if family == "binomial" else data.y
    with pytest.raises(ValueError, match="sample_weight"):
        model.fit(data.X[:, :4], other_y, sample_weight=-np.ones(120))
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("model", [AppleRegressor(**SHORT), AppleRegressorCV(cv=3, **SHORT), AppleRegressor(lam=0.1)])
def test_a_continuous_y_under_the_default_family_is_told_of_the_gaussian(model):
    data = simulate("gaussian", 100, 6)
    with pytest.warns(pyapple.PyAppleWarning, match="no count.*family='gaussian'") as caught:
        model.fit(data.X, 170 + data.y)
    assert len(caught) == 1


def test_rounded_measurements_that_give_an_empty_model_are_told_too():
    data = simulate("gaussian", 100, 6)
    with pytest.warns(pyapple.EmptyModelWarning, match="family='gaussian'"):
        AppleRegressor(**SHORT).fit(data.X, (1700 + data.y).round())
