"""The benchmark of held-out loss scores with its own formulas, which must be the usual ones."""

import numpy as np
import pytest

import pyapple
from benchmarks.held_out import Study


@pytest.mark.parametrize("family", ["gaussian", "binomial", "multinomial", "cox"])
def test_the_loss_is_the_deviance_that_evaluate_gives(family):
    data = pyapple.datasets.simulate(family, 120, 6)
    study, train, test = Study("simulated", family, data.X, data.y), np.arange(80), np.arange(80, 120)
    fit = pyapple.fit_path(data.X[train], data.y[train], family, n_lambda=5, lambda_min_ratio=0.2)
    deviance = fit.evaluate(data.X[test], data.y[test], -1, draws=0).scores.loc["deviance"]
    share = study.loss(test, fit.predict(data.X[test], -1)) / study.null_loss(train, test)
    assert share == pytest.approx(deviance["estimate"] / deviance["baseline"])
