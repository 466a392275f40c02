"""Inverse variances are no counts of rows, which matters wherever n does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.cli import main
from pyapple.estimators import AppleRegressor
from pyapple.exceptions import WeightScaleWarning

rng = np.random.default_rng(0)
X, SD = rng.normal(size=(100, 30)), rng.uniform(0.03, 0.07, 100)
Y, WEIGHTS = X[:, 0] + SD * rng.normal(size=100), SD**-2


def test_ebic_warns_and_the_advice_mends_it():
    with pytest.warns(WeightScaleWarning, match="EBIC keeps too many features.*divide them by their mean"):
        inflated = pyapple.fit_path(X, Y, "gaussian", sample_weight=WEIGHTS, max_explained=1)
    fit = pyapple.fit_path(X, Y, "gaussian", sample_weight=WEIGHTS / WEIGHTS.mean(), max_explained=1)
    assert_allclose(fit.beta, inflated.beta, atol=1e-6)
    assert len(inflated.selected()) > 20 and fit.selected().index.tolist() == ["x0"]


def test_cross_validation_warns_only_where_ebic_is_used():
    fit = pyapple.cv_path(X, Y, "gaussian", sample_weight=WEIGHTS, K=3, n_lambda=5)
    assert "x0" in fit.selected()
    with pytest.warns(WeightScaleWarning):
        fit.predict(X, "ebic")


def test_counts_and_trials_get_no_warning():
    assert pyapple.fit_path(X, Y, "gaussian", sample_weight=WEIGHTS.round(), n_lambda=3).mean_weight is None
    assert pyapple.fit_path(X, Y > 0, trials=7, sample_weight=SD / SD.mean(), n_lambda=3).mean_weight is None


def test_the_estimators_and_the_command_line_warn_too(tmp_path, capsys):
    with pytest.warns(WeightScaleWarning, match="EBIC keeps too many features"):
        AppleRegressor(family="gaussian", n_lambda=5).fit(X, Y, sample_weight=WEIGHTS)
    pd.DataFrame(X).add_prefix("g").assign(y=Y, w=WEIGHTS).to_csv(tmp_path / "data.csv", index=False)
    main(["fit", str(tmp_path / "data.csv"), "--response", "y", "--family", "gaussian", "--weights", "w"])
    assert "--weights averages" in capsys.readouterr().err
